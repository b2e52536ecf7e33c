"""The names of the methods and roundings, default first. The command line lists them without loading a solver."""

METHODS = ("auto", "lp-rounding", "primal-dual", "hull", "exact")
ROUNDINGS = ("knapsack", "matching", "randomised", "slack", "lovasz", "threshold")
COVER_METHODS = ("auto", "exact", "grid", "weights")
