"""What concerns the process as a whole: signals, the standard streams, and a quick start and exit."""

from __future__ import annotations

import atexit
import contextlib
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import NoReturn, TextIO

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.forks import allow_forks

OWN_FAULT = 70  # EX_SOFTWARE of sysexits.h
CLOSED_PIPE = 141  # as a shell reports SIGPIPE
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def prepare() -> None:
    allow_forks()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads take longer to start than we spend in it
    gc.set_threshold(3_000_000, 10, 10)  # imports and readers make many objects and few cycles
    # Ctrl-C ends the process on the spot: an exception would wait for a kernel, or be lost in a callback from Tcl.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def leave(status: int) -> NoReturn:
    """Exit without taking the compiler and the design apart, object by object."""
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)


@contextlib.contextmanager
def tidy_on_signal() -> Iterator[None]:
    """Let a signal that would end the process run the `finally` clauses inside this block first."""
    received: list[int] = []

    def unwind(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise KeyboardInterrupt

    is_main = threading.current_thread() is threading.main_thread()
    fatal = [number for number in _STOPS if is_main and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def tell(text: str, stream: TextIO | None, end: str = "\n") -> None:
    """Write a line. A reader that has left, as `head` does, is no reason to stop."""
    if stream is None:
        return
    try:
        print(text, end=end, file=stream, flush=True)
    except OSError as error:
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {error.strerror}") from None
