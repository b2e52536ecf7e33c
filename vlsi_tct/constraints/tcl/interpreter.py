"""A safe Tcl interpreter whose extra commands are Python functions.

Scripts run in a safe child of a private Tcl interpreter. The child reaches the outside only through aliases.
Both live in a thread of their own, which can be given up if Tcl stays too long inside one command.
"""

from __future__ import annotations

import contextlib
import difflib
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from vlsi_tct.constraints.records import Place
from vlsi_tct.constraints.tcl.sources import GO_ON, pieces, plain_file, script_text
from vlsi_tct.constraints.tcl.watchdog import Watchdog
from vlsi_tct.core.errors import InputError, Warnings
from vlsi_tct.core.files import InputFiles

Command = Callable[[Sequence[str]], object]  # returns None, a string, a number or a list of them

MAX_SOURCE_DEPTH = 32
_TICK_MS = 10
_WATCH_SECONDS = 0.25
_PREFIXES = re.compile(r"(?:::)?(?:(?:dc|sta)::)?")  # Cadence's tools write dc::set_load
_SOURCE_FLAGS = ("-echo", "-verbose", "-e", "-v", "-quiet")
_BUS_SUBSCRIPT = re.compile(r"[\d*?]+|\d+:\d+")
_UNSAFE = ("after", "cd", "chan", "exec", "glob", "interp", "load", "open", "socket", "update", "vwait", "zlib")
_READING_FILE_COMMANDS = (
    "dirname executable exists extension isdirectory isfile join mtime nativename normalize pathtype readable"
    " readlink rootname separator size split tail type writable"
)


class CommandError(Exception):
    """A command cannot be carried out. The interpreter adds its name, file and line."""


class _Exit(Exception):
    """The script ended itself."""


def _new_tcl() -> Any:
    try:
        import tkinter
    except ImportError:
        raise InputError("reading SDC needs Python's tkinter module: install the python3-tk package") from None

    class Bare(tkinter.Tk):
        def readprofile(self, baseName: str, className: str) -> None:
            """Run no start-up files from the home folder."""

    try:
        return Bare(useTk=False).tk
    except tkinter.TclError as error:
        raise InputError(f"Tcl does not start; reinstall the python3-tk package ({error})") from None


def _find_script(name: str, folder: Path) -> Path | None:
    """In the working folder, or else in the `folder` of the script that sources it."""
    named = Path(os.path.expanduser(name))
    return next(filter(os.path.isfile, (named, folder / named)), None)


