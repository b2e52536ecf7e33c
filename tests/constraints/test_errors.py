"""Bad and awkward scripts: messages, lines, encodings and the sandbox."""

import gzip
import os
import random
import re
import subprocess
import sys
import time

import pytest
from sdc_samples import CLOCKS, design_of, quiet, run

from vlsi_tct.constraints.sdc import read_sdc
from vlsi_tct.constraints.tcl import watchdog
from vlsi_tct.constraints.tcl.interpreter import Interpreter
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles


def failure(folder, text):
    with pytest.raises(InputError) as caught:
        run(folder, text)
    return str(caught.value).removeprefix(f"{folder}/")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("set_ouput_delay 1 y", "unknown command 'set_ouput_delay'; did you mean set_output_delay?"),
        ("create_clock -period 1 [get_ports ck]", "source names no port, pin or net (no port matches ck)"),
        ("create_clock clk", "create_clock: -period is missing"),
        ("create_clock -period -1 clk", "-period must be zero, or at least a femtosecond, not -1"),
        ("create_clock -period 1,5 clk", "-period must be a number, not '1,5'"),
        ("create_clock -period nan clk", "-period must be a number"),
        ("create_clock -period 1", "-name is needed"),
        ("create_clock -period 4 -waveform {0 1 2 3} clk", "more than one pulse is not supported"),
        ("create_clock -period 4 -waveform {1} clk", "-waveform must be a rise and a later fall"),
        ("create_generated_clock -source clk f0/Q", "needs -divide_by, -multiply_by, -edges or -combinational"),
        ("create_generated_clock -source clk -edges {3 2 1} f0/Q", "-edges must be in rising order"),
        ("create_generated_clock -source c* -divide_by 2 f0/Q", "-source takes one port or pin, but clk and ck2 match"),
        ("set_input_delay 1 -clock nope a", "-clock names no clock (no clock matches nope)"),
        ("set_input_delay 1 -clock c -level_sensitive a", "-level_sensitive affects timing and is not supported"),
        ("set_input_delay 1 -m a", "-m could be -min or -max"),
        ("set_input_delay 1 -clock", "-clock needs a value"),
        ("set_load 1", "the argument <objects> is missing"),
        ("set_load 1 y z", "too many arguments: 'z' was not expected"),
        ("set_load -1 y", "the load must be at least 0, not -1"),
        ("set_load 1 [get_pins f0/D]", "expected a port or net, not the pin f0/D"),
        ("set_false_path", "needs -from, -through or -to"),
        ("set_false_path -form a", "unknown option -form"),
        ("set_false_path -from [get_nets q]", "not the net q"),
        ("set_multicycle_path 1.5 -to y", "the multiplier must be a whole number"),
        ("set_driving_cell -lib_cell NOPE a", "no lib cell matches NOPE"),
        ("set_driving_cell -lib_cell HA_X1_R a", "HA_X1_R has several outputs: choose one with -pin"),
        ("set_driving_cell -lib_cell INV_X1_R -pin Z a", "INV_X1_R has no pin Z"),
        ("set_case_analysis 2 a", "the value must be 0, 1,"),
        ("set_disable_timing s", "not to the hierarchical cell s"),
        ("set_timing_derate -late -increment 0.1", "-increment affects timing and is not supported"),
        ("set_data_check -from a 1", "needs both -from and -to"),
        ("set_assigned_delay -cell 1", "set_assigned_delay: this command affects timing and is not supported"),
        ("set_wire_load_model -name huge", "no library has a wire load model huge"),
        ("set_wire_load_mode enclosed; set_wire_load_model -name small s", "for the hierarchical cell s alone"),
        ("set_units -time furlong", "-time: 'furlong' is not a value such as"),
        ("current_design sub", "sub is a module inside top"),
        ("get_cells -filter {colour == red}", "the property colour of a cell is not supported"),
        ("get_cells -filter {name ==}", "cannot read the filter 'name ==' at its end"),
        ("get_cells -regexp (", "couldn't compile regular expression"),
        ("set_load $nothing y", 'Tcl error: can\'t read "nothing": no such variable'),
        ("set_load 1 [get_ports {y", "Tcl error: missing close-brace"),
        ("set_load 1 \\", "the file ends in the middle of a command"),
        ("source nothing.sdc", "source: there is no file nothing.sdc"),
        ("source [info script]", "does one source itself?"),
        ("proc again {} {again}; again", "too many nested evaluations"),
        ("exit 1", "the script gave up with exit 1"),
        ("set x " + "[list " * 600, "brackets are nested more than 500 deep"),
        ("get_ports " + "{" * 600 + "a" + "}" * 600, "a list is nested more than 500 deep"),
    ],
    ids=lambda text: text[:40],
)
def test_message(tmp_path, script, message):
    text = failure(tmp_path, CLOCKS + script)
    assert text.startswith("x.sdc:2: ")
    assert message in text


