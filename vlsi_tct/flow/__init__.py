"""Tools around the sizer: make fragments, the comparison with resynthesis, and the sweep over periods."""
