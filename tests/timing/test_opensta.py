"""Our slacks against OpenSTA's."""

import pytest
from cli_samples import LIBS, ROOT
from opensta import endpoint_slacks, time_design
from random_designs import FEATURES, sample

import vlsi_tct

pytestmark = pytest.mark.needs("sta", "prlimit")


def slacks_of(design):
    return {path.points[-1].pin: path.slack_ns for path in vlsi_tct.report(design, paths=10**6).before.paths}


def compare(made, folder):
    theirs = endpoint_slacks(*made.write(folder), credit=made.has_true_credit)
    design = made.load(folder)
    if not theirs:
        with pytest.raises(vlsi_tct.InputError, match="no constrained endpoint"):
            vlsi_tct.report(design)
        return
    ours = slacks_of(design)
    if any("set_disable_timing" in line for line in made.sdc):  # moves the dead ends at which a max delay applies
        ours, theirs = ({pin: s for pin, s in side.items() if pin not in made.logic_pins} for side in (ours, theirs))
    latches = [name for name, pin in made.registers if pin == "G"]
    # How late data goes on from a failing latch is a convention.
    exempt = made.behind({name for name in latches if theirs.get(f"{name}/D", 0) < 0})
    ours, theirs = ({pin: s for pin, s in side.items() if pin not in exempt} for side in (ours, theirs))
    assert theirs
    # OpenSTA times the gates behind a latch before it knows the slew that comes through the latch.
    assert ours == pytest.approx(theirs, abs=2e-3 if latches else 2e-5)


@pytest.mark.parametrize("seed", range(150))
def test_every_endpoint_of_a_random_design(seed, tmp_path):
    compare(sample(seed), tmp_path)


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("seed", range(3))
def test_each_feature_alone(feature, seed, tmp_path):
    compare(sample(seed, features=[feature]), tmp_path)


@pytest.mark.parametrize("seed", range(10))
def test_latches_that_borrow_and_do_not_fail(seed, tmp_path):
    compare(sample(seed, features=["latches"], period=1.0), tmp_path)


@pytest.mark.parametrize("name", ["counter", "alu", "mac"])
def test_bundled_designs_before_and_after_sizing(name, tmp_path):
    netlist, sdc, sized = tmp_path / "in.v", ROOT / f"netlists/{name}.sdc", tmp_path / "out.v"
    netlist.write_bytes((ROOT / f"netlists/{name}.v").read_bytes())
    design = vlsi_tct.load(netlist, LIBS, sdc=sdc)
    assert slacks_of(design) == pytest.approx(endpoint_slacks(netlist, sdc, name), abs=2e-5)
    sizing = vlsi_tct.optimize(design, objective="leakage", effort="low")
    vlsi_tct.write_netlist(sizing, sized)
    theirs = sorted(endpoint_slacks(sized, sdc, name).values())
    assert sizing.after.endpoint_slacks_ns == pytest.approx(theirs, abs=2e-5)
    assert sizing.before.wns_ns < 0 <= theirs[0]


@pytest.mark.parametrize("seed", range(5))
def test_slew_violations_are_counted_alike(seed, tmp_path):
    made = sample(seed, features=["rules", "ports"])
    listed = time_design(*made.write(tmp_path), "top", "report_check_types -max_transition -all_violators")
    assert vlsi_tct.report(made.load(tmp_path)).before.slew_violations == listed.count("VIOLATED")
