"""The depfile, as GNU make reads it."""

import os
import subprocess
from pathlib import Path

import pytest
from cli_samples import STAGE, write_design

from vlsi_tct.cli import depfile, main

pytestmark = pytest.mark.needs("make")
NAMES = [form.format(c) for c in "=;|%&$#:*?[()'\"," for form in ("a{}b", "a{}", "{}a")]
NAMES += ["a b", "a\tb", " a", "a\\b", "a[1].v", "k=v; x|y\t50%.sdc", "a:=b", "a+=b", "$(b).v", "caf\u00e9", "export"]


def is_stale(folder):
    """Whether make would run the recipe of `out`."""
    (folder / "Makefile").write_text("out:\n\t@echo remade\ninclude deps\n")
    done = subprocess.run(["make", "-r", "out"], cwd=folder, capture_output=True, text=True, check=True)
    assert not done.stderr
    return "remade" in done.stdout


def touch(path, moment):
    path.touch()
    os.utime(path, (moment, moment))


@pytest.mark.parametrize("name", NAMES)
def test_make_follows_a_source_of_any_name(tmp_path, name):
    (tmp_path / "deps").write_bytes(depfile.rule(Path("out"), [Path(name)]))
    for file, moment in ((name, 100), ("out", 200), ("axb", 300), ("a1.v", 300)):  # a wildcard would match the last two
        touch(tmp_path / file, moment)
    assert not is_stale(tmp_path)
    touch(tmp_path / name, 300)
    assert is_stale(tmp_path)
    (tmp_path / name).unlink()
    assert is_stale(tmp_path)


@pytest.mark.parametrize("name", ["a\nb", "a ", "~", "lib(member)", "a\\", "a\\ b", "a\\b*"])
def test_a_name_that_make_cannot_spell_never_leaves_a_stale_netlist(tmp_path, name):
    (tmp_path / "deps").write_bytes(depfile.rule(Path("out"), [Path(name)]))
    touch(tmp_path / name, 100)
    touch(tmp_path / "out", 200)
    assert is_stale(tmp_path) and depfile.warnings([Path(name)])


def test_the_command_names_a_sourced_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design = write_design(tmp_path, STAGE, "source {v=1;2.sdc}\n")
    Path("v=1;2.sdc").write_text("set_max_delay 1 -to [all_outputs]\n")
    assert main(["optimize", *design, "-o", "out", "--depfile", "deps", "--method=tct"]) == 0
    assert not is_stale(tmp_path)
    touch(Path("v=1;2.sdc"), Path("out").stat().st_mtime + 0.001)
    assert is_stale(tmp_path)
