"""Rectilinear Steiner trees, built by the rules that OpenROAD estimates wires with."""
