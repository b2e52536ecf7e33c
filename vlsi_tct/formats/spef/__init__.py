"""SPEF parasitics."""
