"""The step that optimises the synthesised netlist."""

from __future__ import annotations

import json
import pathlib
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, Literal

from librelane.common import Path, process_list_file
from librelane.config import Variable
from librelane.state import DesignFormat, State
from librelane.steps import Step, StepException, TclStep
from librelane.steps.common_variables import rsz_variables
from librelane.steps.openroad import OpenROADStep
from rich.markup import escape

from librelane_plugin_vlsi_tct.variables import COMMON_VARIABLES

_HERE = pathlib.Path(__file__).parent
_BORROWED = {"PNR_SDC_FILE", "RSZ_CORNERS", "RSZ_DONT_TOUCH_RX", "RSZ_DONT_TOUCH_LIST"}
_METRICS = {  # LibreLane's names for the keys of our JSON report
    "timing__setup__ws": "wns_ns",
    "timing__setup__tns": "tns_ns",
    "timing__setup_vio__count": "late_endpoints",
    "design__max_slew_violation__count": "slew_violations",
    "design__max_cap_violation__count": "load_violations",
    "design__max_fanout_violation__count": "fanout_violations",
    "design__instance__area": "area",
    "design__instance__count": "instances",
    "power__leakage__total": "leakage_w",
    "power__internal__total": "internal_w",
    "power__switching__total": "switching_w",
    "power__total": "power_w",
}


@Step.factory.register()
class Optimize(TclStep):
    """Sizes, and perhaps restructures, the synthesised netlist with vlsi-tct, under ideal clocks."""

    id = "VlsiTct.Optimize"
    name = "vlsi-tct"
    long_name = "Timing optimisation by vlsi-tct"
    inputs = [DesignFormat.NETLIST]  # noqa: RUF012
    outputs = [DesignFormat.NETLIST]  # noqa: RUF012
    config_vars = [  # noqa: RUF012
        *(variable for variable in (*OpenROADStep.config_vars, *rsz_variables) if variable.name in _BORROWED),
        Variable(
            "VLSI_TCT_RESTRUCTURE",
            Literal["none", "buffers", "logic"],
            "What vlsi-tct may do beyond swapping cells: change buffers, or also remap logic.",
            default="none",
        ),
        *COMMON_VARIABLES,
    ]

    def get_script_path(self) -> str:
        return str(self.config["PNR_SDC_FILE"] or self.config["FALLBACK_SDC"])

    def run(self, state_in: State, **kwargs: Any) -> tuple[dict[Any, Any], dict[str, Any]]:
        kwargs, env = self.extract_env(kwargs)
        env = self.prepare_env(env, state_in) | {"OPENLANE_SDC_IDEAL_CLOCKS": "1"}
        if "SYNTH_DRIVING_CELL_PIN" in pathlib.Path(self.get_script_path()).read_text(errors="replace"):
            # As in LibreLane's own steps: a file that reads this older variable expects the cell without its pin.
            env["SYNTH_DRIVING_CELL"], _, env["SYNTH_DRIVING_CELL_PIN"] = env["SYNTH_DRIVING_CELL"].partition("/")
        folder, corners = pathlib.Path(self.step_dir).absolute(), self._corners()
        words = [
            *(sys.executable, "-m", "vlsi_tct", "optimize", env["CURRENT_NL"], f"--top={self.config['DESIGN_NAME']}"),
            *(f"--corner={name}={lib}" for name, libs in corners.items() for lib in libs),
            *(f"--sdc={sdc}" for sdc in (_HERE / "before.tcl", self.get_script_path(), _HERE / "after.tcl")),
            *(f"--dont-use={cell}" for cell in self._excluded_cells()),
            f"--restructure={self.config['VLSI_TCT_RESTRUCTURE']}",
            f"--objective={self.config['VLSI_TCT_OBJECTIVE']}",
            "--hold=ignore",  # there is no clock tree yet, and the flow repairs hold once there is
            *("-o", env["SAVE_NL"], "--report", folder / "vlsi-tct.rpt"),
            *("--json", folder / "vlsi-tct.json", "--html", folder / "vlsi-tct.html"),
            *(self.config["VLSI_TCT_FLAGS"] or ()),
        ]
        Step.run_subprocess(self, words, env=env, **kwargs)  # that of TclStep would hide the variables in a file
        report = json.loads((folder / "vlsi-tct.json").read_text(encoding="utf-8"), parse_float=Decimal)
        for warning in report["warnings"]:
            self.warn(escape(warning))
        metrics = dict(_metrics(report["after"], ""))
        for name, timing in report["after"]["corners"].items():
            metrics.update(_metrics(timing, f"__corner:{name}"))
        return {DesignFormat.NETLIST: Path(env["SAVE_NL"])}, metrics

    def _corners(self) -> dict[str, tuple[str, ...]]:
        """The resizer's corners, the default one first as it gives the costs.

        Those that differ only in their wires are one corner before layout, and have the name of the first.
        """
        names = self.config["RSZ_CORNERS"] or self.config["STA_CORNERS"]
        by_files: dict[tuple[str, ...], str] = {}
        for name in sorted(names, key=lambda name: name != self.config["DEFAULT_CORNER"]):
            if not self.toolbox.filter_views(self.config, self.config["LIB"], name):
                raise StepException(f"LIB has no library for the corner {name}")
            libs = self.toolbox.get_timing_files_categorized(self.config, name)[1]
            by_files.setdefault(tuple(map(str, [*libs, *(self.config["EXTRA_LIBS"] or ())])), name)
        return {name: files for files, name in by_files.items()}

    def _excluded_cells(self) -> list[str]:
        return [*process_list_file(self.config["PNR_EXCLUDED_CELL_FILE"]), *(self.config["EXTRA_EXCLUDED_CELLS"] or ())]


def _metrics(timing: dict[str, Any], suffix: str) -> Iterator[tuple[str, Any]]:
    yield f"timing__setup__wns{suffix}", min(timing["wns_ns"], 0)
    yield from ((f"{name}{suffix}", timing[key]) for name, key in _METRICS.items() if timing.get(key) is not None)
