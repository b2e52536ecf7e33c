"""Random designs with hierarchy and constraints are restructured, and Yosys and OpenSTA judge the results."""

import random

import numpy as np
import pytest
from cli_samples import LIBS
from edit_designs import MODELS, hierarchical_sample, write_libraries
from edit_samples import Editor
from opensta import loading, read_slacks, run_sta, slack_query
from yosys_proofs import prove_equivalent

import vlsi_tct
from vlsi_tct.core.errors import InternalError
from vlsi_tct.opt.passes import restructuring
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.reports import render

pytestmark = pytest.mark.needs("sta", "yosys", "prlimit")

FEATURES = ("clocks", "margins", "derates", "exceptions", "constants", "latches", "ports", "three_state", "rules")
CLOCK_TREES = ("generated", "gating", "propagated")
SEEDS = 8


class Case:
    def __init__(self, seed, folder, features=FEATURES, always=()):
        rng = random.Random(seed)
        self.made, modules = hierarchical_sample(seed, [*always, *(f for f in features if rng.random() < 0.5)])
        self.netlist, self.sdc = self.made.write(folder)
        self.netlist.write_text(text := modules + self.netlist.read_text())
        self.libs = write_libraries(folder, rng.choice([(), (), ("BUF",), ("INV",), ("NAND2", "MUX2")]), text)
        self.design = vlsi_tct.load(self.netlist, self.libs, sdc=self.sdc, top="top")
        self.options = {
            "restructure": rng.choice(["logic", "logic", "buffers"]),
            "objective": ("area", "leakage", "power")[seed % 3],
            "design_rules": rng.choice(["repair", "keep"]),
            "max_fanout": rng.choice([None, None, 3]),
            "effort": "low",
            "threads": 1,
        }

    def optimize(self, **options):
        return vlsi_tct.optimize(self.design, **self.options | options)

    def opensta(self, netlist, first="", check="setup", libs=None):
        script = loading(netlist, self.sdc, "top", libs or self.libs)
        script += f"set sta_crpr_enabled {int(self.made.has_true_credit)}\n{first}\n{slack_query(check)}"
        output = run_sta(netlist.parent, script)
        assert "Error" not in output and "not found" not in output, output
        return read_slacks(output, check)


def checked_pins(slacks):
    """Under a maximum delay, outputs that drive nothing are endpoints too, and those come and go."""
    return {pin for pin in slacks if "/" not in pin or pin.endswith(("/D", "/RN"))}


def lateness(slacks):
    late = -np.minimum(list(slacks), 0.0)
    return late.max(), late.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "always"), [*((seed, ()) for seed in range(SEEDS)), *((seed, CLOCK_TREES) for seed in (0, 1, 3))]
)
def test_a_random_design(seed, always, tmp_path):
    case = Case(seed, tmp_path, always=always)
    sizing = case.optimize()
    vlsi_tct.write_netlist(sizing, written := tmp_path / "written.v")
    assert sizing.edits or sizing.before.slew_violations > 20, sizing.restructuring.notes  # those leave little room
    assert prove_equivalent(case.netlist, written, libs=case.libs, models=MODELS)

    before, after = case.opensta(case.netlist), case.opensta(written)
    (tmp_path / "eco.tcl").write_bytes(render(sizing, "opensta"))
    assert case.opensta(case.netlist, "source eco.tcl") == pytest.approx(after, abs=1e-6)
    assert checked_pins(after) == checked_pins(before)
    assert all(
        np.less_equal(lateness(sizing.after.endpoint_slacks.values()), lateness(sizing.before.endpoint_slacks.values()))
    )

    # How late data goes on from a failing latch is a convention, and OpenSTA's slews behind any latch lag a little.
    latches = [name for name, pin in case.made.registers if pin == "G"]
    if any(after.get(f"{name}/D", 0) < 0 for name in latches):
        assert not sizing.after.met
    else:
        excess = [sizing.after.endpoint_slacks[pin] - after[pin] for pin in checked_pins(after)]
        # Where the two versions differ we take the lower slack, which in these designs is the current one's.
        assert max(excess) < (2e-3 if latches else 5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])  # the design of seed 1 has next to nothing that may change
def test_no_corner_loses_setup_or_hold_slack(seed, tmp_path):
    case = Case(seed, tmp_path, features=("margins", "exceptions", "constants"))
    corners = {
        name: [*(lib.with_stem(f"{lib.stem}_{name}") for lib in LIBS), case.libs[-1]] for name in ("slow", "fast")
    }
    case.design = vlsi_tct.load(case.netlist, corners=corners, sdc=case.sdc, top="top")
    sizing = case.optimize(restructure="logic")
    vlsi_tct.write_netlist(sizing, written := tmp_path / "written.v")
    assert sizing.edits and sizing.hold_guarded
    for name, libs in corners.items():
        before, after = (case.opensta(netlist, libs=libs).values() for netlist in (case.netlist, written))
        assert sizing.after.corners[name].wns_ns < min(after) + 5e-5
        assert all(np.less_equal(lateness(after), np.add(lateness(before), 1e-5)))
        before, after = (case.opensta(netlist, check="hold", libs=libs) for netlist in (case.netlist, written))
        assert all(after[pin] >= min(before[pin], 0) - 1e-5 for pin in checked_pins(before))


@pytest.mark.parametrize("seed", [0, 2])  # the design of seed 1 has next to nothing that may change
def test_a_planted_wrong_move_is_caught(seed, tmp_path, monkeypatch):
    def with_a_wrong_move(timer, protection, request):
        """The engine's edits, and an inverter before the data pin of a register."""
        edits, editor = propose(timer, protection, request), Editor(timer.circuit.design)
        top = editor.edits = next(each for each in edits.bodies if each.body is editor.body)
        leaf, pin = editor.leaf("store0"), editor.cell("store0").pin_index["D"]
        moved = [edit for edit in top.reconnected if edit[:2] == (leaf, pin)]
        top.reconnected[:] = [edit for edit in top.reconnected if edit not in moved]
        editor.add(
            "INV_X1_L", "store0", A=moved[0].bit if moved else editor.bits("store0")["D"], Y=(wire := editor.wire())
        )
        editor.connect("store0", D=wire)
        return edits

    case = Case(seed, tmp_path)
    monkeypatch.setattr(restructuring, "propose", with_a_wrong_move)
    with pytest.raises(InternalError, match=r"store0/D is . in the old netlist"):
        case.optimize(restructure="logic")
