"""Python code on a second core. Threads take turns at the interpreter, so such a job needs a process of its own.

A fork shares the design without copying it. But it is safe only where we know every thread, so only the program forks,
and only on Linux. Anywhere else a job is done when its result is asked for.
"""

from __future__ import annotations

import multiprocessing
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Result = TypeVar("Result")

_NAME = "vlsi-tct job"
_may_fork = False


def allow_forks() -> None:
    """For the program that owns the process."""
    global _may_fork
    _may_fork = sys.platform == "linux"


def is_in_fork() -> bool:
    return multiprocessing.current_process().name == _NAME


def forks_at_work() -> int:
    return sum(child.name == _NAME for child in multiprocessing.active_children())


class Job(Generic[Result]):
    """`work` must change nothing that the caller needs, and its result must bear pickling."""

    def __init__(self, work: Callable[[], Result], threads: int) -> None:
        self._work = work
        self._fork: tuple[multiprocessing.process.BaseProcess, Connection] | None = None
        if _may_fork and threads > 1:
            try:
                self._start()
            except OSError:  # no memory or no process to spare
                self._fork = None

    def _start(self) -> None:
        context = multiprocessing.get_context("fork")
        reader, writer = context.Pipe(duplex=False)
        with writer:
            process = context.Process(target=self._send_result, args=[reader, writer], name=_NAME, daemon=True)
            process.start()
        self._fork = process, reader

    def _send_result(self, reader: Connection, writer: Connection) -> None:
        reader.close()  # or else a long result would wait for ever if the program is killed
        try:
            writer.send(self._work())
        except BaseException:
            return  # `result` does the work again, and so raises the error where it can be reported

    def result(self) -> Result:
        try:
            if self._fork:
                found: Result = self._fork[1].recv()
                return found
        except (EOFError, OSError):
            pass
        finally:
            self.cancel()
        return self._work()

    def cancel(self) -> None:
        if self._fork:
            (process, reader), self._fork = self._fork, None
            process.kill()
            reader.close()
