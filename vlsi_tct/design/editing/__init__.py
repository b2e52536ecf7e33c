"""Applying edits to a netlist, and comparing the result with what it was."""
