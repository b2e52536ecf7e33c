"""On how many random designs every setup and hold slack is OpenSTA's. `$STA` names a current one."""

from __future__ import annotations

import argparse
import importlib
import sys
import tempfile
from collections import Counter
from pathlib import Path

from running import header, row

SUPPORT = Path(__file__).resolve().parent.parent / "tests" / "support"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    sys.path.insert(0, str(SUPPORT))
    judge, samples = map(importlib.import_module, ("sdc_agreement", "random_constraints"))
    seeds: Counter[str] = Counter()
    slacks = differing = 0
    for seed in range(arguments.first, arguments.first + arguments.seeds):
        with tempfile.TemporaryDirectory() as folder:
            count, found = judge.differences(samples.full_sample(seed), Path(folder), judge.live_slacks)
        slacks, differing = slacks + count, differing + len(found)
        seeds["higher" if any(each.is_optimistic for each in found) else "lower" if found else "same"] += 1
        if found:
            print(f"seed {seed}: {max(found, key=lambda each: each.ours - each.theirs)}", file=sys.stderr, flush=True)
    header("Seeds", "Every slack agrees", "Ours are only lower", "One of ours is higher", "Slacks", "That differ")
    row(*(f"{n:,}" for n in (arguments.seeds, seeds["same"], seeds["lower"], seeds["higher"], slacks, differing)))


if __name__ == "__main__":
    main()
