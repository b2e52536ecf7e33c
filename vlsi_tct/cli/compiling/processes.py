"""Jobs side by side. Numba compiles one thing at a time, so each is a process."""

from __future__ import annotations

import contextlib
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from numba.core import event

from vlsi_tct.arguments import thread_count
from vlsi_tct.core.errors import InputError, InternalError
from vlsi_tct.core.forks import is_in_fork
from vlsi_tct.core.jit.cache import folders
from vlsi_tct.core.jit.linking import FORESEEN

# With -P, a file in the user's working folder cannot take the place of a module.
_PROGRAM = (sys.executable, "-P", "-m", "vlsi_tct.cli.compiling.jobs")
# The jobs of a second process: those that need no timer while the first compiles that, and then as a run needs them.
_FIRST, _LAST = ("the proof", "the rounding"), ("closure", "sizing")
_AHEAD = {"buffers": (*_FIRST, *_LAST), "logic": (*_FIRST, FORESEEN, *_LAST)}


def compile_kernels(cores: int, progress: Callable[[str], None]) -> Path:
    """Compile all that the cache lacks, and return its folder. `progress` is told of each job that is done."""
    from vlsi_tct.cli.compiling.jobs import JOBS

    readable, cache = folders()
    if cache is None:
        raise InputError("the kernel cache cannot be written; NUMBA_CACHE_DIR names another folder", readable[0])
    run_jobs(JOBS, cores, progress)
    return cache


def run_jobs(
    names: Iterable[str], cores: int, progress: Callable[[str], None], environment: Mapping[str, str] | None = None
) -> None:
    # A process sleeps while another compiles a kernel that it needs, so there are more of them than cores.
    with ThreadPoolExecutor(2 * cores - 1) as pool:
        jobs = {pool.submit(_run, name, environment): name for name in names}
        try:
            for job in as_completed(jobs):
                job.result()
                progress(jobs[job])
        finally:
            pool.shutdown(cancel_futures=True)


def _run(name: str, environment: Mapping[str, str] | None) -> None:
    done = subprocess.run(
        [*_PROGRAM, name], env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        said = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise InternalError(f"compiling for {name} failed: {said}")


class _Helper(event.Listener):
    """Starts when Numba first compiles, which it does only for a kernel that is not in the cache."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._foreseen = list(names), None
        self._process: subprocess.Popen[bytes] | None = None
        self._sender: threading.Thread | None = None  # a write may wait for the process, and that for a kernel of ours

    def on_start(self, happened: Any) -> None:
        if is_in_fork():
            return
        if happened.kind == FORESEEN:
            self._foreseen = happened.data
        elif self._names and folders().writable:
            command, self._names, nothing = [*_PROGRAM, *self._names], [], subprocess.DEVNULL
            with contextlib.suppress(OSError):  # it would only have saved time
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nothing, stderr=nothing)
        if self._foreseen and self._process and not self._sender:
            self._sender = threading.Thread(target=self._process.communicate, args=[pickle.dumps(self._foreseen)])
            self._sender.start()

    def on_end(self, _event: object) -> None:
        pass

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
        if self._sender:
            self._sender.join()
        elif self._process:
            self._process.communicate()


@contextlib.contextmanager
def compiling_ahead(restructure: str, threads: int | None) -> Iterator[None]:
    """If restructuring has to be compiled, another process does its remapping, and the kernels that come after."""
    helper = _Helper(_AHEAD[restructure] if restructure != "none" and thread_count(threads) > 1 else ())
    try:
        with event.install_listener("numba:compile", helper), event.install_listener(FORESEEN, helper):
            yield
    finally:
        helper.stop()
