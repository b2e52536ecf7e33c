"""The whole problem as one linear or integer program."""
