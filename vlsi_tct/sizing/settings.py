"""What the user asks of a sizing."""

from __future__ import annotations

import math
from dataclasses import dataclass

from vlsi_tct.errors import InputError

CHOICES = {
    "objective": ("area", "leakage"),
    "method": ("auto", "tct"),
    "design_rules": ("repair", "keep"),
    "effort": ("normal", "low", "high"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    objective: str
    method: str
    design_rules: str
    effort: str
    margin: float  # in ns
    time_limit: float  # in seconds
    threads: int
    recovery: bool
    same_footprint: bool

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}, not one of {', '.join(choices)}")
        if not 0 <= self.margin < math.inf:
            raise InputError(f"the margin must be zero or more, not {self.margin:g} ns")
        if not self.time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {self.time_limit:g}")
