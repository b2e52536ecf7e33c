"""Python code on a second core. Threads take turns at the interpreter, so such a job needs a process of its own.

A fork shares the design without copying it. But it is safe only where we know every thread, so only the program forks,
and only on Linux. Anywhere else a job is done when its result is asked for.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
from collections.abc import Callable
from typing import BinaryIO, Generic, NamedTuple, Self, TypeVar

Result = TypeVar("Result")

_NAME = "vlsi-tct job"
_may_fork = False


def allow_forks() -> None:
    """For the program that owns the process."""
    global _may_fork
    _may_fork = sys.platform == "linux"
    if _may_fork:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if our caller ignores it, no fork's end could be awaited


def is_in_fork() -> bool:
    return multiprocessing.current_process().name == _NAME


def forks_at_work() -> int:
    return sum(child.name == _NAME for child in multiprocessing.active_children())


class _Fork(NamedTuple):
    process: multiprocessing.process.BaseProcess
    outcome: BinaryIO  # a file in memory. A pipe would keep the process, and its copy of the design, until it is read
    is_saved: BinaryIO  # a pipe that gets a byte once that is whole, which is well before the process has ended


class Job(Generic[Result]):
    """`work` must change nothing that the caller needs, and its result must bear pickling.

    If a fork fails in any way the work is done again here, where an error can be reported.
    """

    def __init__(self, work: Callable[[], Result], threads: int) -> None:
        self._work = work
        self._fork: _Fork | None = None
        if _may_fork and threads > 1:
            with contextlib.suppress(OSError):  # no memory or no process to spare
                self._fork = _forked(work)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()

    def detach(self, instead: Callable[[], Result]) -> None:
        """Let go of all that the work reads, which may then change or be freed. `instead` serves if a fork fails."""
        if self._fork:
            self._work = instead
        else:
            self.result()

    def result(self) -> Result:
        if self._fork:
            if self._fork.is_saved.read(1):
                self._fork.outcome.seek(0)
                self._keep(pickle.load(self._fork.outcome))
            self.cancel()
        return self._keep(self._work())

    def _keep(self, result: Result) -> Result:
        self._work = lambda: result
        return result

    def cancel(self) -> None:
        if self._fork:
            fork, self._fork = self._fork, None
            fork.process.kill()
            fork.process.name = ""  # no longer at work, though it takes a moment to end
            fork.outcome.close()
            fork.is_saved.close()


def _forked(work: Callable[[], object]) -> _Fork:
    def save_result() -> None:
        try:
            pickle.dump(work(), outcome)
            outcome.flush()
            signal_saved.write(b"1")
        finally:
            os._exit(0)  # without a traceback

    reader, writer = os.pipe()
    with open(writer, "wb", buffering=0) as signal_saved, contextlib.ExitStack() as on_error:
        is_saved = on_error.enter_context(open(reader, "rb"))
        outcome = on_error.enter_context(open(os.memfd_create(_NAME), "w+b"))
        process = multiprocessing.get_context("fork").Process(target=save_result, name=_NAME, daemon=True)
        process.start()
        on_error.pop_all()
    return _Fork(process, outcome, is_saved)