def test_lines_inside_procs_loops_and_sourced_files(tmp_path):
    (tmp_path / "lib.tcl").write_text(
        "\nproc load {value} {\n  foreach port {y z} {\n    set_load $value $port\n  }\n}\n"
    )
    assert failure(tmp_path, "source lib.tcl\nload 1\nload x").startswith("lib.tcl:4: set_load: the load must be")
    assert failure(tmp_path, "foreach i {1} {\n  if 1 {\n    oops\n  }\n}").startswith("x.sdc:3: unknown command")
    assert failure(tmp_path, "\nforeach i {1} {\n\n  set j $k\n}") == (
        'x.sdc:2: Tcl error: can\'t read "k": no such variable (in line 3 of the "foreach" body)'
    )
    (tmp_path / "bad.tcl").write_text("\n\nexpr 1 / 0\n")
    assert failure(tmp_path, "source [file dirname [info script]]/bad.tcl") == "bad.tcl:3: Tcl error: divide by zero"


def test_a_long_file_keeps_its_lines_and_its_commands_whole(tmp_path):
    long_list = "set_false_path -to [list \\\n" + "  y \\\n" * 1500 + "]\n"
    long_proc = "proc late {} {\n" + "  # filler\n" * 2500 + "  set_false_path -to z\n}\n"
    script = "set x 1\n" * 990 + long_list + long_proc + "set x 1\n" * 2000 + "late\n"
    assert [each.place.line for each in run(tmp_path, script)[0].exceptions] == [991, 4994]
    assert failure(tmp_path, script + "expr 1 / 0").startswith("x.sdc:6997: ")
    assert run(tmp_path, "return\n" + script)[0].exceptions == []


def test_a_caught_error_and_an_early_exit_warn(tmp_path):
    found, warnings = run(tmp_path, "catch {set_load x y}\ncatch exit\nset_load 1 y")
    assert found.port_pin_load == {}
    assert warnings == [
        "x.sdc:2: exit ends the constraints here; nothing after it is read",
        "x.sdc:1: set_load: the load must be a number, not 'x' (the script caught this error and went on)",
    ]


SAMPLE = "# r\xe9sum\xe9\ncreate_clock -name c \\\n\t-period 2 clk\nset_false_path -to y\n"


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("latin-1"),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.rstrip().encode(),
        SAMPLE.encode() + b"\x1a",
        gzip.compress(SAMPLE.encode(), mtime=0),
    ],
    ids=["bom", "latin-1", "crlf", "cr", "unended", "ctrl-z", "gzip"],
)
def test_encodings_change_nothing(tmp_path, content):
    folder = tmp_path / "a [f\xf6lder] $x"
    folder.mkdir()
    found = run(folder, content)
    assert found == run(folder, SAMPLE)
    assert found[0].exceptions[0].place == (str(folder / "x.sdc"), 4)


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"none\.sdc: cannot read the file"):
        read_sdc(tmp_path / "none.sdc", design_of(), Warnings())


def test_a_script_may_read_files_and_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("SDC_TEST_PERIOD", "7")
    (tmp_path / "more.sdc").write_bytes(gzip.compress(b"create_clock -name c -period $::env(SDC_TEST_PERIOD) clk"))
    script = """set more [file join [file dirname [file normalize [info script]]] more.sdc]
        if {[file exists $more]} {source -echo $more}
        set ::env(SDC_TEST_PERIOD) 8"""
    found = quiet(tmp_path, script)
    assert (found.clocks[0].period, os.environ["SDC_TEST_PERIOD"]) == (7, "7")
    assert [os.path.basename(file) for file in found.files] == ["x.sdc", "more.sdc"]


@pytest.mark.parametrize(
    "script",
    [
        "exec touch {new}",
        "open {new} w",
        "::open {kept} w",
        "socket",
        "load {kept}",
        "cd {new}",
        "interp create other",
        "after 100000",
        "vwait never",
        "file delete {kept}",
        "file mkdir {new}",
        "file rename {kept} {new}",
        "file copy {kept} {new}",
        "file mtime {kept} 1",
        "::tcl::file::delete {kept}",
    ],
)
def test_a_script_cannot_reach_outside(tmp_path, script):
    kept = tmp_path / "kept"
    kept.write_text("as it was")
    changed = kept.stat().st_mtime
    message = failure(tmp_path, script.format(new=tmp_path / "new", kept=kept))
    assert re.search("not allowed|unknown command", message)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept", "x.sdc"]
    assert (kept.read_text(), kept.stat().st_mtime) == ("as it was", changed)


@pytest.mark.parametrize(
    "script",
    ["while 1 {}", "while 1 {catch {while 1 {}}}", "while 1 {get_ports a}", "proc f {} {tailcall f}; f"],
)
def test_an_endless_loop_is_stopped(tmp_path, monkeypatch, script):
    monkeypatch.setattr(watchdog, "BASE_SECONDS", 0.2)
    assert re.fullmatch(r"x\.sdc:2: stopped after \d+ s: .* endless loop", failure(tmp_path, "\n" + script))


