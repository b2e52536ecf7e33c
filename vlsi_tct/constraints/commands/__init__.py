"""The SDC commands that constrain a design."""
