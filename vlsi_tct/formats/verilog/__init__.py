"""Structural Verilog: reading it, and patching its text."""
