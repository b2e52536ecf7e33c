"""Our slacks against OpenSTA's."""

import re

import pytest
from cli_samples import LIBS, PORTS, ROOT, load_design, module
from opensta import endpoint_slacks, loading
from random_constraints import EXTRAS, full_sample
from random_designs import FEATURES, sample
from recorded import recorded
from sdc_agreement import differences

import vlsi_tct

# With these we may give less slack than OpenSTA, as docs/timing.md says.
LOWER = {"gating", "data_checks", "disabled"}


@pytest.mark.parametrize("seed", range(70))
def test_no_slack_of_a_random_design_is_above_opensta(seed, tmp_path):
    samples = (differences(full_sample(each), tmp_path) for each in range(seed, 5000, 1000))
    found = next(found for count, found in samples if count)  # exceptions can leave nothing to compare
    assert [each for each in found if each.is_optimistic] == []


@pytest.mark.parametrize("construct", [*FEATURES, *EXTRAS])
@pytest.mark.parametrize("seed", range(2))
def test_each_construct_gives_the_same_slacks(construct, seed, tmp_path):
    features, extras = ([construct], []) if construct in FEATURES else (["clocks", "propagated"], [construct])
    made = full_sample(seed, features=features, extras=extras)
    count, found = differences(made, tmp_path)
    assert count > 0
    assert [each for each in found if each.is_optimistic or construct not in LOWER] == []


@pytest.mark.parametrize("seed", range(6))
def test_latches_that_borrow_and_do_not_fail(seed, tmp_path):
    count, found = differences(full_sample(seed, features=["latches"], extras=[], period=1.0), tmp_path)
    assert (count > 20, found) == (True, [])


@pytest.mark.parametrize("seed", range(4))
def test_what_opensta_writes_is_read_as_it_reads_it(seed, tmp_path):
    made = full_sample(seed, features=["clocks", "margins", "propagated", "derates", "ports"])
    script, written = loading(*made.write(tmp_path), "top") + "write_sdc written.sdc", tmp_path / "written.sdc"
    made.sdc = recorded("written_sdc", tmp_path, script, lambda _: re.findall("(?m)^[^#\n].*", written.read_text()))
    count, found = differences(made, tmp_path)
    assert count > 2 * len(found)
    assert [each for each in found if each.is_optimistic] == []


@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize("name", ["counter", "alu", "mac"])
def test_bundled_designs_before_and_after_sizing(name, tmp_path):
    """Without the loads of their ports, for which Debian's OpenSTA drops the wire load model."""
    netlist, sdc, sized = tmp_path / "in.v", tmp_path / "in.sdc", tmp_path / "out.v"
    netlist.write_bytes((ROOT / f"netlists/{name}.v").read_bytes())
    lines = (ROOT / f"netlists/{name}.sdc").read_text().splitlines(keepends=True)
    sdc.write_text("".join(line for line in lines if not line.startswith("set_load")))
    sizing = vlsi_tct.optimize(vlsi_tct.load(netlist, LIBS, sdc=sdc), objective="leakage", effort="low")
    vlsi_tct.write_netlist(sizing, sized)
    for timing, file in ((sizing.before, netlist), (sizing.after, sized)):
        assert timing.endpoint_slacks == pytest.approx(endpoint_slacks(file, sdc, name), abs=2e-5)
    assert sizing.before.wns_ns < 0 <= sizing.after.wns_ns


@pytest.mark.parametrize("seed", range(5))
def test_slew_violations_are_counted_alike(seed, tmp_path):
    made = sample(seed, features=["rules", "ports"])
    script = loading(*made.write(tmp_path), "top") + "report_check_types -max_slew -violators"
    theirs = recorded("violations", tmp_path, script, lambda output: output.count("VIOLATED"))
    assert vlsi_tct.report(made.load(tmp_path)).before.slew_violations == theirs


@pytest.mark.parametrize("propagated", [False, True])
def test_an_ideal_clock_breaks_no_design_rule(propagated, tmp_path):
    registers = (f"DFF_X1_R r{number} (.CK(gated), .D(a), .Q({'' if number else 'y'}))" for number in range(90))
    sdc = "create_clock -name clk -period 2 ck\nset_max_transition 0.1 [current_design]\n" + PORTS
    sdc += "set_propagated_clock clk\n" if propagated else ""
    design = load_design(tmp_path, module("ICG_X1_R gate (.CK(ck), .E(a), .GCK(gated))", *registers), sdc)
    files = [tmp_path / "design.v", tmp_path / "design.sdc"]
    script = loading(*files, "top") + "report_check_types -max_slew -max_capacitance -violators"
    theirs, ours = (
        recorded("violations", tmp_path, script, lambda out: out.count("VIOLATED"), files),
        vlsi_tct.report(design).before,
    )
    assert ours.slew_violations + ours.load_violations == theirs and bool(theirs) == propagated
