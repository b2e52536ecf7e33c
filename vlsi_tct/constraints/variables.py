"""The `sta_*` and `timing_*` variables by which a script steers its timer. Each is honoured or refused."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Iterable

from vlsi_tct.constraints.records import Place, Switches
from vlsi_tct.constraints.tcl.interpreter import Interpreter
from vlsi_tct.core.errors import InputError, Warnings

TRUTHS = {"true": True, "1": True, "yes": True, "on": True, "false": False, "0": False, "no": False, "off": False}
PROPAGATE_ALL = ("sta_propagate_all_clocks", "timing_all_clocks_propagated")  # for the clocks defined afterwards

# The field of `Switches` that each sets, and the value that turns that field on.
_SWITCHES = {
    "sta_cond_default_arcs_enabled": ("default_arcs", True),
    "sta_crpr_enabled": ("crpr", True),
    "sta_gated_clock_checks_enabled": ("gating_checks", True),
    "sta_internal_bidirect_instance_paths_enabled": ("pad_loopback", True),
    "sta_preset_clear_arcs_enabled": ("reset_arcs", True),
    "sta_recovery_removal_checks_enabled": ("recovery_checks", True),
    "timing_disable_clock_gating_checks": ("gating_checks", False),
    "timing_disable_cond_default_arcs": ("default_arcs", False),
    "timing_disable_internal_inout_cell_paths": ("pad_loopback", False),
    "timing_disable_recovery_removal_checks": ("recovery_checks", False),
    "timing_enable_preset_clear_arcs": ("reset_arcs", True),
    "timing_remove_clock_reconvergence_pessimism": ("crpr", True),
}
# The one value of each that says what the timer does anyway.
_FIXED: dict[str, bool | str] = {
    "sta_bidirect_net_paths_enabled": False,
    "sta_clock_through_tristate_enabled": False,
    "sta_crpr_mode": "same_pin",
    "sta_dynamic_loop_breaking": False,
    "sta_input_port_default_clock": False,
    "sta_pocv_enabled": False,
    "sta_pocv_mode": "scalar",
    "sta_propagate_gated_clock_enable": True,
    "timing_aocvm_enable_analysis": False,
    "timing_clock_reconvergence_pessimism": "normal",
    "timing_disable_internal_inout_net_arcs": True,
    "timing_dynamic_loop_breaking": False,
    "timing_enable_multiple_clocks_per_reg": True,
    "timing_input_port_default_clock": False,
    "timing_non_unate_clock_compatibility": False,
    "timing_pocvm_enable_analysis": False,
    "timing_slew_propagation_mode": "worst_slew",
    "timing_use_enhanced_capacitance_modeling": True,
}
# These change only reports, messages or run time.
_WITHOUT_EFFECT = (
    "sta_continue_on_error", "sta_pocv_quantile", "sta_report_*", "timing_check_defaults", "timing_report_*",
    "timing_save_*", "timing_separate_clock_gating_group", "timing_update_status_level",
)  # fmt: skip


def defaults() -> dict[str, str]:
    """OpenSTA's variables exist before a script sets them."""
    switches = {name: getattr(Switches(), field) for name, (field, _) in _SWITCHES.items()}
    values = {**switches, **_FIXED, PROPAGATE_ALL[0]: False}
    return {
        name: value if isinstance(value, str) else str(int(value))
        for name, value in values.items()
        if name.startswith("sta_")
    }


def read_switches(tcl: Interpreter, warnings: Warnings) -> Switches:
    """The last value of a variable counts. One that is not known is the script's own if the script reads it."""
    switches, untouched = Switches(), defaults()
    for name, value in sorted({**tcl.variables("sta_*"), **tcl.variables("timing_*")}.items()):
        if value == untouched.get(name) or any(fnmatch.fnmatchcase(name, glob) for glob in _WITHOUT_EFFECT):
            continue
        place, truth = _place(tcl.texts, name), TRUTHS.get(value.strip().lower())
        if name in _FIXED:
            if _FIXED[name] not in (truth, value):
                wanted = str(_FIXED[name]).lower()
                raise InputError(f"{name} {value[:80]} affects timing and is not supported; only {wanted} is", *place)
        elif name in _SWITCHES or name in PROPAGATE_ALL:
            if truth is None:
                raise InputError(f"{name} must be 0, 1, true or false, not {value[:80]!r}", *place)
            if name in _SWITCHES:
                setattr(switches, _SWITCHES[name][0], truth == _SWITCHES[name][1])
        elif _is_read(tcl.texts.values(), name):
            warnings.add("unknown variables", f"{name} is taken as the script's own variable, not as a setting", *place)
        else:
            raise InputError(f"the variable {name} is not supported, and may affect timing", *place)
    return switches


def _is_read(texts: Iterable[str], name: str) -> bool:
    reading = re.compile(rf"(?:\$\{{?|\binfo\s+exists\s+)(?:::)?{re.escape(name)}\b")
    return any(map(reading.search, texts))


def _place(texts: dict[str, str], name: str) -> Place:
    """The last line that sets the variable by name, as far as the text shows."""
    setting = re.compile(rf"(?m)^(?![ \t]*#).*\bset\w*\s+(?:::)?{re.escape(name)}\s")
    for file, text in reversed(texts.items()):
        if name in text and (found := list(setting.finditer(text))):
            return Place(file, text.count("\n", 0, found[-1].start()) + 1)
    return Place(next(iter(texts)))
