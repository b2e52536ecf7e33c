"""The proof of equivalence: its share of a restructuring run, and its verdicts beside ABC's, as Markdown tables.

Each design is a NAME.flags file, as for designs.py. The exit status is 1 if a proof adds more than 20% to the processor
time of its run or is left undecided, or if a verdict on a planted fault is not ABC's.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import itertools
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from designs import read_flags
from generate import LIBRARIES
from running import header, row

from vlsi_tct import cli
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.verify import equivalence

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests" / "support"))
from arithmetic import GATES, Circuit, decoder, multiplier

MOST_SHARE = 0.2


def restructure(name: str, words: list[str], folder: Path) -> bool:
    """Print the row of one run, and say whether it passes."""
    prove, spent = equivalence.prove_edits, []

    def timed(*arguments):
        start = time.process_time()
        outcome = prove(*arguments)
        spent.append((time.process_time() - start, outcome.verdict))
        return outcome

    equivalence.prove_edits, start = timed, time.process_time()
    outputs = ["-o", str(folder / "new.v"), "--json", str(folder / "new.json")]
    if cli.main(["optimize", *words, "--restructure", "logic", "--threads", "1", "-q", *outputs]):
        raise SystemExit(f"{name} could not be optimised")
    total, equivalence.prove_edits = time.process_time() - start, prove
    proof, verdicts = sum(seconds for seconds, _ in spent), {verdict for _, verdict in spent}
    cells = json.loads((folder / "new.json").read_text())["coverage"]["instances"]
    share = proof / (total - proof)
    row(name, f"{cells:,}", f"{total - proof:.1f}", f"{proof:.2f}", f"{share:.0%}", ", ".join(sorted(verdicts)))
    return share <= MOST_SHARE and verdicts == {"proved"}


def multiplier_flags(folder: Path, bits: int) -> list[str]:
    """Its clock is out of reach as it is written, so that the carry chains are rebuilt."""
    (netlist := folder / "multiplier.v").write_text(multiplier(bits).verilog())
    (sdc := folder / "multiplier.sdc").write_text(
        f"create_clock -name clk -period {0.09 * bits:g}\n"
        "set_input_delay 0 -clock clk [all_inputs]\nset_output_delay 0 -clock clk [all_outputs]\n"
    )
    return [str(netlist), "--sdc", str(sdc), "--lib", str(LIBRARIES[0])]


def behind_decoder(circuit: Circuit, width: int) -> Circuit:
    """Its outputs show for one value of `width` more inputs, so that random patterns find no fault."""
    gated = Circuit(circuit.width + width, list(circuit.gates), [])
    bits = range(circuit.width, gated.width)
    select = functools.reduce(
        functools.partial(gated.add, "AND2"), [gated.add("INV" if bit % 3 else "BUF", f"a[{bit}]") for bit in bits]
    )
    gated.outputs.extend([gated.add("AND2", select, output) for output in circuit.outputs])
    return gated


def blif(circuit: Circuit) -> str:
    lines = [".model top", ".inputs " + " ".join(f"a[{bit}]" for bit in range(circuit.width))]
    lines += [f".outputs y{bit}" for bit in range(len(circuit.outputs))]
    lines += [f".names {net} y{bit}\n1 1" for bit, net in enumerate(circuit.outputs)]
    for gate in circuit.gates:
        nets = list(dict.fromkeys(gate.inputs))
        rows = [dict(zip(nets, values, strict=True)) for values in itertools.product((0, 1), repeat=len(nets))]
        ones = [values for values in rows if GATES[gate.family][1](*map(values.get, gate.inputs))]
        lines.append(f".names {' '.join(nets) if ones else ''} {gate.output}")
        lines += ["".join(map(str, values.values())) + " 1" for values in ones]
    return "\n".join([*lines, ".end\n"])


def verdicts_of_abc(old: Circuit, others: list[Circuit], folder: Path) -> list[str]:
    for number, circuit in enumerate([old, *others]):
        (folder / f"{number}.blif").write_text(blif(circuit))
    (folder / "script").write_text("".join(f"cec 0.blif {number + 1}.blif\n" for number in range(len(others))))
    said = subprocess.check_output(["berkeley-abc", "-f", "script"], cwd=folder, text=True)
    words = {"equivalent": "proved", "NOT EQUIVALENT": "differs", "undecided": "undecided"}
    return [words[found] for found in re.findall(f"Networks are ({'|'.join(words)})", said)]


def plant_faults(name: str, old: Circuit, new: Circuit, count: int, folder: Path) -> bool:
    """In `new`, which equals `old`. Every pattern is checked by simulation too."""
    libraries = read_libraries(LIBRARIES[:1], Warnings())

    def linked(text):
        return link(read_netlist([folder / "top.v"], (), Warnings(), [text.encode()]), libraries, None, Warnings())

    faulty, original = [new.with_fault(random.Random(seed)) for seed in range(count)], linked(old.verilog())
    tally: Counter[tuple[str, str]] = Counter()
    for circuit, theirs in zip(faulty, verdicts_of_abc(old, faulty, folder), strict=True):
        ours = equivalence.prove_designs(original, linked(circuit.verilog("m")))
        is_shown = ours.verdict != "differs" or old.simulate(ours.pattern) != circuit.simulate(ours.pattern)
        tally[theirs, ours.verdict if is_shown else "false pattern"] += 1
    by_abc = Counter(theirs for theirs, _ in tally.elements())
    row(name, count, by_abc["differs"], tally["differs", "differs"], by_abc["proved"], tally["proved", "proved"])
    return all(theirs in (ours, "undecided") for theirs, ours in tally)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="NAME.flags", nargs="*", type=Path)
    parser.add_argument("--multiplier", metavar="BITS", type=int, default=32, help="0 for none (default: 32)")
    parser.add_argument("--faults", metavar="N", type=int, default=400, help="in each of three circuits (default: 400)")
    options, passes = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runs = {file.stem: (file.parent, read_flags(file)[0]) for file in options.files}
        if options.multiplier:
            runs[f"{options.multiplier}-bit multiplier"] = folder, multiplier_flags(folder, options.multiplier)
        if runs:
            header("Design", "Cells", "The rest, s", "Proof, s", "Adds", "Verdict")
            for name, (home, words) in runs.items():
                with contextlib.chdir(home):
                    passes.append(restructure(name, words, folder))
            print()
        if options.faults:
            header("Circuit", "Faults", "ABC refutes", "We refute of those", "ABC proves", "We prove of those")
            pairs = {
                "32-bit decoder": [decoder(32, 0x5A3C96E1)] * 2,
                "8-bit multiplier with other adders": [multiplier(8, style) for style in ("nand", "mux")],
                "6-bit one behind a 32-bit decoder": [behind_decoder(multiplier(6, s), 32) for s in ("nand", "mux")],
            }
            passes += [plant_faults(name, *pair, options.faults, folder) for name, pair in pairs.items()]
    return int(not all(passes))


if __name__ == "__main__":
    raise SystemExit(main())
