"""The package as a whole: how its imports run, and that it works once installed."""

import ast
import graphlib
import os
import shutil
import subprocess
import sys

import pytest
from cli_samples import COUNTER_FLAGS, ROOT

PACKAGES = ["vlsi_tct", "librelane_plugin_vlsi_tct"]
# The order in which data flows. Each layer may import those before it.
FLOW = ["core", "formats", "design", "physical", "wires", "constraints", "timing", "power", "tct", "results"]
FLOW += ["arguments", "options", "session", "export", "verify", "opt", "bound", "reports", "runs", "api"]
FLOW += ["studies", "integrations", "cli", "__main__"]
MAY_IMPORT = {name: set(FLOW[:place]) for place, name in enumerate(FLOW)} | {"tct": {"core"}, "results": set()}
FIND_PLUGIN = """
import inspect, librelane
print(inspect.getfile(librelane.steps.Step.factory.get("VlsiTct.Optimize")))
"""
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "vlsi_tct").rglob("*.py")
}


def imports_of(module, with_annotations=True):
    """Our modules that it imports anywhere: in functions too, and perhaps under `if TYPE_CHECKING`."""
    waiting, found = [ast.parse(MODULES[module].read_text())], set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(name if name in MODULES else node.module for name in whole)
        elif with_annotations or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            waiting += ast.iter_child_nodes(node)
    return found & MODULES.keys() - {"vlsi_tct"}


def test_imports_run_one_way():
    layers = {module: module.split(".")[1] for module in MODULES.keys() - {"vlsi_tct"}}
    assert layers and set(layers.values()) <= MAY_IMPORT.keys()
    pairs = [(module, other) for module in layers for other in imports_of(module)]
    assert [(a, b) for a, b in pairs if layers[b] not in {layers[a], *MAY_IMPORT[layers[a]]}] == []


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter({module: imports_of(module, with_annotations=False) for module in MODULES}).prepare()


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of just what the package is built from."""
    folder = tmp_path_factory.mktemp("source")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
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


@pytest.mark.slow
@pytest.mark.needs("git")
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_installed_outside_the_checkout_and_read_only_it_sizes_a_design(origin, source, tmp_path):
    site = tmp_path / "site"
    if origin == "wheel":
        pip("wheel", source, "-w", tmp_path)
    package = next(tmp_path.glob("*.whl")) if origin == "wheel" else f"git+file://{source}"
    pip("install", "--no-compile", "--target", site, package)
    files = [file.relative_to(source) for name in PACKAGES for file in (source / name).rglob("*") if file.is_file()]
    assert [file for file in files if not (site / file).exists()] == []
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
            command, environment = [sys.executable, "-c", FIND_PLUGIN], {**os.environ, "PYTHONPATH": str(site)}
            assert subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).startswith(str(site))
            nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{os.devnull}/cache")
            assert "Timing MISSED" in run("report", *COUNTER_FLAGS, **nowhere)
        assert set(site.rglob("*")) == installed
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
