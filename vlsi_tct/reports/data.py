"""Reports for programs: JSON, METRICS2.1 and CSV."""

from __future__ import annotations

import csv
import dataclasses
import functools
import io
import json
import math
import operator
from collections.abc import Mapping
from typing import Any

from vlsi_tct.reports.blocks import Result
from vlsi_tct.results import Analysis, Comparison, CornerTiming, Entry, Figures, Sweep, Timing

SCHEMA_VERSION = 1
# JSON has a record's fields and properties, except files, shorthands, and what only ECO scripts and charts need.
_LEFT_OUT = {"netlists", "def_text", "path", "added_nets", "removed_nets", "net_pins", "placement_map", "steps"}
_LEFT_OUT |= {"endpoint_slacks", "hold_slacks", "final", "hold_met"}
_BY_INSTANCE = ("swaps", "edits")  # whose records hold only text
_FIRST = ("met", "passed", "fits_max_cost", "instance", "name", "module")


@functools.cache
def json_keys(record: type) -> tuple[str, ...]:
    names = [each.name for each in dataclasses.fields(record)]
    names += [name for name in dir(record) if isinstance(getattr(record, name), property)]
    return tuple(name for name in dict.fromkeys([*_FIRST, *names]) if name in names and name not in _LEFT_OUT)


def _plain(value: Any) -> Any:
    """JSON has no infinity, so such a number is null. Records stay as they are."""
    if isinstance(value, tuple):
        return list(value) if value and dataclasses.is_dataclass(value[0]) else [_plain(part) for part in value]
    if isinstance(value, (str, int)) or dataclasses.is_dataclass(value):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    return None if value is None or not math.isfinite(value) else value


def _members(record: Any) -> dict[str, Any]:
    return {name: _plain(getattr(record, name)) for name in json_keys(record.__class__)}


def as_json(result: Result) -> str:
    members = {"schema_version": SCHEMA_VERSION, **_members(result)}
    return "{\n" + ",\n".join(f'  "{name}": {_json_text(name, value)}' for name, value in members.items()) + "\n}\n"


def _json_text(name: str, value: Any) -> str:
    """Each changed instance has one line. Indented, the edits of a large design take seconds and gigabytes."""
    if name in _BY_INSTANCE and isinstance(value, list) and value:
        keys, encode = json_keys(value[0].__class__), json.JSONEncoder(check_circular=False).encode
        rows = map(operator.attrgetter(*keys), value)
        return "[\n    " + ",\n    ".join([encode(dict(zip(keys, row, strict=True))) for row in rows]) + "\n  ]"
    return json.dumps(value, indent=2, default=_members).replace("\n", "\n  ")


def as_metrics(result: Analysis) -> str:
    timing = result.final
    metrics: dict[str, object] = {
        "run__flow__platform__time_units": "1ns",
        **_timing_metrics(timing),
        "timing__drv__max_fanout": timing.fanout_violations,
        "design__instance__area": timing.area,
        "design__instance__count": timing.instances,
        "power__leakage__total": timing.leakage_w,
        "power__internal__total": timing.internal_w,
        "power__switching__total": timing.switching_w,
        "power__total": timing.power_w,
    }
    if timing.wire_length_um is not None:
        metrics["route__wirelength__estimated"] = timing.wire_length_um
    for name, corner in timing.corners.items() if len(timing.corners) > 1 else ():
        metrics |= {f"{key}__corner:{name}": value for key, value in _timing_metrics(corner).items()}
    return json.dumps({key: _plain(value) for key, value in metrics.items()}, indent=2) + "\n"


def _timing_metrics(timing: Timing | CornerTiming) -> dict[str, float | None]:
    checks = {"setup": (timing.wns_ns, timing.tns_ns), "hold": (timing.hold_wns_ns, timing.hold_tns_ns)}
    metrics: dict[str, float | None] = {}
    for check, (worst, total) in checks.items():
        if worst is not None:
            metrics |= {f"timing__{check}__{key}": value for key, value in (("ws", worst), ("wns", min(worst, 0.0)))}
            metrics[f"timing__{check}__tns"] = total
    return metrics | {"timing__drv__max_slew": timing.slew_violations, "timing__drv__max_cap": timing.load_violations}


def as_csv(result: Comparison | Sweep) -> str:
    if isinstance(result, Sweep):
        columns, rows = list(json_keys(Figures)), [_members(point) for point in result.points]
    else:
        columns = [key for key in (*json_keys(Entry), *json_keys(Figures)) if key not in ("figures", "cost_bound")]
        rows = [_entry_row(entry) for entry in result.entries]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *([_field(row.get(c)) for c in columns] for row in rows)])
    return text.getvalue()


def _entry_row(entry: Entry) -> dict[str, Any]:
    return _members(entry) | (_members(entry.figures) if entry.figures else {})


def _field(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
