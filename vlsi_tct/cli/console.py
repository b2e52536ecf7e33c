"""Progress and warnings, on standard error."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from vlsi_tct.cli.process import tell
from vlsi_tct.core.forks import is_in_fork

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 10  # between two lines of one stage


class Console:
    """A terminal gets one live line. A log gets a line for each new stage, and a few more in a long one."""

    def __init__(self, live: Progress | None, quiet: bool) -> None:
        self._live, self._quiet = live, quiet
        self._said: set[str] = set()
        self._logged: dict[str, float] = {}
        self._start = time.monotonic()

    def status(self, stage: str, detail: str = "") -> None:
        text, now = f"{stage}: {detail}" if detail else stage, time.monotonic()
        if self._live:
            self._live.update(self._live.task_ids[0], description=text)
        elif not self._quiet and now - self._logged.get(stage, -math.inf) >= _LOG_SECONDS:
            self._logged[stage] = now
            tell(f"[{now - self._start:6.1f} s] {text}", sys.stderr)

    def note(self, text: str) -> None:
        if not self._quiet:
            self._say_once(text)

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self._say_once(f"warning: {warning}")

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            if self._live:
                self._live.console.out(text, highlight=False)
            else:
                tell(text, sys.stderr)


@contextlib.contextmanager
def open_console(quiet: bool) -> Iterator[Console]:
    is_terminal = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    with _live_line() if is_terminal and not quiet else contextlib.nullcontext() as live:
        console = Console(live, quiet)
        with _on_compile(lambda: console.note("Compiling the kernels. This happens once: later runs start at once.")):
            yield console


@contextlib.contextmanager
def _live_line() -> Iterator[Progress]:
    from rich import console, progress

    columns = progress.SpinnerColumn(), progress.TimeElapsedColumn()
    text = progress.TextColumn("{task.description}", markup=False)
    screen = console.Console(stderr=True)
    with progress.Progress(*columns, text, console=screen, transient=True, redirect_stdout=False) as live:
        screen.show_cursor()  # a signal would leave it hidden
        live.add_task("starting", total=None)
        yield live


def _on_compile(announce: Callable[[], None]) -> contextlib.AbstractContextManager[object]:
    """Numba sends this event only for a kernel that is not in its cache."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _event: object) -> None:
            if not is_in_fork():
                announce()

        def on_end(self, _event: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
