"""Reports for programs: JSON, METRICS2.1 and CSV."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

from vlsi_tct.reports import sections
from vlsi_tct.results import Analysis, Sizing, Timing

SCHEMA_VERSION = 1
_LEFT_OUT = {"endpoint_slacks_ns", "netlists", "steps", "swaps"}


def _plain(value: Any) -> Any:
    """Records as objects. JSON has no infinity, so such a number is null."""
    if dataclasses.is_dataclass(value):
        fields = {name: _plain(part) for name, part in vars(value).items() if name not in _LEFT_OUT}
        return {"met": value.met, **fields} if isinstance(value, Timing) else fields
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: Analysis) -> str:
    document = {"schema_version": SCHEMA_VERSION, "met": sections.final(result).met, **_plain(result)}
    if isinstance(result, Sizing):
        keys = ("old_cell", "new_cell", "count")
        document["roundings_note"] = sections.ROUNDING_CAVEAT
        document["swaps_by_cell"] = [dict(zip(keys, row, strict=True)) for row in sections.swap_counts(result)]
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
