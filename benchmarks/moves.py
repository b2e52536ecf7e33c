"""What each kind of search takes and buys in `optimize --restructure logic`, as a Markdown table.

The design is a NAME.flags file, as for designs.py. Gains are as predicted, in units of the cheapest two-input NAND.
"""

from __future__ import annotations

import argparse
import collections
import contextlib
import dataclasses
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from designs import read_flags
from running import header, row

from vlsi_tct import cli
from vlsi_tct.opt.passes import restructuring
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.opt.restructure.request import SearchCounts


def counted(flags: Path) -> dict[str, SearchCounts]:
    """By kind of search, over all rounds."""
    rounds = collections.defaultdict(list)

    def note(counts):
        for search, each in counts.items():
            rounds[search].append(each)

    def counting(timer, protection, request):
        return propose(timer, protection, dataclasses.replace(request, statistics=note))

    words, arguments = read_flags(flags)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(flags.parent):
        words += ["--restructure=logic", "--threads=1", "-q", "-o", f"{scratch}/result.v"]
        words += ["--out-def", f"{scratch}/result.def"] if arguments.def_file else []
        with mock.patch.object(restructuring, "propose", counting):
            if status := cli.main(["optimize", *words]):
                raise SystemExit(status)
    return {search: SearchCounts(*np.sum(each, axis=0)) for search, each in rounds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flags", type=Path, metavar="NAME.flags")
    searches = counted(parser.parse_args().flags)
    header("Search", "Tries", "Moves", "Gain", "Time, s")
    for search, each in searches.items():
        row(search, f"{each.tries:,.0f}", f"{each.moves:,.0f}", f"{each.gain:,.0f}", f"{each.nanoseconds / 1e9:.2f}")


if __name__ == "__main__":
    main()
