"""`vlsi-tct solve`, the docs page and the docstrings do what they show."""

import argparse
import doctest
import gzip
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from vlsi_tct import tct
from vlsi_tct.cli import solve
from vlsi_tct.core.errors import InputError

PAGE = Path(__file__).parents[2] / "docs" / "tradeoff.md"


def run(*words):
    parser = argparse.ArgumentParser()
    solve.add_arguments(parser)
    return solve.run(parser.parse_args(map(str, words)))


@pytest.fixture
def project(tmp_path):
    path = tmp_path / "project.json"
    path.write_text(re.search(r"```json\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1])
    return path


def test_the_pages_command_prints_what_the_page_shows(project, capsys):
    assert run(project, "--method", "lp-rounding") == 0
    assert f"$ vlsi-tct solve project.json --method lp-rounding\n{capsys.readouterr().out}```" in PAGE.read_text(
        "utf-8"
    )


def test_the_pages_python_session(project, monkeypatch):
    monkeypatch.chdir(project.parent)
    failed, tried = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert tried > 0 == failed


@pytest.mark.parametrize("module", ["instance", "solver", "relaxations", "constructions"])
def test_docstring_examples(module):
    failed, tried = doctest.testmod(importlib.import_module(f"vlsi_tct.tct.{module}"))
    assert tried > 0 == failed


def test_every_public_name_is_on_the_page():
    for name in tct.__all__:
        assert getattr(tct, name).__name__ == name
        assert f"`{name}" in PAGE.read_text("utf-8")


def test_json_result_from_a_gzipped_instance(tmp_path):
    instance = tct.Instance({"a\ud800": [(5, 4), (2, 9)], "b": [(1, 3), (4, 1)]}, [("a\ud800", "b")], 6)
    (source := tmp_path / "in.gz").write_bytes(gzip.compress(instance.to_json().encode()))
    assert run(source, "--json", tmp_path / "out.json", "--time-limit", 60) == 0
    assert json.loads((tmp_path / "out.json").read_text()) == {
        "schema_version": 1,
        "status": "optimal",
        "method": "auto",
        "cost": 7,
        "lower_bound": 7,
        "base": 5,
        "ratio": 1,
        "depth": 2,
        "length": 6,
        "deadline": 6,
        "certified": True,
        "critical_path": ["a\ud800", "b"],
        "choice": {"a\ud800": 0, "b": 0},
        "schedule": {"a\ud800": [0, 5], "b": [5, 6]},
    }


def test_an_infeasible_deadline_exits_1_and_shows_the_path(tmp_path, capsys):
    instance = tct.Instance({"a": [(3, 5), (6, 1)], "b": [(4, 4)], "c": [(1, 1)]}, [("a", "b"), ("a", "c")], 6)
    (source := tmp_path / "in.json").write_text(instance.to_json())
    assert run(source, "--json", tmp_path / "out.json") == 1
    verdict, _, _, _, *rows = capsys.readouterr().out.splitlines()
    assert verdict == "Infeasible: at its fastest this path takes 7, and the deadline is 6."
    assert [row.split() for row in rows] == [["a", "0", "3"], ["b", "3", "7"]]
    result = json.loads((tmp_path / "out.json").read_text())
    assert (result["status"], result["cost"], result["critical_path"]) == ("infeasible", None, ["a", "b"])


def test_a_long_table_is_cut_short(tmp_path, capsys):
    (source := tmp_path / "in.json").write_text(tct.Instance({job: [(1, 1)] for job in range(53)}, [], 1).to_json())
    assert run(source) == 0
    assert capsys.readouterr().out.endswith(" 1\n... and 3 more jobs; --json lists them all\n")


def test_an_unproved_ratio_is_said(project, capsys):
    assert run(project, "--time-limit", 0) == 0
    assert "could not be certified" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--time-limit", "-1"], "the time limit must be"),
        (["--seed", "-1"], "the seed must be"),
        (["--method", "hull", "--rounding", "slack"], "--rounding has no effect on --method hull"),
    ],
)
def test_bad_flags_write_nothing(project, flags, message):
    with pytest.raises(InputError, match=message):
        run(project, "--json", project.with_name("out.json"), *flags)
    assert list(project.parent.iterdir()) == [project]


def test_the_result_may_not_replace_the_instance(project):
    with pytest.raises(InputError, match="would overwrite an input"):
        run(project, "--json", project)


def test_the_commands_flags_load_no_solver():
    code = "import sys, vlsi_tct.cli.solve; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
