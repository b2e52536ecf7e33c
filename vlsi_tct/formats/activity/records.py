"""What a simulation recorded, whichever format it came in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from vlsi_tct.core.arrays import Floats

ScopePath = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Recording:
    """Signals are single bits, numbered from 0. Names have no escapes, and a bus bit is "a[3]"."""

    file: Path
    scopes: Mapping[ScopePath, Mapping[str, int]]  # the signal of each name in each scope; one may have many names
    density: Floats  # transitions in a ns
    duty: Floats  # the share of the time at 1
