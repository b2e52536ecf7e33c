"""The wire model of a placed design, and its sites. Nothing here runs unless the design is placed."""
