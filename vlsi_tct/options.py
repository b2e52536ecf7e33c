"""What the user asks of a sizing."""

from __future__ import annotations

import math
from dataclasses import dataclass

from vlsi_tct.core.errors import InputError

# What each setting may be, the default first.
VALUES = {
    "objective": ("area", "leakage", "power"),
    "method": ("auto", "tct"),
    "design_rules": ("repair", "keep"),
    "effort": ("normal", "low", "high"),
    "restructure": ("none", "buffers", "logic"),
    "hold": ("auto", "guard", "ignore"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    objective: str
    dont_use: tuple[str, ...]
    dont_touch: tuple[str, ...]
    same_footprint: bool
    threads: int
    method: str = "auto"
    design_rules: str = "repair"
    effort: str = "normal"
    margin: float = 0.0  # in ns
    time_limit: float = math.inf  # in seconds
    recovery: bool = True
    restructure: str = "none"
    max_fanout: int | None = None  # cell inputs on a net that restructuring makes
    hold: str = "auto"
    allow: tuple[str, ...] = ()  # delay cells that may come in
    bound: bool = False

    def __post_init__(self) -> None:
        for name, values in VALUES.items():
            if getattr(self, name) not in values:
                raise InputError(f"{name} is {getattr(self, name)!r}, not one of {', '.join(values)}")
        if not self.time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {self.time_limit:g}")
        if self.max_fanout is not None and self.max_fanout < 2:
            raise InputError(f"the max fanout must be at least 2, not {self.max_fanout}")
