"""`vlsi-tct compile`, and its jobs as a workout for the kernels."""

import os
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
from cli_samples import COUNTER_FLAGS, PROGRAM

from vlsi_tct.cli.compiling import processes
from vlsi_tct.core.jit.linking import FORESEEN, foresee
from vlsi_tct.opt.restructure.kernels.truth import support

# Prints the kernels that the jobs neither ran nor compiled into another, and those that they ran with several types.
CENSUS = """
import importlib, pkgutil, sys
import vlsi_tct
from vlsi_tct.cli.compiling import jobs
from vlsi_tct.core.jit.cache import CachedDispatcher
from vlsi_tct.core.jit.fingerprint import _Describer

for name in jobs.JOBS:
    jobs.run(name)
names = [m.name for m in pkgutil.walk_packages(vlsi_tct.__path__, "vlsi_tct.") if not m.name.endswith("__main__")]
values = (value for name in names for value in vars(importlib.import_module(name)).values())
kernels = {value for value in values if isinstance(value, CachedDispatcher)}
reached = _Describer()
reached.describe([kernel for kernel in kernels if kernel.overloads])
assert len(kernels) > 30
for kernel in kernels:
    if kernel.py_func not in reached._seen or len(kernel.overloads) > 1:
        print(kernel.__module__, kernel.__name__, len(kernel.overloads))
"""


@pytest.mark.slow
def test_the_jobs_run_every_kernel_with_one_set_of_types_and_within_its_arrays():
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", CENSUS], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.slow
def test_bounds_checking_reaches_the_pieces_of_a_kernel(tmp_path):
    (tmp_path / "stray.py").write_text(
        "import numpy as np\nfrom vlsi_tct.core.jit import inline, kernel\n"
        "@inline\ndef beyond(values):\n    return values[2]\n"
        "@kernel\ndef outer(values):\n    return beyond(values)\n"
        "outer(np.zeros(4)[:2])\n"
    )
    for checked in ("0", "1"):
        environment = {**os.environ, "NUMBA_BOUNDSCHECK": checked, "NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run([sys.executable, tmp_path / "stray.py"], env=environment, capture_output=True, text=True)
        assert ("IndexError" in done.stderr) == (checked == "1") == bool(done.returncode)


@pytest.mark.slow
def test_the_command_fills_the_cache():
    lines = subprocess.check_output([*PROGRAM, "compile"], text=True).splitlines()
    assert "Ready: restructuring" in lines
    assert any(name.startswith("sweep-") for name in os.listdir(lines[-1].removeprefix("The kernels are in ")))


def test_a_cache_that_cannot_be_written_is_an_error():
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{os.devnull}/cache")
    done = subprocess.run([*PROGRAM, "compile"], env={**os.environ, **nowhere}, capture_output=True, text=True)
    assert done.returncode == 2 and "cannot be written" in done.stderr and "Traceback" not in done.stderr


def test_switching_the_compiler_off_is_refused():
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([*PROGRAM, "report", *COUNTER_FLAGS], env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("vlsi-tct: error: NUMBA_DISABLE_JIT is set")


def test_a_second_process_starts_once_and_only_when_something_is_compiled(monkeypatch, tmp_path):
    monkeypatch.setattr(processes, "_PROGRAM", ("sh", "-c", 'echo "$@" >> "$0"; exec sleep 100', tmp_path / "log"))
    monkeypatch.setattr(processes, "thread_count", lambda threads: threads)
    with processes.compiling_ahead("logic", 2):
        pass
    with processes.compiling_ahead("logic", 1):
        assert numba.njit(lambda: 0)() == 0
    with processes.compiling_ahead("buffers", 2):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
        while not (tmp_path / "log").exists() or not (tmp_path / "log").read_text():
            time.sleep(0.01)
    assert (tmp_path / "log").read_text() == "the proof the rounding closure sizing\n"


@pytest.mark.slow
@pytest.mark.parametrize("is_early", [True, False], ids=["foreseen before it starts", "after"])
def test_the_second_process_compiles_what_is_foreseen(monkeypatch, tmp_path, is_early):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(processes._AHEAD, "logic", [FORESEEN])
    monkeypatch.setattr(processes, "thread_count", lambda threads: threads)
    steps = [lambda: foresee(support, np.uint64(0)), lambda: numba.njit(lambda: 1)()]
    with processes.compiling_ahead("logic", 2):
        for step in steps if is_early else reversed(steps):
            step()
        until = time.monotonic() + 120
        while not list(tmp_path.glob("vlsi-tct/support-*.kernel")):
            assert time.monotonic() < until
            time.sleep(0.05)
