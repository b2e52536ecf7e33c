"""Running a program for its wall time and peak memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from typing import NamedTuple

VLSI_TCT = (sys.executable, "-m", "vlsi_tct")


class Run(NamedTuple):
    output: str
    seconds: float
    megabytes: float


def run(command: Sequence[object]) -> Run:
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        log.seek(0)
        if child.returncode:
            raise SystemExit(f"{command[0]} exited with {child.returncode}:\n{log.read()[-2000:]}")
        return Run(log.read(), seconds, usage.ru_maxrss / 1024)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")
