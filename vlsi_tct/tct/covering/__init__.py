"""The cover LP over the late paths, and the ways to solve it."""
