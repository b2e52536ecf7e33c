"""Inside the package, time is in ns, capacitance in pF, resistance in kOhm and power in W."""

from __future__ import annotations

import math
import re

RISE, FALL = 0, 1  # index of every (rise, fall) pair
EARLY, LATE = 0, 1  # index of every (min, max) pair

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3}
_INTERNAL = {"s": -9, "f": -12, "ohm": 3, "w": 0}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([a-z]*)\s*")


def quantity(text: str, base: str, bare: float | None = None) -> float:
    """`text`, such as "400ps" or "fF", in the internal unit of `base`: "s", "f", "ohm" or "w".

    Letter case is ignored. A number without a unit is multiplied by `bare`, or refused if that is None.
    """
    found = _QUANTITY.fullmatch(text.lower())
    if found and math.isfinite(number := float(found[1] or 1)):
        prefix = found[2].removesuffix(base)
        if found[2].endswith(base) and prefix in _PREFIXES:
            return number * 10.0 ** (_PREFIXES[prefix] - _INTERNAL[base])
        if found[1] and not found[2] and bare is not None:
            return number * bare
    example = {"s": "2.5ns or 400ps", "f": "0.1pF or 2fF", "ohm": "1kohm", "w": "1nW"}[base]
    raise ValueError(f"{text!r} is not a value such as {example}")
