"""A gate sizer built on the discrete time-cost tradeoff problem."""
