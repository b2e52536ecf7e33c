"""The passes that the driver runs. Each takes the run and a candidate, and returns a new candidate or the same one."""
