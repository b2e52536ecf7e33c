"""All the jobs, side by side. Numba compiles one thing at a time, so each is a process."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from vlsi_tct.cli.compiling import jobs
from vlsi_tct.core.errors import InputError, InternalError
from vlsi_tct.core.jit.cache import folders


def compile_kernels(cores: int, progress: Callable[[str], None]) -> Path:
    """Compile all that the cache lacks, and return its folder. `progress` is told of each job that is done."""
    readable, cache = folders()
    if cache is None:
        raise InputError("the kernel cache cannot be written; NUMBA_CACHE_DIR names another folder", readable[0])
    # A process sleeps while another compiles a kernel that it needs, so there are more of them than cores.
    with ThreadPoolExecutor(2 * cores - 1) as pool:
        names = {pool.submit(_run, name): name for name in jobs.JOBS}
        try:
            for job in as_completed(names):
                job.result()
                progress(names[job])
        finally:
            pool.shutdown(cancel_futures=True)
    return cache


def _run(name: str) -> None:
    command = [sys.executable, "-m", jobs.__name__, name]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    if done.returncode:
        said = done.stderr.strip().rpartition("\n")[2] or f"exit status {done.returncode}"
        raise InternalError(f"compiling for {name} failed: {said}")
