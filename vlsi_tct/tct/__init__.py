"""The discrete time-cost tradeoff problem."""
