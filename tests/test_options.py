"""The declared options: the API's signatures and the flags follow them, and values that do not fit are refused."""

import inspect
import math
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import vlsi_tct
from vlsi_tct import InputError
from vlsi_tct.arguments import declared
from vlsi_tct.cli import build_parser, flags, main
from vlsi_tct.options import Settings, Sources

FILES = {"netlist": "a.v", "libs": "a.lib", "period": 1}
PLACED = {**FILES, "lefs": "a.lef", "def_file": "a.def", "wire_rc": "rc.tcl"}
FLAGS = ["a.v", "--lib=a.lib", "--period=1"]
PLACED_FLAGS = [*FLAGS, "--lef=a.lef", "--def=a.def", "--wire-rc=rc.tcl"]
PICOSECONDS = SimpleNamespace(time_unit=0.001)


def settings(files=FILES, **given):
    return Settings.checked(given, Sources.checked(files), PICOSECONDS)


def defaults(function):
    return {name: each.default for name, each in inspect.signature(function).parameters.items()}


def test_the_signatures_have_every_declared_option_with_its_default():
    assert list(defaults(vlsi_tct.load)) == [option.argument for option in declared(Sources).values()]
    assert list(defaults(vlsi_tct.optimize)) == ["design", *declared(Settings), "paths", "progress"]
    assert Sources.checked(defaults(vlsi_tct.load) | FILES) == Sources.checked(FILES)
    assert settings(**defaults(vlsi_tct.optimize)) == Settings()


def test_no_flag_means_the_default():
    arguments = build_parser().parse_args(["optimize", *FLAGS, "-o", "b.v"])
    assert settings(**flags.settings(arguments)) == Settings()


def test_every_file_flag_is_guarded_as_an_input():
    others = ["--sdc=a.sdc", "--spef=a.spef", "--saif=a.saif", "--vcd=a.vcd", "--corner=c=b.lib"]
    found = flags.input_files(build_parser().parse_args(["report", *PLACED_FLAGS, *others]))
    assert sorted(path.suffix for path in found) == [
        ".def",
        ".lef",
        ".lib",
        ".lib",
        ".saif",
        ".sdc",
        ".spef",
        ".tcl",
        ".v",
        ".vcd",
    ]


@pytest.mark.parametrize(
    ("objective", "value", "limit"),
    [
        ("area", "110%", 220),
        ("area", "52.5", 52.5),
        ("area", 7, 7),
        ("power", "12uW", 12e-6),
        ("leakage", " 50 % ", 100),
    ],
)
def test_a_budget_is_a_value_or_a_share(objective, value, limit):
    assert settings(objective=objective, max_cost=value).max_cost.limit(200) == pytest.approx(limit)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"max_cost": "12uW"}, "neither an area"),
        ({"max_cost": "12", "objective": "power"}, "neither a power"),
        ({"max_cost": "%"}, "nor a share"),
        ({"max_cost": "0%"}, "more than zero"),
        ({"max_cost": math.nan}, "more than zero"),
        ({"max_changes": -1}, "zero or more"),
        ({"hold_margin": "-5ps"}, "zero or more"),
        ({"hold_margin": 0.01, "hold": "ignore"}, "no use"),
        ({"hold": "fix"}, "not one of auto, repair, guard, ignore"),
    ],
)
def test_settings_that_do_not_fit(given, said):
    with pytest.raises(InputError, match=said):
        settings(**given)


def test_a_bare_time_is_in_the_librarys_unit():
    assert settings(hold_margin="20").hold_margin == pytest.approx(0.02) == settings(hold_margin=0.02).hold_margin


def test_cost_is_recovered_unless_a_placed_design_has_parasitics():
    routed = {**PLACED, "spef": "a.spef"}
    assert [settings(files).recovery for files in (FILES, PLACED, {**FILES, "spef": "a.spef"}, routed)] == [1, 1, 1, 0]
    assert settings(routed, recovery=True).recovery and not settings(recovery=False).recovery


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["report", *FLAGS, "--def=a.def"], "(--lef) and the wires' values (--wire-rc)"),
        (["report", *FLAGS, "--lef=a.lef"], "a.lef: to estimate wires from this file, also give the wires' values"),
        (["report", *PLACED_FLAGS, "--wire-cap=1fF"], "(--wire-cap) has no use"),
        (["report", "a.v", "--period=1"], "with --lib"),
        (["optimize", *PLACED_FLAGS, "-o", "b.v"], "give --out-def or --eco"),
        (["optimize", *FLAGS, "-o", "b.v", "--out-def=b.def"], "give it with --def"),
        (["optimize", *PLACED_FLAGS, "-o", "b.v", "--out-def=a.def"], "would overwrite an input"),
        (["compare", *PLACED_FLAGS], "has no positions in this placement"),
        (["compare", *PLACED_FLAGS, "--no-baselines", "--against=b.v"], "has no positions in this placement"),
    ],
)
def test_flags_that_do_not_go_together_are_refused_before_any_file_is_read(tmp_path, monkeypatch, capsys, words, said):
    monkeypatch.chdir(tmp_path)
    Path("a.def").write_text("kept")
    assert main(words) == 2 and said in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == ["kept"]


def test_help_imports_nothing_slow():
    code = "import sys, vlsi_tct.cli as cli; cli.build_parser(); print(*{'numpy', 'numba', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
