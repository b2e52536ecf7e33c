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

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}, not one of {', '.join(choices)}")
        if not self.time_limit >= 0:
            raise InputError(f"the time limit must be zero or more seconds, not {self.time_limit:g}")
