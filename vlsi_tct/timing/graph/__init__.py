"""Building the timing graph from a design and its constraints."""
