"""Choosing cells: global sizing, closure by the d/2 rounding, and recovery."""
