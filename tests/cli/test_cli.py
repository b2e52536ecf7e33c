"""The command line: exit statuses, outputs, messages and signals."""

import gzip
import json
import os
import pty
import re
import signal
import subprocess
import sys

import pytest
from cli_samples import (
    COUNTER,
    COUNTER_FLAGS,
    LIB_FLAGS,
    NESTED_TOP,
    PROGRAM,
    SDC,
    STAGE,
    load_counter,
    write_design,
)

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.cli.console import open_console


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_help_imports_nothing_heavy():
    code = "import sys; from vlsi_tct.cli import build_parser; build_parser().format_help(); print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "vlsi_tct.cli.optimize" in modules
    assert not modules & {"numpy", "numba", "scipy", "matplotlib", "rich", "networkx", "pyslang", "tkinter"}


def test_version():
    assert subprocess.check_output([*PROGRAM, "--version"], text=True) == f"vlsi-tct {vlsi_tct.__version__}\n"


def test_optimize_writes_what_the_api_returns(tmp_path, capsys):
    outputs = ["-o", "out.v.gz", "--json", "out.json", "--report", "out.rpt", "--eco", "eco", "--eco-dialect=innovus"]
    settings = [
        "--objective",
        "leakage",
        "--dont-use",
        "*_X4_L",
        "--dont-touch",
        "g1*",
        "--margin",
        "5ps",
        "--paths=2",
        "--effort=low",
    ]
    assert main(["optimize", *COUNTER_FLAGS, *outputs, *settings]) == 0
    options = {"objective": "leakage", "dont_use": ["*_X4_L"], "dont_touch": ["g1*"], "margin": 0.005, "paths": 2}
    sizing = vlsi_tct.optimize(load_counter(), effort="low", **options)
    assert sizing.swaps
    assert gzip.decompress((tmp_path / "out.v.gz").read_bytes()) == sizing.netlists[str(COUNTER)]
    for name, format in (("out.json", "json"), ("out.rpt", "text"), ("eco", "innovus")):
        assert (tmp_path / name).read_bytes() == vlsi_tct.render(sizing, format)
    shown = capsys.readouterr().out
    assert shown.startswith("Timing ") and "Wrote out.json\n" in shown and "Startpoint" not in shown


def test_every_sizing_flag_reaches_the_api(monkeypatch):
    seen = {}

    def optimize(design, **options):
        seen.update(options)
        raise vlsi_tct.InputError("enough")

    monkeypatch.setattr("vlsi_tct.api.optimize", optimize)
    flags = "--method tct --design-rules keep --effort low --time-limit 7s --threads 1 --no-recovery --same-footprint"
    main(["optimize", *COUNTER_FLAGS, "-o", "out.v", *flags.split()])
    expected = {"method": "tct", "design_rules": "keep", "effort": "low", "time_limit": 7, "threads": 1}
    assert (expected | {"recovery": False, "same_footprint": True}).items() <= seen.items()


def test_period_define_and_wire_cap(tmp_path):
    gate = "`ifdef BIG\nINV_X8_R\n`else\nINV_X1_R\n`endif\n"
    (tmp_path / "a.v").write_text(f"module m(a, y); input a; output y;\n{gate} g (.A(a), .Y(y)); endmodule")

    def timed(*flags):
        assert main(["report", "a.v", *LIB_FLAGS, "--period", "400ps", "--json", "a.json", *flags]) == 0
        return json.loads((tmp_path / "a.json").read_text())

    plain = timed()
    assert plain["clocks"][0]["period_ns"] == pytest.approx(0.4)
    assert timed("--define", "BIG")["before"]["area"] > plain["before"]["area"]
    assert timed("--wire-cap", "5fF")["before"]["wns_ns"] < plain["before"]["wns_ns"]


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 1)])
def test_a_missed_clock_is_said_and_the_netlist_is_written(tmp_path, capsys, flags, status):
    design = write_design(tmp_path, STAGE + NESTED_TOP)
    assert main(["optimize", *design, "-o", "out.v", "--method=tct", *flags]) == status
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("Timing MISSED") and lines[-2:] == [lines[0], "Wrote out.v"]
    assert (tmp_path / "out.v").exists()
    assert main(["report", *design, "--quiet", *flags]) == status
    shown = capsys.readouterr()
    assert shown.out == "" and "Timing MISSED" in shown.err


def test_warnings_go_to_stderr_once_and_into_the_reports(tmp_path, capsys):
    design = write_design(tmp_path, STAGE, SDC + "set_false_path -to [get_ports nobody]\n")
    main(["report", *design, "--json", "a.json", "--report", "a.rpt"])
    warning = next(text for text in json.loads((tmp_path / "a.json").read_text())["warnings"] if "nobody" in text)
    assert capsys.readouterr().err.count(f"warning: {warning}\n") == 1
    assert "nobody" in (tmp_path / "a.rpt").read_text()


