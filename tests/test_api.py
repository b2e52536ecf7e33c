"""The public functions as Python users call them."""

import dataclasses
import inspect
import os
import pickle
import re

import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, SDC, STAGE, load_counter, load_design, write_design

import vlsi_tct
from vlsi_tct import InputError


@pytest.fixture(scope="module")
def counter():
    return load_counter()


@pytest.fixture(scope="module")
def sizing(counter):
    return vlsi_tct.optimize(counter, method="tct", recovery=False)


def test_dir_lists_the_public_names_alone():
    assert [name for name in dir(vlsi_tct) if not name.startswith("_")] == sorted(vlsi_tct.__all__)


@pytest.mark.parametrize(
    "name", ["load", "report", "optimize", "write_netlist", "write_def", "compare", "sweep", "render"]
)
def test_a_docstring_explains_each_argument(name):
    function = getattr(vlsi_tct, name)
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"(?m)^ +(\w+): ", function.__doc__))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda _: vlsi_tct.optimize("x.v"), r"vlsi_tct\.load\(netlist, libs.*not 'x\.v'"),
        (lambda _: vlsi_tct.report(None), r"vlsi_tct\.load"),
        (lambda _: vlsi_tct.sweep(COUNTER), r"vlsi_tct\.load"),
        (lambda _: vlsi_tct.compare([]), r"vlsi_tct\.load"),
        (lambda design: vlsi_tct.render(design), "what report, optimize.*not a Design"),
        (lambda design: vlsi_tct.write_netlist(design, "a.v"), "optimize returns, not a Design"),
        (lambda _: vlsi_tct.load(3, LIBS, period=1), "netlist must be a path or a list of paths, not 3"),
        (lambda _: vlsi_tct.load(COUNTER, [None], period=1), "each item of libs must be a path"),
        (lambda _: vlsi_tct.load(COUNTER, corners=LIBS, period=1), "corners must be Liberty files by name"),
        (lambda _: vlsi_tct.load(COUNTER, LIBS, period=[1]), "period must be a number in ns"),
        (lambda _: vlsi_tct.load(COUNTER, LIBS, period=1, activity="high"), "activity must be a number"),
        (lambda design: vlsi_tct.optimize(design, dont_use=None), "dont_use must be a string or a list"),
        (lambda design: vlsi_tct.optimize(design, time_limit="9"), "time_limit must be a number"),
        (lambda design: vlsi_tct.optimize(design, progress=True), "progress must be a function"),
        (lambda design: vlsi_tct.report(design, threads=1.5), "threads must be a whole number"),
    ],
)
def test_an_argument_of_the_wrong_kind_says_what_to_pass(counter, call, said):
    with pytest.raises(TypeError, match=said):
        call(counter)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"corners": {"slow": LIBS}}, "in place of libraries"),
        ({"spef": {"slow": "a.spef"}}, "a.spef: this SPEF file is for corner slow, but no corner is named"),
        ({"delay_model": "ccs"}, "not one of auto, lumped, rc"),
        ({"activity": -1}, "zero or more"),
    ],
)
def test_sources_that_do_not_go_together(options, said):
    with pytest.raises(InputError, match=said):
        vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC, **options)


def test_a_result_can_be_timed_and_sized_again(tmp_path, sizing):
    assert vlsi_tct.report(sizing).before.endpoint_slacks == pytest.approx(dict(sizing.after.endpoint_slacks), abs=1e-6)
    again = vlsi_tct.optimize(sizing, effort="low")
    assert again.before.area == sizing.after.area > again.after.area
    vlsi_tct.write_netlist(again, tmp_path / "again.v")
    written = vlsi_tct.report(vlsi_tct.load(tmp_path / "again.v", LIBS, sdc=COUNTER_SDC)).before
    assert (written.area, written.wns_ns) == pytest.approx((again.after.area, again.after.wns_ns), abs=1e-6)


def test_a_result_is_plain_data(sizing):
    copy = pickle.loads(pickle.dumps(sizing))
    assert copy == sizing and dataclasses.asdict(sizing)["after"]["endpoint_slacks"] == dict(copy.after.endpoint_slacks)
    with pytest.raises(TypeError, match="write its netlist"):
        vlsi_tct.report(copy)


def test_endpoint_slacks_have_names(sizing):
    slacks = sizing.after.endpoint_slacks
    assert list(slacks.values()) == sorted(slacks.values()) and len(slacks) == sizing.coverage.endpoints
    assert [slacks[path.points[-1].pin] for path in sizing.after.paths] == [p.slack_ns for p in sizing.after.paths]


def test_a_period_overrides_the_clock_of_an_sdc_file_and_stays_with_the_result(tmp_path):
    stated = vlsi_tct.report(load_design(tmp_path, STAGE, SDC.replace("0.01\n", "0.05\n", 1)))
    write_design(tmp_path, STAGE)
    design = vlsi_tct.load(tmp_path / "design.v", LIBS, sdc=tmp_path / "design.sdc", period="50ps")
    assert vlsi_tct.report(design).before.wns_ns == pytest.approx(stated.before.wns_ns)
    assert vlsi_tct.report(vlsi_tct.optimize(design, method="tct")).clocks[0].period_ns == pytest.approx(0.05)


def test_constraints_from_a_pipe_are_not_lost_when_the_result_is_read_again(tmp_path):
    write_design(tmp_path, STAGE)
    reader, writer = os.pipe()
    os.write(writer, b"set_load 0.2 [all_outputs]\n")
    os.close(writer)
    design = vlsi_tct.load(tmp_path / "design.v", LIBS, sdc=[tmp_path / "design.sdc", f"/dev/fd/{reader}"])
    os.close(reader)
    sizing = vlsi_tct.optimize(design, method="tct")
    assert vlsi_tct.report(sizing).before.paths[0].points[-1].load_pf == pytest.approx(0.2)
