"""The files that `--netlists` writes: one for each row of a comparison or point of a sweep."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from vlsi_tct.results import Comparison, Sweep

_LONGEST_NAME = 100


def by_file(result: Comparison | Sweep, folder: Path, taken: Iterable[Path]) -> dict[Path, bytes]:
    """A name that would be one of `taken`, or another row's, gets a number."""
    if isinstance(result, Sweep):
        rows = [(f"{point.period_ns:g}ns", point.netlists) for point in result.points]
    else:
        rows = [(entry.name, entry.netlists) for entry in result.entries]
    used, contents = set(map(os.path.realpath, taken)), {}
    for name, netlists in rows:
        for source, text in netlists.items():
            stem = _plain(name) + f".{_plain(Path(source).name)}" * (len(netlists) > 1)
            names = (folder / f"{stem}{f'-{number}' * (number > 1)}.v" for number in itertools.count(1))
            path = next(path for path in names if os.path.realpath(path) not in used)
            used.add(os.path.realpath(path))
            contents[path] = text
    return contents


def _plain(name: str) -> str:
    """Such as "abc_map+vlsi-tct_at_0.8ns"."""
    short = re.sub(r"\.s?v(\.gz)?(?= |$)", "", name).replace(" + ", "+").replace(" ns", "ns")
    return re.sub(r"(?a)[^\w.+-]+", "_", short)[-_LONGEST_NAME:].lstrip("._-").rstrip("_") or "netlist"