def test_one_endless_command_is_given_up(tmp_path):
    """In a process of its own, since the command goes on."""
    (tmp_path / "x.sdc").write_text("set x [expr 7**100000000]")
    code = f"""from vlsi_tct.constraints.tcl import interpreter, watchdog
watchdog.BASE_SECONDS, interpreter._WATCH_SECONDS = 0.2, 0.05
tcl = interpreter.Interpreter(None, 0, interpreter.InputFiles())
tcl.run([interpreter.Path({str(tmp_path / "x.sdc")!r})], {{}}, {{}})"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60)
    assert done.stderr.endswith("x.sdc: stopped: one Tcl command takes too long or too much memory\n")


def test_the_time_of_our_own_commands_does_not_count(tmp_path, monkeypatch):
    def slow(words):
        end = time.thread_time() + 0.1
        while time.thread_time() < end:
            pass
        calls.append(words)

    monkeypatch.setattr(watchdog, "BASE_SECONDS", 0.2)
    calls, path = [], tmp_path / "x.sdc"
    path.write_text("foreach each {1 2 3 4 5} {slow $each}")
    Interpreter(Warnings(), 0, InputFiles()).run([path], {"slow": slow}, {})
    assert len(calls) == 5


def test_a_growing_value_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "BASE_BYTES", 30 << 20)
    assert "too much memory" in failure(tmp_path, "set x a; for {set i 0} {$i < 28} {incr i} {append x $x}")


VALID = f"""{CLOCKS}set_units -time ns -capacitance pF
create_generated_clock -name g -source [get_ports clk] -master_clock c -edges {{1 3 5}} [get_pins f0/Q]
set period [get_property [get_clocks g] period]
foreach_in_collection port [remove_from_collection [all_inputs -no_clocks] b] {{
  set_input_delay [expr {{$period / 4}}] -clock v -add_delay $port
}}
set_driving_cell -lib_cell NAND2_X1_R -from_pin A -pin Y [get_ports {{d[*]}}]
set_load -wire_load 0.1 [get_nets -of_objects [get_pins -hierarchical g1/Y]]
set_clock_latency -source -early 0.1 [all_clocks]
set_clock_uncertainty -from c -to k 0.1
set_clock_groups -asynchronous -group {{c g}} -group k
set_multicycle_path 2 -from [all_registers -clock c -clock_pins] -through [get_cells -regexp s/t.*] -to f1/D
set_max_delay 1 -reset_path -to [all_fanout -from b -endpoints_only]
set_disable_timing -from A -to Y [get_cells -filter "ref_name =~ INV* && area > 0"]
set_timing_derate -late 1.1 [get_lib_cells -of_objects [get_cells f0]]
set_clock_gating_check -setup 0.1 -high [get_cells s]
set_wire_load_model -name small -library demo_rvt [current_design]
set_max_transition 0.2 -clock_path [get_clocks c]
set_data_check -rise_from a -to [get_pins f1/D] -hold 0.1
set_disable_timing [get_timing_edges -from cb/A -to cb/Y -filter {{sense == positive_unate}}]
set_output_delay -min 0.1 -clock c -reference_pin [get_pins -filter is_clock f0/*] y
set_path_margin 0.1 -to [get_pins -hierarchical -filter {{clock_domains == c && is_data_pin}}]
set_switching_activity -toggle_rate 0.1 -base_clock c [get_nets q]
set sta_crpr_enabled 0; unset_clock_groups -all; delete_clock [get_clocks v]
set_dont_touch [index_collection [get_cells s/*] 1] true
"""


def mutated(rng):
    parts = re.split(r"([\s\[\]{}]+)", VALID)
    words = [
        *parts[::2],
        "{}",
        "-1",
        "1e999",
        "\\",
        '"',
        "\0",
        "\xe9",
        "\U0001f600",
        "*",
        "[get_libs]",
        "[get_pins s/v]",
    ]
    for _ in range(rng.randint(1, 2)):
        at = rng.randrange(0, len(parts), 2) - (rng.random() < 0.1)
        parts[at] = rng.choice([rng.choice(words), rng.choice(words), f"{parts[at]} {rng.choice(words)}", ""])
    text = "".join(parts)
    return text[: rng.randrange(len(text))] if rng.random() < 0.2 else text


def test_mutated_and_cut_scripts_give_a_result_or_a_located_error(tmp_path):
    assert len(run(tmp_path, VALID)[1]) == 1  # of the deleted clock
    rng, outcomes = random.Random(0), set()
    for _ in range(250):
        try:
            run(tmp_path, mutated(rng))
            outcomes.add("result")
        except InputError as error:
            assert error.file == str(tmp_path / "x.sdc")
            outcomes.add("error")
    assert outcomes == {"result", "error"}
