"""The manual: its examples run, its links lead somewhere, and it names every flag, key and SDC command."""

import dataclasses
import json
import re
import subprocess
import sys

import pytest
from cli_samples import ROOT, STAGE, load_design, shell_environment

import vlsi_tct
from vlsi_tct import results
from vlsi_tct.cli import main
from vlsi_tct.constraints import sdc

PAGES = {file.stem: file for file in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
NOT_RUN = {"results", "tradeoff"}  # benchmarks are too slow, and test_solve.py runs the other


def page(name):
    return PAGES[name].read_text()


def examples(name):
    """A block in another language, or in none, is only shown."""
    return re.findall(r"(?ms)^```(sh|python|make)\n(.*?)^```", page(name))


@pytest.mark.needs("make", "yosys")
@pytest.mark.parametrize("name", [name for name in PAGES if examples(name) and name not in NOT_RUN])
def test_the_examples_run(tmp_path, name):
    for folder in ("libs", "netlists"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    for language, code in examples(name):
        if language == "make":
            (tmp_path / "Makefile").write_text(code)
        else:
            shell = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
            subprocess.run([*shell, code], cwd=tmp_path, env=shell_environment(tmp_path), check=True, timeout=900)


@pytest.mark.parametrize(
    "command", ["optimize", "report", "compare", "sweep", "makefile", "compile", "export-instance"]
)
def test_every_flag_is_described(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"(?m)^  (?:-\w[^,\n]*, )?(--[\w-]+)", capsys.readouterr().out))
    assert len(flags) > 1 and flags <= set(re.findall(r"--[\w-]+", page("commands")))


def test_every_key_is_described(tmp_path):
    design, keys = load_design(tmp_path, STAGE), set()
    sizing, sweep = (
        vlsi_tct.optimize(design, method="tct"),
        vlsi_tct.sweep(design, start=1, stop=2, points=2, method="tct"),
    )
    for result, format in ((sizing, "json"), (sizing, "metrics"), (sweep, "json")):
        json.loads(vlsi_tct.render(result, format), object_hook=keys.update)
    rare = (results.Entry, results.MoveCount, results.NetViolation, results.PathQuery, results.Restructuring)
    for record in (*rare, results.Rounding, results.Violation):
        keys.update(field.name for field in dataclasses.fields(record))
    assert keys - {"netlists", "slew", "load", "fanout"} <= set(re.findall(r"`(\w+)`", page("reports")))


def test_every_sdc_command_is_described():
    described = set(re.findall(r"`(\w+)`", page("sdc")))
    commands = {*sdc.SKIPPED.split(), *sdc.REFUSED.split(), *(name for table in sdc.TABLES for name in table)}
    spellings = {name: {name, f"{name}s", name.replace("remove_", "unset_")} for name in commands if "::" not in name}
    assert len(spellings) > 100
    assert [name for name, accepted in spellings.items() if not accepted & described] == []


@pytest.mark.parametrize("file", PAGES.values(), ids=PAGES)
def test_links_lead_somewhere(file):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", file.read_text()):
        target = file.parent / name if name else file
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
