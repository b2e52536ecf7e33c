"""The manual: its examples run from an install, its generated parts are current, and its links lead somewhere."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys

import jsonschema
import pytest
from cli_samples import ROOT, STAGE, load_design, shell_environment

import vlsi_tct
from vlsi_tct.constraints import sdc

PAGES = {file.stem: file for file in (ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md")))}
NOT_RUN = {"tradeoff"}  # test_solve.py runs that


def page(name):
    return PAGES[name].read_text()


def examples(name):
    """A block in another language, or in none, is only shown."""
    return re.findall(r"(?ms)^```(sh|python|make)\n(.*?)^```", page(name))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder outside the checkout into which pip has installed the package."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name in ("vlsi_tct", "librelane_plugin_vlsi_tct"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--target", site, source]
    subprocess.run(pip, check=True)
    return site


@pytest.mark.slow
@pytest.mark.needs("make", "yosys")
@pytest.mark.parametrize("name", [name for name in PAGES if examples(name) and name not in NOT_RUN])
def test_the_examples_run(tmp_path, installed, name):
    for folder in ("libs", "netlists"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = f"{installed / 'bin'}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": {**shell_environment(tmp_path), "PATH": path, "PYTHONPATH": str(installed)}}
    assert subprocess.check_output(["vlsi-tct", "makefile"], text=True, **options).startswith(str(installed))
    for language, code in examples(name):
        if language == "make":
            (tmp_path / "Makefile").write_text(code)
        else:
            shell = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language]
            subprocess.run([*shell, code], check=True, timeout=900, **options)


def test_the_generated_parts_are_current():
    texts = runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]()
    stale = [path.name for path, text in texts.items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "run python docs/generate.py"


def test_every_stored_result_is_shown_once():
    shown = [
        name for file in PAGES.values() for name in re.findall(r"(?m)^<!-- generated: (\S+) -->", file.read_text())
    ]
    assert sorted(shown) == sorted(["flags", "json", *(file.stem for file in ROOT.glob("benchmarks/results/*.md"))])


@pytest.mark.slow
def test_the_schema_accepts_what_is_written_and_no_missing_key(tmp_path):
    schema, design = json.loads((ROOT / "docs/schema.json").read_text()), load_design(tmp_path, STAGE)
    jsonschema.Draft202012Validator.check_schema(schema)
    for result in (
        vlsi_tct.report(design, check="hold"),
        vlsi_tct.optimize(design, restructure="logic", effort="low"),
        vlsi_tct.compare(design, baselines=False, method="tct"),
        vlsi_tct.sweep(design, start=1, stop=2, points=2, method="tct"),
    ):
        document, kind = json.loads(vlsi_tct.render(result, "json")), type(result).__name__
        jsonschema.validate(document, schema | {"$ref": f"#/$defs/{kind}"})
        assert list(document) == ["schema_version", *schema["$defs"][kind]["properties"]]
        del document["top"]
        assert not jsonschema.Draft202012Validator(schema).is_valid(document)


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
