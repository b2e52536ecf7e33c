"""Results as text, JSON, HTML, CSV, plots and ECO scripts. The same result always gives the same bytes."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from vlsi_tct.errors import InputError

if TYPE_CHECKING:
    from vlsi_tct.results import Analysis, Comparison, Sweep

    Result = Analysis | Comparison | Sweep

DIALECTS = ("opensta", "openroad", "primetime", "innovus")


def render(result: Result, format: str = "text") -> bytes:
    """A report on the result of `report`, `optimize`, `compare` or `sweep`.

    | `format` | For the result of |
    |---|---|
    | text, json, html | any of them |
    | metrics | `report`, `optimize` |
    | opensta, openroad, primetime, innovus (ECO scripts) | `optimize` |
    | csv, png, svg, pdf | `compare`, `sweep` |
    """
    from vlsi_tct.results import Analysis, Comparison, Sizing, Sweep

    def module(name: str):  # type: ignore[no-untyped-def]
        return importlib.import_module(f"{__name__}.{name}")

    if format == "text":
        text = module("text").report(result)
    elif format == "json":
        text = module("data").as_json(result)
    else:
        raise InputError(f"a {type(result).__name__} has no report in the format {format!r}")
    return text.encode(errors="backslashreplace")
