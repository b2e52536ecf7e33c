"""Switching activities, and internal, switching and leakage power. See docs/power.md."""
