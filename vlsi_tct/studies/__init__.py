"""Studies of many runs: the comparison with resynthesis, and the sweep over periods."""
