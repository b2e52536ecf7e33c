"""The compiled searches for moves."""
