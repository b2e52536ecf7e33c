"""Rows, positions, free sites and legalising."""
