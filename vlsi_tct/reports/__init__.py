"""Results as text, JSON, HTML, CSV, plots and ECO scripts. The same result always gives the same bytes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vlsi_tct.core.errors import InputError

if TYPE_CHECKING:
    from vlsi_tct.reports.blocks import Result

DIALECTS = ("opensta", "openroad", "primetime", "innovus")
PICTURES = ("png", "svg", "pdf")


def render(result: Result, format: str = "text") -> bytes:
    """The bytes of a report on the result of `report`, `optimize`, `compare` or `sweep`.

    Args:
        result: What one of those functions returned.
        format: Any result has "text", "json" and "html". An analysis or a sizing has "metrics". A sizing has the ECO
            scripts "opensta", "openroad", "primetime" and "innovus". A comparison or a sweep has "csv", "png", "svg"
            and "pdf".
    """
    from vlsi_tct.export import eco
    from vlsi_tct.reports import data, text
    from vlsi_tct.results import Analysis, Comparison, Sizing, Sweep

    if not isinstance(result, Analysis | Comparison | Sweep):
        raise TypeError(f"render takes what report, optimize, compare or sweep returns, not a {type(result).__name__}")
    if format == "text":
        content = text.report(result)
    elif format == "json":
        content = data.as_json(result)
    elif format == "html":
        from vlsi_tct.reports.page import page  # which brings Matplotlib

        content = page(result)
    elif format == "metrics" and isinstance(result, Analysis):
        content = data.as_metrics(result)
    elif format in DIALECTS and isinstance(result, Sizing):
        content = eco.script(result, format)
    elif format == "csv" and not isinstance(result, Analysis):
        content = data.as_csv(result)
    elif format in PICTURES and not isinstance(result, Analysis):
        from vlsi_tct.reports.charts import cost_against_period

        return cost_against_period(result, format)
    else:
        raise InputError(f"a result of type {type(result).__name__} has no report in the format {format!r}")
    return content.encode(errors="backslashreplace")
