"""How many threads a run may have."""

from __future__ import annotations


def available_cores() -> int:
    """The cores that this process may run on, or fewer if its container has a CPU quota."""
    from loky import cpu_count  # `--help` need not wait for the import

    return int(cpu_count())
