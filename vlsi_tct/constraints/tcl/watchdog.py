"""When a script has run for too long or taken too much."""

from __future__ import annotations

import threading
import time

import psutil

BASE_SECONDS = 6.0  # of Tcl's own processor time, so that neither a busy machine nor a slow query changes a result
BASE_COMMANDS = 200_000
BASE_BYTES = 700 << 20  # a value that doubles is stopped before Tcl's own fatal limit of 2 GiB
MAX_PRINTED = 1 << 20

_SECONDS_PER_PIN = 1e-4  # a script may loop over the whole design several times
_SECONDS_PER_LINE = 2e-4
_SECONDS_PER_LINE_AND_PIN = 1e-6  # and each line may handle a list of all of it
_COMMANDS_PER_PIN_OR_LINE = 100
_BYTES_PER_PIN = 400
_BYTES_PER_LINE = 2000


class Watchdog:
    """Allowances grow with the design and the text, so that only a script that does not end can use them up.

    It is made by the thread that runs the script. Any thread may ask for a verdict.
    """

    def __init__(self, pins: int) -> None:
        self._pins = pins
        has_clock = hasattr(time, "pthread_getcpuclockid")
        self._clock = time.pthread_getcpuclockid(threading.get_ident()) if has_clock else time.CLOCK_PROCESS_CPUTIME_ID
        self._spent = 0.0  # by Tcl, up to the last SDC command
        self._resumed: float | None = time.clock_gettime(self._clock)  # None while an SDC command runs
        self._seconds = BASE_SECONDS + pins * _SECONDS_PER_PIN
        self._idle_seconds = self._seconds  # between two SDC commands
        self._commands_left = BASE_COMMANDS + pins * _COMMANDS_PER_PIN_OR_LINE
        self._process = psutil.Process()
        self._most_bytes = self._process.memory_info().rss + BASE_BYTES + pins * _BYTES_PER_PIN
        self._printed = 0

    def allow_lines(self, lines: int) -> None:
        self._seconds += lines * (_SECONDS_PER_LINE + self._pins * _SECONDS_PER_LINE_AND_PIN)
        self._idle_seconds += lines * _SECONDS_PER_LINE / 20  # Tcl compiles a file before it runs any of it
        self._commands_left += lines * _COMMANDS_PER_PIN_OR_LINE
        self._most_bytes += lines * _BYTES_PER_LINE

    def pause(self) -> None:
        """An SDC command starts. Its time is ours, not the script's."""
        resumed, self._resumed = self._resumed, None
        self._commands_left -= 1
        if resumed is not None:
            self._spent += time.clock_gettime(self._clock) - resumed

    def resume(self) -> None:
        self._resumed = time.clock_gettime(self._clock)

    @property
    def is_in_tcl(self) -> bool:
        return self._resumed is not None

    def may_print(self, characters: int) -> bool:
        self._printed += characters
        return self._printed <= MAX_PRINTED

    def verdict(self) -> str | None:
        """Why the script must stop now, if it must."""
        spent, now, resumed = self._spent, time.clock_gettime(self._clock), self._resumed
        idle = 0.0 if resumed is None else now - resumed
        if spent + idle > self._seconds or idle > self._idle_seconds or self._commands_left < 0:
            return f"stopped after {spent + idle:.0f} s: the script seems to be in an endless loop"
        if self._process.memory_info().rss > self._most_bytes:
            return "stopped: the script takes too much memory"
        return None
