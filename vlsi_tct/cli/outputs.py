"""The files that a command writes: checked before the work starts, and written together when it is done."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vlsi_tct import reports
from vlsi_tct.cli import flags
from vlsi_tct.cli.console import Console
from vlsi_tct.cli.process import tell, tidy_on_signal
from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import check_outputs, writing_outputs

if TYPE_CHECKING:
    from vlsi_tct.api import Design
    from vlsi_tct.formats.liberty.corners import LibraryJob
    from vlsi_tct.reports.blocks import Result

_STDOUT = Path("/dev/stdout")
_REPORTS = {  # by flag: the format, and the help
    "report": ("text", "the text report (default: on standard output)"),
    "json": ("json", "the same as JSON"),
    "html": ("html", "one self-contained page, with charts"),
    "metrics": ("metrics", "METRICS2.1 JSON"),
    "csv": ("csv", "the table as CSV"),
    "plot": ("", "cost against period, as a .png, .svg or .pdf file"),
    "eco": ("", "the changes as a Tcl script"),
}


def output_path(text: str) -> Path:
    return _STDOUT if text == "-" else Path(text)


def add_reports(parser: argparse.ArgumentParser, *names: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("outputs", "A name that ends in .gz is compressed, and - is standard output.")
    for name in ("report", "json", "html", *names):
        group.add_argument(f"--{name}", metavar="FILE", type=output_path, help=_REPORTS[name][1])
    return group


def add_netlists(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--netlists", metavar="FOLDER", type=Path, help="the netlist of each row, and with --def its DEF"
    )


def add_paths(group: argparse._ArgumentGroup) -> None:
    about = "show the worst path to each of the N worst endpoints (default: %(default)s)"
    group.add_argument("--paths", metavar="N", type=flags.whole, default=5, help=about)


class Outputs:
    """The reports that the flags ask for, and `others`, which may lie in a `folder` that is yet to be made."""

    def __init__(self, arguments: argparse.Namespace, others: Sequence[Path] = (), folder: Path | None = None) -> None:
        self._netlists: Path | None = getattr(arguments, "netlists", None)
        self._arguments, self._folder, self._inputs = arguments, folder or self._netlists, set[Path]()
        self._reports = {name: path for name in _REPORTS if (path := getattr(arguments, name, None))}
        self._formats = {name: self._format(name) for name in self._reports}
        self._paths = [*others, *self._reports.values()]
        self.check(flags.input_files(arguments))

    def _format(self, name: str) -> str:
        if name == "plot":
            suffix = self._reports[name].suffix[1:].lower()
            if suffix not in reports.PICTURES:
                raise InputError("the name of a plot must end in .png, .svg or .pdf", self._reports[name])
            return suffix
        return self._arguments.eco_dialect if name == "eco" else _REPORTS[name][0]

    def check(self, inputs: Iterable[Path]) -> None:
        kept = [path for path in self._paths if os.path.realpath(path) != os.devnull]
        if len(set(kept)) < len(kept):
            raise InputError("two outputs have this path", max(kept, key=kept.count))
        with tidy_on_signal(), self._folder_made():
            self._inputs.update(inputs)
            check_outputs(self._paths, self._inputs)
            check_outputs([self._netlists / ".netlist"] if self._netlists else [], ())

    def load(self, console: Console, library_job: LibraryJob | None = None) -> Design:
        """Read the design. Only then are the files known that the SDC sources and the netlist includes."""
        console.status("reading")
        design = flags.load_design(self._arguments, library_job)
        self.check(design._session.files)
        console.warn(design._session.warnings.lines())
        return design

    def write(self, result: Result, others: Mapping[Path, bytes] | None = None) -> None:
        """Standard output ends with the verdict and the names of the files, since that is what stays on a screen."""
        from vlsi_tct.cli import netlists
        from vlsi_tct.reports import sections, text
        from vlsi_tct.results import Analysis

        contents = {path: reports.render(result, self._formats[name]) for name, path in self._reports.items()}
        verdict = sections.opening(result).verdict
        written = [f"Wrote {path}" for path in dict.fromkeys(self._paths)]
        if self._netlists and not isinstance(result, Analysis):
            rows = netlists.by_file(result, self._netlists, [*self._inputs, *self._paths])
            contents |= rows
            written.append(f"Wrote {len(rows)} files into {self._netlists}")
        is_shown = not self._arguments.quiet and not any(map(_is_stdout, self._paths))
        if is_shown:
            tell(text.summary(result) if "report" in self._reports else text.report(result), sys.stdout)
        with tidy_on_signal(), self._folder_made(), writing_outputs({**(others or {}), **contents}, self._inputs):
            if is_shown:
                closing = [] if "report" in self._reports else [verdict.text]
                tell("\n".join([*closing, *written]), sys.stdout)
        if not is_shown and (verdict.doubtful or not verdict.good):  # a missed clock is said even so
            tell(f"warning: {verdict.text}", sys.stderr)

    @contextlib.contextmanager
    def _folder_made(self) -> Iterator[None]:
        """A folder that is made here goes again if it stays empty."""
        if self._folder is None or self._folder.is_dir():
            yield
            return
        try:
            self._folder.mkdir()
        except OSError as error:
            raise InputError(f"cannot make the folder for the netlists: {error.strerror}", self._folder) from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                self._folder.rmdir()


def _is_stdout(path: Path) -> bool:
    return os.path.realpath(path) == os.path.realpath(_STDOUT)
