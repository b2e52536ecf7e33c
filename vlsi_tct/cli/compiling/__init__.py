"""Filling the kernel cache ahead of time. A kernel is compiled for the types that it is called with, so it is run."""
