"""From the timers' arrays to the records of `results`."""
