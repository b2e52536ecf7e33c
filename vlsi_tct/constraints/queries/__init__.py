"""The SDC commands that find objects."""