class Interpreter:
    """Runs scripts. Tcl exists only during `run`, because the thread that made it must also free it."""

    def __init__(self, warnings: Warnings, design_size: int, files: InputFiles) -> None:
        self._files = files  # also remembers all else that a script asks of the world outside
        self.texts: dict[str, str] = {}  # of every file that was read
        self._warnings = warnings
        self._silenced = False
        self._design_size = design_size
        self._watchdog = Watchdog(design_size)
        self._last_variables: dict[str, str] = {}
        self._tcl: Any = None
        self._commands: dict[str, Command] = {}
        self._sourcing: list[Path] = []
        self._origins: dict[str, tuple[str, int]] = {}  # of each file that Tcl reads: the user's, and the lines before
        self._failures: list[InputError] = []  # Tcl's error code holds an index into these
        self._fatal: BaseException | None = None  # what ends the script, whatever it catches

    def run(self, paths: Sequence[Path], commands: Mapping[str, Command], variables: Mapping[str, str]) -> None:
        """Run the files in order, with these global variables set."""
        contents = [self._files.read(path) for path in paths]
        own = {"puts": self._puts, "echo": self._echo, "file": self._file, "exit": self._exit, "unknown": self._unknown}
        sourcing = dict.fromkeys(("source", "include", "read_sdc"), self._source)
        self._commands = {**commands, **own, **sourcing, "pwd": self._pwd, "::tcl::info::script": self._script}
        errors: list[BaseException] = []
        started, ended = threading.Event(), threading.Event()

        def work() -> None:
            try:
                self._watchdog = Watchdog(self._design_size)
                started.set()
                self._run_files(list(zip(paths, contents, strict=True)), variables)
            except BaseException as error:
                errors.append(error)
            ended.set()

        threading.Thread(target=work, name="sdc", daemon=True).start()
        self._wait(started, ended)
        for error in errors:
            raise error
        for failure in self._failures:
            self._warnings.add("errors that the SDC caught", f"{failure} (the script caught this error and went on)")

    def variables(self, pattern: str) -> dict[str, str]:
        """The global scalars whose names match a glob: as they are now, or as the scripts left them."""
        if self._tcl is None:
            return {name: value for name, value in self._last_variables.items() if fnmatchcase(name, pattern)}
        try:
            words = [str(word) for word in self._tcl.splitlist(self._tcl.call("scalars", pattern))]
        except sys.modules["tkinter"].TclError as error:
            raise InputError(f"Tcl error: {error}", next(reversed(self.texts))) from None
        return dict(zip(words[::2], words[1::2], strict=True))

    def split(self, text: str) -> tuple[str, ...]:
        """The elements of a Tcl list."""
        try:
            return self._tcl.splitlist(text)
        except sys.modules["tkinter"].TclError:
            raise CommandError(f"{text[:80]!r} is not a well-formed list") from None

    def search(self, regexp: str, names: Sequence[str], nocase: bool) -> list[int]:
        """The positions of the names that a regular expression matches from end to end."""
        try:
            found = self._tcl.call("lsearch", "-all", "-regexp", *["-nocase"] * nocase, tuple(names), f"^(?:{regexp})$")
        except sys.modules["tkinter"].TclError as error:
            raise CommandError(f"{regexp[:80]!r}: {error}") from None
        return [int(str(index)) for index in self._tcl.splitlist(found)]

    def place(self) -> Place:
        """Where the running command stands."""
        found = self._tcl.splitlist(self._tcl.call("place"))
        if found and str(found[0]) in self._origins:
            file, lines_before = self._origins[str(found[0])]
            return Place(file, lines_before + int(found[1]))
        return Place(str(self._sourcing[-1]))

    def warn(self, topic: str, message: str) -> None:
        self._warnings.add(topic, message, *self.place())

    def _wait(self, started: threading.Event, ended: threading.Event) -> None:
        """Tcl looks at its limits between commands. One like `expr 7**100000000` can only be left to itself."""
        try:
            overdue = 0
            while not ended.wait(_WATCH_SECONDS):
                with contextlib.suppress(OSError):  # the thread has just ended, and its clock with it
                    overdue += started.is_set() and self._watchdog.verdict() is not None
                if overdue > 4 and self._watchdog.is_in_tcl:
                    file = next(reversed(self._sourcing.copy()), None)
                    raise InputError("stopped: one Tcl command takes too long or too much memory", file)
        except BaseException as error:  # Ctrl-C too
            self._fatal = self._fatal or error
            self._commands = {}  # so that the thread does not keep the design
            raise

    def _run_files(self, files: list[tuple[Path, bytes]], variables: Mapping[str, str]) -> None:
        self._tcl = _new_tcl()
        try:
            self._start(variables)
            for path, content in files:
                self._run_file(path, content)
            self._last_variables = self.variables("sta_*") | self.variables("timing_*")
        finally:
            self._close()

    def _run_file(self, path: Path, content: bytes) -> None:
        try:
            self._evaluate(path, content)
        except InputError:
            if self._fatal is None:
                raise
        if self._fatal is not None and not isinstance(self._fatal, _Exit):
            raise self._fatal
        if self._fatal is not None:  # `exit` ends one file only
            self._fatal = None
            self._tick()

    def _start(self, variables: Mapping[str, str]) -> None:
        self._tcl.createcommand("python", self._dispatch)
        self._tcl.createcommand("tick", self._tick)
        self._tcl.eval(Path(__file__).with_name("sandbox.tcl").read_text())
        pairs = self._files.recall("environment", os.environ.copy).items()
        environment = [text.encode(errors="replace").decode() for pair in pairs for text in pair]
        self._tcl.call("start", tuple(self._commands), _UNSAFE, tuple(environment))
        for name, value in variables.items():
            self._tcl.call("interp", "eval", "sdc", ("set", name, value))
        self._tick()

    def _close(self) -> None:
        self._tcl.eval("catch {interp delete sdc}; catch {rename python {}}; catch {rename tick {}}")
        self._tcl = None
        self._commands = {}

    def _dispatch(self, name: str, *words: str) -> object:
        self._watchdog.pause()
        try:
            if self._fatal is not None:
                raise self._fatal
            result = self._commands[name](words)
            return "" if result is None else result
        except CommandError as error:
            self._fail(InputError(str(error) if name == "unknown" else f"{name}: {error}", *self.place()))
        except InputError as error:
            self._fail(error)
        except BaseException as error:
            self._fatal = self._fatal or error
            self._tcl.call("allow", 1)  # the child cannot catch the error of a limit
            self._tcl.globalsetvar("failure", ("stopped", "fatal"))
        finally:
            self._watchdog.resume()
        return ""

    def _fail(self, error: InputError) -> None:
        self._tcl.globalsetvar("failure", (str(error), len(self._failures)))
        self._failures.append(error)

    def _tick(self) -> str:
        """Tcl calls this when the child's time limit is up, and stops the child unless the limit has moved."""
        if self._fatal is None and (reason := self._watchdog.verdict()):
            self._fatal = CommandError(reason)
        if self._fatal is None:
            self._tcl.call("allow", int(time.time() * 1000) + _TICK_MS)
        return ""

    def _evaluate(self, path: Path, content: bytes) -> str:
        text = script_text(content, path)
        if str(path) not in self.texts:
            self.texts[str(path)] = text
            self._watchdog.allow_lines(text.count("\n"))
        self._sourcing.append(path)
        try:
            for piece, before in pieces(text, lambda piece: bool(int(self._tcl.call("info", "complete", piece)))):
                if (result := self._evaluate_piece(path, piece, before)) != GO_ON:
                    break
        finally:
            self._sourcing.pop()
        return result

    def _evaluate_piece(self, path: Path, piece: str, lines_before: int) -> str:
        with plain_file(path, piece.encode()) as plain:
            self._origins[str(self._tcl.call("file", "normalize", plain))] = str(path), lines_before
            self._watchdog.resume()
            failed, result, code, trace = map(str, self._tcl.splitlist(self._tcl.call("evaluate", plain)))
        if int(failed):
            lines = re.findall(r'\(file ".*" line (\d+)\)', trace)
            if inner := re.search(r'\n    \((procedure "[^"\n]*"|"\w+" body) line (\d+)\)', trace):
                result = f"{result[:300]} (in line {inner[2]} of the {inner[1]})"
            raise self._error(path, lines_before + int(lines[-1]) if lines else None, result, code)
        return result

    def _error(self, path: Path, line: int | None, message: str, code: str) -> InputError:
        if isinstance(self._fatal, CommandError):
            self._fatal = InputError(str(self._fatal), path, line)
        ours = re.fullmatch(r"SDC (\d{1,9})", code)
        if ours and int(ours[1]) < len(self._failures):
            return self._failures[int(ours[1])]
        return InputError(f"Tcl error: {message[:400]}", path, line)

    def _source(self, words: Sequence[str]) -> str:
        names = [word for word in words if word not in _SOURCE_FLAGS]
        if len(names) != 1 and not (len(names) == 3 and names[0] == "-encoding"):
            raise CommandError("expects one file name")
        if len(self._sourcing) >= MAX_SOURCE_DEPTH:
            raise CommandError(f"files are nested more than {MAX_SOURCE_DEPTH} deep; does one source itself?")
        name, folder = names[-1].replace("\0", ""), self._sourcing[-1].parent
        path = self._files.recall(("source", name, folder), lambda: _find_script(name, folder))
        if path is None:
            raise CommandError(f"there is no file {names[-1]}")
        return self._evaluate(path, self._files.read(path))

    def _pwd(self, words: Sequence[str]) -> object:
        return self._ask_outside("pwd", *words)

    def _ask_outside(self, *words: str) -> object:
        """Run a Tcl command that looks at the file system, unless an earlier reading of the script has."""

        def ask() -> object:
            try:
                answer = self._tcl.call(*words)
            except sys.modules["tkinter"].TclError as error:
                raise CommandError(str(error)) from None
            if isinstance(answer, tuple):  # a Tcl object must not outlive its thread
                return tuple(map(str, answer))
            return answer if isinstance(answer, int) else str(answer)

        return self._files.recall(words, ask)

    def _script(self, words: Sequence[str]) -> str:
        return str(self._sourcing[-1])

    def _file(self, words: Sequence[str]) -> object:
        allowed = [name for name in _READING_FILE_COMMANDS.split() if words and name.startswith(words[0])]
        if len(allowed) != 1:
            raise CommandError(f"{' '.join(words[:1])!r} is not allowed in SDC, only: {_READING_FILE_COMMANDS}")
        if allowed == ["mtime"] and len(words) > 2:
            raise CommandError("setting a file's time is not allowed in SDC")
        return self._ask_outside("file", allowed[0], *words[1:])

    def _puts(self, words: Sequence[str]) -> None:
        unended = len(words) > 1 and words[0] == "-nonewline"
        if not words or words[unended:-1] not in ((), ("stdout",), ("stderr",)):
            raise CommandError("expects one string, for stdout or stderr")
        self._print(words[-1] + ("" if unended else "\n"))

    def _echo(self, words: Sequence[str]) -> None:
        self._print(" ".join(words) + "\n")

    def _print(self, text: str) -> None:
        if self._watchdog.may_print(len(text)):
            with contextlib.suppress(OSError, ValueError, AttributeError):
                sys.stderr.write(text)
        elif not self._silenced:
            self._silenced = True
            self.warn("output", "the script prints too much; the rest of its output is dropped")

    def _exit(self, words: Sequence[str]) -> None:
        if words not in ((), ("0",)):
            self._fatal = InputError(f"the script gave up with exit {words[0]}", *self.place())
        else:
            self.warn("exits", "exit ends the constraints here; nothing after it is read")
        raise _Exit

    def _unknown(self, words: Sequence[str]) -> object:
        name = _PREFIXES.sub("", words[0], 1) if words else ""
        if name in self._commands and name != "unknown":
            try:
                return self._commands[name](words[1:])
            except CommandError as error:
                raise CommandError(f"{name}: {error}") from None
        if len(words) == 1 and _BUS_SUBSCRIPT.fullmatch(name):
            return f"[{name}]"
        if name in _UNSAFE:
            raise CommandError(f"{name} is not allowed: SDC cannot run programs, open files or sockets, or wait")
        close = difflib.get_close_matches(name[:80], self._commands, 1, 0.8)
        raise CommandError(f"unknown command {name[:80]!r}" + (f"; did you mean {close[0]}?" if close else ""))
