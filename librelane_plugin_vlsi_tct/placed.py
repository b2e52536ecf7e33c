"""The steps for a placed design. Each runs the script of the step that it stands for, with vlsi-tct as its repair."""

from __future__ import annotations

import os
import pathlib
import sys
from typing import Literal

from librelane.config import Variable
from librelane.state import State
from librelane.steps import Step, TclStep, openroad

from librelane_plugin_vlsi_tct.variables import COMMON_VARIABLES

_HERE = pathlib.Path(__file__).parent
_VARIABLES = [
    *COMMON_VARIABLES,
    Variable(
        "VLSI_TCT_PLACED_RESTRUCTURE",
        Literal["buffers", "logic"],
        "What vlsi-tct may do to a placed design beyond swapping cells: change buffers, or also remap logic.",
        default="logic",
    ),
]


class _PlacedStep(openroad.ResizerStep):
    def get_script_path(self) -> str:
        return str(_HERE / "placed.tcl")

    def prepare_env(self, env: dict[str, str], state: State) -> dict[str, str]:
        flags = [
            f"--restructure={self.config['VLSI_TCT_PLACED_RESTRUCTURE']}",
            f"--objective={self.config['VLSI_TCT_OBJECTIVE']}",
            f"--threads={os.cpu_count()}",
            *(self.config["VLSI_TCT_FLAGS"] or ()),
        ]
        return super().prepare_env(env, state) | {
            "VLSI_TCT": TclStep.value_to_tcl([sys.executable, "-m", "vlsi_tct"]),
            "_VLSI_TCT_WORDS": TclStep.value_to_tcl(flags),
            "_VLSI_TCT_SCRIPT": super().get_script_path(),
        }


@Step.factory.register()
class RepairDesignPostGPL(_PlacedStep, openroad.RepairDesignPostGPL):
    """Optimises the globally placed design with vlsi-tct, under ideal clocks, and legalises it."""

    id = "VlsiTct.RepairDesignPostGPL"
    name = "vlsi-tct (Post-Global Placement)"
    long_name = "Timing optimisation by vlsi-tct, after global placement"
    config_vars = [*openroad.RepairDesignPostGPL.config_vars, *_VARIABLES]  # noqa: RUF012


@Step.factory.register()
class ResizerTimingPostCTS(_PlacedStep, openroad.ResizerTimingPostCTS):
    """Repairs setup and hold with vlsi-tct once there is a clock tree, and lowers the cost."""

    id = "VlsiTct.ResizerTimingPostCTS"
    name = "vlsi-tct (Post-Clock Tree Synthesis)"
    long_name = "Timing optimisation by vlsi-tct, after clock tree synthesis"
    config_vars = [*openroad.ResizerTimingPostCTS.config_vars, *_VARIABLES]  # noqa: RUF012
