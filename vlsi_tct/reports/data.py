"""Reports for programs: JSON, METRICS2.1 and CSV."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
import math
from collections.abc import Mapping
from typing import Any

from vlsi_tct.reports import sections
from vlsi_tct.reports.blocks import Result, final
from vlsi_tct.results import Analysis, Comparison, CornerTiming, Entry, Figures, Sizing, Sweep, Timing

SCHEMA_VERSION = 1
_LEFT_OUT = {"endpoint_slacks_ns", "endpoint_slacks", "hold_slacks", "netlists", "steps"}
_LEFT_OUT |= {"swaps", "added_nets", "removed_nets", "net_pins", "placement_map", "def_text"}


def _plain(value: Any) -> Any:
    """Records as objects. JSON has no infinity, so such a number is null."""
    if dataclasses.is_dataclass(value):
        names = (each.name for each in dataclasses.fields(value))
        fields = {name: _plain(getattr(value, name)) for name in names if name not in _LEFT_OUT}
        return {"met": value.met, **fields} if isinstance(value, Timing | Figures) else fields
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: Result) -> str:
    verdict = {"met": final(result).met, "passed": result.passed} if isinstance(result, Analysis) else {}
    document = {"schema_version": SCHEMA_VERSION, **verdict, **_plain(result)}
    if not isinstance(result, Sizing):
        return json.dumps(document, indent=2, allow_nan=False) + "\n"
    keys = ("old_cell", "new_cell", "count")
    document["roundings_note"] = sections.ROUNDING_CAVEAT
    document["swaps_by_cell"] = [dict(zip(keys, row, strict=True)) for row in sections.swap_counts(result)]
    # One line for each swap is easier to search, and several times faster to write.
    quote = json.JSONEncoder().encode
    swaps = ",".join(
        f'\n    {{"instance": {quote(s.instance)}, "old_cell": {quote(s.old_cell)}, "new_cell": {quote(s.new_cell)}}}'
        for s in result.swaps
    )
    return json.dumps(document, indent=2, allow_nan=False).removesuffix("\n}") + f',\n  "swaps": [{swaps}\n  ]\n}}\n'


def as_metrics(result: Analysis) -> str:
    timing = final(result)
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
    measures = ["period_ns", "met", "wns_ns", "tns_ns", "area", "leakage_w", "violations"]
    later = ["power_w", "hold_wns_ns", "worst_corner"]  # last, so that older columns keep their places
    if isinstance(result, Sweep):
        columns, rows = [*measures, *later, "cost_bound"], [_plain(point) for point in result.points]
    else:
        columns = ["name", "parent", "sized_for_ns", "shortest_period_ns", *measures, "seconds", "failure"]
        columns += [*later, "restructure"]
        rows = [_entry_row(entry) for entry in result.entries]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *([_field(row.get(c)) for c in columns] for row in rows)])
    return text.getvalue()


def _entry_row(entry: Entry) -> dict[str, Any]:
    row = _plain(entry)
    return {**row, **(row["figures"] or {})}


def _field(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
