"""The Tcl command vlsi_tct_optimize."""

import json
import subprocess

import openroad
import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, PROGRAM, shell_environment
from openroad import PRINT_STATE, PROGRAMS, STAND_IN, Layout, loading, printed, recording, state
from placed_samples import PLACED_COUNTER

from vlsi_tct.export.eco.tcl import command

PLACED = Layout(COUNTER, COUNTER_SDC, PLACED_COUNTER.def_file)
SOURCING = command("source", str(openroad.COMMAND_FILE)) + "\n"


def test_the_program_names_the_file():
    assert subprocess.check_output([*PROGRAM, "makefile", "--openroad"], text=True) == f"{openroad.COMMAND_FILE}\n"


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS)
def test_the_database_becomes_the_result_within_the_programs_limits(tmp_path, program):
    kept = [f"g{number}" for number in range(100, 120)]
    script = f"""{loading(program, PLACED)}{SOURCING}
set_dont_use *_L
foreach name {{{" ".join(kept)}}} {{ [[ord::get_db_block] findInst $name] setDoNotTouch 1 }}
[[ord::get_db_block] findNet {{next[3]}}] setDoNotTouch 1
vlsi_tct_optimize -directory {{a [b] $c}} -setup_margin 0.004 --effort low --restructure buffers
puts "@slack [sta::worst_slack -max]"
check_placement
{PRINT_STATE}"""
    output = openroad.run(program, tmp_path, script, shell_environment(tmp_path))
    folder = tmp_path / "a [b] $c"
    report = json.loads((folder / "vlsi-tct.json").read_text())
    assert report["edits"] and report["after"]["wns_ns"] > report["before"]["wns_ns"] and report["margin_ns"] == 0.004
    changes = [*report["swaps"], *report["edits"]]
    assert not any(change["new_cell"].endswith("_L") or change["instance"] in kept for change in changes)
    result = Layout(folder / "result.v", COUNTER_SDC, folder / "result.def")
    assert state(output) == state(openroad.run(program, tmp_path, loading(program, result) + PRINT_STATE))
    if program != STAND_IN:
        assert float(printed(output, "slack")[0]) == pytest.approx(report["after"]["wns_ns"], abs=2e-3)


def calls(folder, script, is_placed=True):
    """What OpenROAD printed, and the words of each run of a vlsi-tct that changes nothing."""
    layout = openroad.small_layout(folder)
    loaded = loading(STAND_IN, layout if is_placed else layout._replace(def_file=None), libs=())
    text = f"{loaded}{SOURCING}read_liberty {LIBS[0]}\n{script}"
    output = openroad.run(STAND_IN, folder, text, recording(folder))
    return output, openroad.recorded(output)


def test_each_corner_has_its_libraries_and_routed_wires(tmp_path):
    script = """define_corners slow fast; set has_routes 1
read_liberty -corner slow s1.lib; read_liberty s2.lib -corner slow
catch vlsi_tct_optimize message; puts "@said $message"
vlsi_tct_optimize -corner_libs {fast f.lib}"""
    output, [words] = calls(tmp_path, script)
    assert "libraries of corner fast are not known" in printed(output, "said")[0]
    named = [word.replace(f"{tmp_path}/", "") for word in words if word.startswith(("--corner", "--spef", "--lib"))]
    libs = ["--corner=slow=s1.lib", "--corner=slow=s2.lib", "--corner=fast=f.lib"]
    assert named == libs + [f"--spef={name}=vlsi-tct/routes_{name}.spef" for name in ("slow", "fast")]


@pytest.mark.parametrize(
    ("slacks", "passes"),
    [("0.1", 1), ("-0.1 0.01", 1), ("-0.1 -0.02 0.01", 2), ("-0.1 -0.09", 1), ("-8 -3 -1 -0.4 -0.1", 4)],
)
def test_on_routes_it_repairs_again_while_that_helps(tmp_path, slacks, passes):
    output, runs = calls(tmp_path, f"set has_routes 1; set setup_slacks {{{slacks}}}; vlsi_tct_optimize")
    assert len(runs) == passes and ("--margin=0.010000ns" in runs[0]) == slacks.startswith("-")
    last = ["grt::start_incremental", "grt::end_incremental", "estimate_parasitics -global_routing"]
    assert printed(output, "call")[-3:] == last


def test_a_miss_that_only_the_new_routes_cause_makes_it_aim_further(tmp_path):
    script = "set has_routes 1; set setup_slacks {-0.1 -0.2 0.01}; set env(EXPECTED_SLACK) 0.01; vlsi_tct_optimize"
    margins = [word for words in calls(tmp_path, script)[1] for word in words if word.startswith("--margin")]
    assert margins == ["--margin=0.010000ns", "--margin=0.100000ns"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("6e6 1.2e-10", "-layer metal3"),
        ("4e6 1.3e-10", "-layers {metal3 metal4}"),
        ("5e6 1.1e-10", "-resistance 0.005 -capacitance 0.00011"),
    ],
)
def test_wire_values_are_traced_to_their_layers(tmp_path, values, expected):
    script = f"lassign {{{values}}} wires(signal_resistance) wires(signal_capacitance); vlsi_tct_optimize"
    _, [words] = calls(tmp_path, script, is_placed=False)
    assert f"set_wire_rc -signal {expected}\n" in (tmp_path / "vlsi-tct/wire_rc.tcl").read_text()
    assert {"--lef", "--wire-rc", "--def"} & {word.partition("=")[0] for word in words} == {"--lef", "--wire-rc"}


@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("vlsi_tct_optimize -verbose", "-verbose is not one of"),
        ("vlsi_tct_optimize -setup_margin", "needs a value"),
        ("vlsi_tct_optimize -hold_margin -1", "cannot be -1"),
        ("vlsi_tct_optimize --dont-touch >out", "for a redirection"),
        ("set wires(signal_capacitance) 0; vlsi_tct_optimize", "call set_wire_rc first"),
        ("set env(VLSI_TCT) false; vlsi_tct_optimize", "Its changes were not made"),
    ],
)
def test_what_cannot_work_is_an_error(tmp_path, script, said):
    output, runs = calls(tmp_path, f'catch {{{script}}} message; puts "@said $message"')
    assert said in printed(output, "said")[0] and not runs
