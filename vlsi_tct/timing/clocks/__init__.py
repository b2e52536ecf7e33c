"""Where clocks go and when they arrive; gating checks and latches."""
