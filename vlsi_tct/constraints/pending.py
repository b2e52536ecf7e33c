"""Constructs that are read, and refused until the timer honours them."""

PENDING = {
    "data_checks", "derate_edges", "disabled_senses", "inner_delays", "inner_points", "margins", "period_zero",
    "reference_pins", "switches",
}  # fmt: skip
