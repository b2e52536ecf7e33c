"""Constructs that are read, and refused until the timer honours them."""

PENDING: set[str] = set()