def test_several_netlists_go_into_a_folder(tmp_path):
    design = write_design(tmp_path, NESTED_TOP)
    (tmp_path / "stage.v").write_text(STAGE)
    assert main(["optimize", "stage.v", *design, "-o", "sized", "--json", "sized/a.json", "--method=tct"]) == 0
    assert sorted(path.name for path in (tmp_path / "sized").iterdir()) == ["a.json", "design.v", "stage.v"]
    assert (tmp_path / "sized/stage.v").read_text() != STAGE


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-o", "."], "would overwrite an input"),
        (["-o", "new", "--report", "design.sdc"], "would overwrite an input"),
        (["-o", "new", "--json", "more.sdc"], "more.sdc: this output would overwrite an input"),
        (["-o", "new", "--json", "part.vh"], "part.vh: this output would overwrite an input"),
        (["-o", "new", "--json", "a", "--html", "a"], "two outputs"),
        (["-o", "new", "--json", "nowhere/a.json"], "nowhere/a.json: cannot write"),
        (["-o", "more.sdc"], "cannot make the folder"),
        (["-o", "new", "--spef", "absent.spef"], "absent.spef"),
        (["-o", "new", "--top", "nobody"], "nobody"),
        (["-o", "new", "--margin", "soon"], "margin"),
        (["-o", "new", "--clock", "clk"], "goes with a period"),
        (["-o", "new", "--report", "a.rpt", "--json", "/dev/full"], "No space left"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(tmp_path, capsys, flags, message):
    design = write_design(tmp_path, NESTED_TOP, "source more.sdc\n")
    for name, text in {"more.sdc": SDC, "stage.v": f'`include "part.vh"\n{STAGE}', "part.vh": "// empty\n"}.items():
        (tmp_path / name).write_text(text)
    before = files(tmp_path)
    assert main(["optimize", "stage.v", *design, "--method=tct", *flags]) == 2
    (error,) = re.findall(r"(?m)^vlsi-tct: error: .*", capsys.readouterr().err)
    assert message in error
    assert files(tmp_path) == before


@pytest.mark.parametrize(
    "flags", ["--threads 0", "--paths -1", "--time-limit nan", "--corner slow", "--objective speed", "--obj area"]
)
def test_bad_usage_names_the_flag(capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        main(["optimize", *COUNTER_FLAGS, "-o", "out.v", *flags.split()])
    assert flags.split()[0] in capsys.readouterr().err.splitlines()[-1]


def test_an_output_on_stdout_has_it_to_itself_and_what_follows_comes_after_it(tmp_path):
    with open("log", "wb", buffering=0) as log:
        subprocess.run([*PROGRAM, "report", *COUNTER_FLAGS, "--json", "-"], stdout=log, check=True)
        log.write(b"the next command")
    assert json.loads((tmp_path / "log").read_text().removesuffix("the next command"))["top"] == "counter"


def test_a_closed_pipe_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, "report", *COUNTER_FLAGS, "--json", "a.json"], stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and json.loads((tmp_path / "a.json").read_text())


def test_a_full_stdout_is_an_error(tmp_path):
    with open("/dev/full", "w") as full:
        command = [*PROGRAM, "report", *COUNTER_FLAGS, "--json", "a.json"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and done.stderr.endswith("standard output: No space left on device\n")
    assert not files(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("moment", ["reading", "writing"])
def test_a_signal_leaves_no_traceback_and_no_file(tmp_path, number, moment):
    """A pipe holds the program still: it is a library, or it is the last output, with the others already staged."""
    os.mkfifo("pipe")
    flags = ["--lib", "pipe"] if moment == "reading" else ["--html", "pipe"]
    command = [*PROGRAM, "optimize", *COUNTER_FLAGS, "-o", "out.v", "--json", "a.json", "--method=tct", *flags]
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL), **streams) as process:
        with open("pipe", "wb" if moment == "reading" else "rb"):
            assert len(files(tmp_path)) == (1 if moment == "reading" else 3)
            process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == -number and os.listdir() == ["pipe"]


def test_progress_is_live_on_a_terminal():
    ours, theirs = pty.openpty()
    command = [*PROGRAM, "report", *COUNTER_FLAGS, "--report", "a.rpt"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):  # how a terminal says that the program has gone
            while True:
                shown += os.read(ours, 4096)
    os.close(ours)
    assert b"\x1b[" in shown and b"timing" in shown


def test_a_log_gets_few_plain_lines_and_hears_of_compiling_once(capsys):
    import numba

    with open_console(quiet=False) as console:
        for number in range(100):
            console.status("global", f"sweep {number}")
        assert "Compiling" not in (log := capsys.readouterr().err)
        numba.njit(lambda x: x + 1)(1)
        numba.njit(lambda x: x + 2)(1)
    assert re.fullmatch(r"\[ *[\d.]+ s\] global: sweep 0\n", log)
    assert capsys.readouterr().err.count("Compiling") == 1
