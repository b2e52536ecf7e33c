"""The files that `--netlists` writes: a netlist and any DEF for each row of a comparison or point of a sweep."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from vlsi_tct.results import Comparison, Entry, Figures, Sweep

_LONGEST_NAME = 100


def by_file(result: Comparison | Sweep, folder: Path, taken: Iterable[Path]) -> dict[Path, bytes]:
    """A name that would be one of `taken`, or another row's, gets a number."""
    rows: list[tuple[str, Figures | Entry]]
    if isinstance(result, Sweep):
        rows = [(f"{point.period_ns:g}ns", point) for point in result.points]
    else:
        rows = [(entry.name, entry) for entry in result.entries]
    used, contents = set(map(os.path.realpath, taken)), {}

    def add(stem: str, suffix: str, text: bytes) -> None:
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        paths = (folder / f"{each}{suffix}" for each in stems)
        path = next(path for path in paths if os.path.realpath(path) not in used)
        used.add(os.path.realpath(path))
        contents[path] = text

    for name, row in rows:
        for source, text in row.netlists.items():
            add(f"{_plain(name)}.{_plain(Path(source).name)}" if len(row.netlists) > 1 else _plain(name), ".v", text)
        if row.def_text is not None:
            add(_plain(name), ".def", row.def_text)
    return contents


def _plain(name: str) -> str:
    """Such as "abc_map+vlsi-tct_at_0.8ns"."""
    short = re.sub(r"\.s?v(\.gz)?(?= |$)", "", name).replace(" + ", "+").replace(" ns", "ns")
    return re.sub(r"(?a)[^\w.+-]+", "_", short)[-_LONGEST_NAME:].lstrip("._-").rstrip("_") or "netlist"
