"""Checks on the text that is written: equivalence, unchanged constraints, legality, and never worse."""
