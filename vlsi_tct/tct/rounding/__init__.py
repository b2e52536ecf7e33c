"""Roundings of a fractional cover."""
