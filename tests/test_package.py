"""The package as a whole: how its imports run, and that it works once installed."""

import ast
import os
import shutil
import subprocess
import sys

import pytest
from cli_samples import COUNTER_FLAGS, ROOT

SHARED = {"arrays", "errors", "units", "files", "jit"}
LOWER = ["formats", "design", "constraints", "timing"]
API = ["inputs", "summary", "pipeline"]
MAY_IMPORT = {
    **{name: {*SHARED, *LOWER[:place]} for place, name in enumerate(LOWER)},
    **{name: {*SHARED, *LOWER, "tct", "sizing", "results", *API[:place]} for place, name in enumerate(API)},
    **dict.fromkeys(SHARED, frozenset(["errors"])),
    "tct": {"errors", "arrays", "jit"},
    "sizing": {*SHARED, *LOWER, "tct"},
    "results": set(),
    "reports": {"errors", "results"},
    "flow": {*SHARED, *LOWER, "sizing", "results", *API},
}


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT))
def test_imports_run_one_way(layer):
    files = [*(ROOT / "vlsi_tct").glob(f"{layer}.py"), *(ROOT / "vlsi_tct").glob(f"{layer}/**/*.py")]
    nodes = [
        node for file in files for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.ImportFrom)
    ]
    names = [f"{node.module}.{alias.name}".split(".") for node in nodes for alias in node.names]
    assert files and {name[1] for name in names if name[0] == "vlsi_tct"} <= {layer, "__version__", *MAY_IMPORT[layer]}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of just what the package is built from."""
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "vlsi_tct", folder / "vlsi_tct", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Test"]):
        subprocess.run(["git", *command], cwd=folder, check=True)
    return folder


def pip(*words):
    subprocess.run(
        [sys.executable, "-m", "pip", "-q", *map(str, words), "--no-deps", "--no-build-isolation"], check=True
    )


@pytest.mark.needs("git")
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_outside_the_checkout_and_read_only_it_sizes_a_design(origin, source, tmp_path):
    site = tmp_path / "site"
    if origin == "wheel":
        pip("wheel", source, "-w", tmp_path)
    package = next(tmp_path.glob("*.whl")) if origin == "wheel" else f"git+file://{source}"
    pip("install", "--no-compile", "--target", site, package)
    for file in list(site.rglob("__init__.py")):
        file.with_name("__pycache__").touch()  # permissions do not stop root, but a file in the folder's place does
    installed = set(site.rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", site], check=True)

    def run(*words, **variables):
        command = [sys.executable, site / "bin/vlsi-tct", *words]
        environment = {**os.environ, "PYTHONPATH": str(site), **variables}
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    try:
        assert run("makefile").startswith(str(site)) and os.path.isfile(run("makefile").strip())
        flags = ["--method", "tct", "--strict", "-o", "sized.v", "--html", "sized.html"]
        assert "Timing met" in run("optimize", *COUNTER_FLAGS, *flags)
        if origin == "wheel":
            nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{os.devnull}/cache")
            assert "Timing MISSED" in run("report", *COUNTER_FLAGS, **nowhere)
        assert set(site.rglob("*")) == installed
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
