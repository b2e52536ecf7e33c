"""From a timed design to the arrays of the engine."""
