"""Optimisation: a driver over passes that size, restructure and pad a design, and keep the best."""
