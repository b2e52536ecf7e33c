"""Our slacks against OpenSTA's."""

import pytest
from cli_samples import LIBS, ROOT
from opensta import endpoint_slacks, is_current, time_design
from random_constraints import EXTRAS
from random_designs import FEATURES, sample
from sdc_agreement import differences, judged_sample

import vlsi_tct

pytestmark = pytest.mark.needs("sta", "prlimit")

# With these we may give less slack than a current OpenSTA, or than 2.0.17, as docs/timing.md says.
LOWER = {"gating", "data_checks"}
LOWER_THAN_OLD = {*LOWER, "constants", "inner"}


@pytest.mark.parametrize("seed", range(70))
def test_no_slack_of_a_random_design_is_above_opensta(seed, tmp_path):
    samples = (differences(judged_sample(each), tmp_path) for each in range(seed, 5000, 1000))
    found = next(found for count, found in samples if count)  # exceptions can leave nothing to compare
    assert [each for each in found if each.is_optimistic] == []


@pytest.mark.parametrize("construct", [*FEATURES, *EXTRAS])
@pytest.mark.parametrize("seed", range(2))
def test_each_construct_gives_the_same_slacks(construct, seed, tmp_path):
    features, extras = ([construct], []) if construct in FEATURES else (["clocks", "propagated"], [construct])
    made, lower = judged_sample(seed, features=features, extras=extras), LOWER if is_current() else LOWER_THAN_OLD
    if not is_current() and "propagated" not in features:  # 2.0.17 gives CRPR on ideal clocks
        made.sdc.append("set sta_crpr_enabled 0")
    count, found = differences(made, tmp_path)
    assert count > 0
    assert [each for each in found if each.is_optimistic or construct not in lower] == []


@pytest.mark.parametrize("seed", range(6))
def test_latches_that_borrow_and_do_not_fail(seed, tmp_path):
    count, found = differences(judged_sample(seed, features=["latches"], extras=[], period=1.0), tmp_path)
    assert (count > 20, found) == (True, [])


@pytest.mark.parametrize("seed", range(4))
def test_what_opensta_writes_is_read_as_it_reads_it(seed, tmp_path):
    made = judged_sample(seed, features=["clocks", "margins", "propagated", "derates", "ports"])
    time_design(*made.write(tmp_path), "top", "write_sdc written.sdc")
    made.sdc = (tmp_path / "written.sdc").read_text().splitlines()
    count, found = differences(made, tmp_path)
    assert count > 2 * len(found)
    assert [each for each in found if each.is_optimistic] == []


@pytest.mark.parametrize("name", ["counter", "alu", "mac"])
def test_bundled_designs_before_and_after_sizing(name, tmp_path):
    """Without the loads of their ports for 2.0.17, which drops the wire load model there."""
    netlist, sdc, sized = tmp_path / "in.v", tmp_path / "in.sdc", tmp_path / "out.v"
    netlist.write_bytes((ROOT / f"netlists/{name}.v").read_bytes())
    lines = (ROOT / f"netlists/{name}.sdc").read_text().splitlines(keepends=True)
    sdc.write_text("".join(line for line in lines if is_current() or not line.startswith("set_load")))
    sizing = vlsi_tct.optimize(vlsi_tct.load(netlist, LIBS, sdc=sdc), objective="leakage", effort="low")
    vlsi_tct.write_netlist(sizing, sized)
    for timing, file in ((sizing.before, netlist), (sizing.after, sized)):
        assert timing.endpoint_slacks == pytest.approx(endpoint_slacks(file, sdc, name), abs=2e-5)
    assert sizing.before.wns_ns < 0 <= sizing.after.wns_ns


@pytest.mark.parametrize("seed", range(5))
def test_slew_violations_are_counted_alike(seed, tmp_path):
    made = sample(seed, features=["rules", "ports"])
    flags = "-max_slew -violators" if is_current() else "-max_transition -all_violators"
    made.sdc = [line for line in made.sdc if not line.startswith("set_wire_load_model")]
    listed = time_design(*made.write(tmp_path), "top", f"report_check_types {flags}")
    assert vlsi_tct.report(made.load(tmp_path)).before.slew_violations == listed.count("VIOLATED")
