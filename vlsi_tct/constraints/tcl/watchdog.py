"""When a script has run for too long or taken too much."""

from __future__ import annotations

import mmap
import time

BASE_SECONDS = 6.0  # of processor time, so that a busy machine changes no result
BASE_BYTES = 700 << 20  # a value that doubles is stopped before Tcl's own fatal limit of 2 GiB
MAX_PRINTED = 1 << 20

_SECONDS_PER_PIN = 1e-4  # a script may loop over the whole design several times
_SECONDS_PER_LINE = 2e-4
_SECONDS_PER_LINE_AND_PIN = 1e-6  # and each line may search all of it
_BYTES_PER_PIN = 400
_BYTES_PER_LINE = 2000


def _resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return int(file.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


class Watchdog:
    """Allowances grow with the design and the text, so that only a script that does not end can use them up."""

    def __init__(self, pins: int) -> None:
        self.commands = 0  # SDC commands so far; the interpreter counts them
        self._pins = pins
        self._commands_seen = 0
        self._started = self._last_command = time.thread_time()
        self._deadline = self._started + BASE_SECONDS + pins * _SECONDS_PER_PIN
        self._most_bytes = _resident_bytes() + BASE_BYTES + pins * _BYTES_PER_PIN
        self._idle_seconds = BASE_SECONDS
        self._printed = 0

    def allow_lines(self, lines: int) -> None:
        self._deadline += lines * (_SECONDS_PER_LINE + self._pins * _SECONDS_PER_LINE_AND_PIN)
        self._idle_seconds += lines * _SECONDS_PER_LINE / 20  # Tcl compiles a file before it runs any of it
        self._most_bytes += lines * _BYTES_PER_LINE

    def may_print(self, characters: int) -> bool:
        self._printed += characters
        return self._printed <= MAX_PRINTED

    def verdict(self) -> str | None:
        """Why the script must stop now, if it must."""
        now = time.thread_time()
        if self.commands != self._commands_seen:
            self._commands_seen, self._last_command = self.commands, now
        if now > min(self._deadline, self._last_command + self._idle_seconds):
            return f"stopped after {now - self._started:.0f} s: the script seems to be in an endless loop"
        if _resident_bytes() > self._most_bytes:
            return "stopped: the script takes too much memory"
        return None
