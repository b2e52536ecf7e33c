"""Awkward netlists are optimised. ABC judges their function, and Icarus Verilog their unknown and floating values."""

import random
import subprocess

import pytest
from awkward_designs import PULSE, RING, SPARES, SUPPLIES, Cut, awkward_sample, family, outputs_of, read_instances
from permission_samples import optimized_text
from special_cells import write_special_libraries

import vlsi_tct

pytestmark = pytest.mark.needs("berkeley-abc", "iverilog")

SEEDS, VECTORS = 6, 400
BENCH = """module bench;
reg [{last_in}:0] vectors [0:{last_vector}], in;
wire [{last_out}:0] was, is;
old old (in, was);
edited edited (in, is);
integer n;
initial begin
  $readmemb("vectors.txt", vectors);
  for (n = 0; n <= {last_vector}; n = n + 1) begin
    in = vectors[n];
    #1 $display("%b %b", {{was, {old_wires}}}, {{is, {new_wires}}});
  end
end
endmodule
"""


class Case:
    def __init__(self, seed, folder):
        self.made, self.folder = awkward_sample(seed), folder
        netlist, sdc = self.made.write(folder)
        design = vlsi_tct.load(netlist, write_special_libraries(folder), sdc=sdc)
        options = {
            "restructure": "buffers" if seed % 6 == 5 else "logic",
            "objective": ("area", "power")[seed % 4 == 3],
        }
        self.texts = netlist.read_text(), optimized_text(design, effort="low", **options)
        self.old, self.new = map(read_instances, self.texts)


@pytest.fixture(scope="module", params=range(SEEDS))
def case(request, tmp_path_factory):
    found = Case(request.param, tmp_path_factory.mktemp("awkward"))
    assert found.old != found.new
    return found


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_abc_finds_the_logic_equivalent(case):
    for name, text in zip(("old", "new"), case.texts, strict=True):
        (case.folder / f"{name}.blif").write_text(Cut(text, case.made, cuts_floating=True).blif())
    assert "Networks are equivalent" in run(case.folder, "berkeley-abc", "-c", "cec old.blif new.blif")


def driven_nets(instances):
    return {net for cell, pins in instances.values() for pin, net in pins.items() if pin in outputs_of(cell)}


def random_vector(rng, sources):
    """Half have only 0s and 1s and all supplies on."""
    unknown = rng.choice((0, 0, 0.05, 0.3))
    values = {name: "x" if rng.random() < unknown else rng.choice("01") for name in sources}
    values |= {supply: "0" if unknown and rng.random() < 0.2 else "1" for supply in SUPPLIES}
    return "".join(reversed(values.values()))


def test_what_was_known_or_floating_still_is_and_wires_keep_their_functions(case):
    old, new = (Cut(text, case.made, cuts_floating=False) for text in case.texts)
    assert (list(old.sources), list(old.sinks)) == (list(new.sources), list(new.sinks))
    rng, wires = random.Random(0), sorted(driven_nets(case.old) & driven_nets(case.new))
    (case.folder / "vectors.txt").write_text("\n".join(random_vector(rng, old.sources) for _ in range(VECTORS)))
    bench = BENCH.format(
        last_in=len(old.sources) - 1,
        last_out=len(old.sinks) - 1,
        last_vector=VECTORS - 1,
        old_wires=", ".join(f"old.{wire}" for wire in wires),
        new_wires=", ".join(f"edited.{wire}" for wire in wires),
    )
    (case.folder / "bench.v").write_text(bench + old.verilog("old") + new.verilog("edited"))
    run(case.folder, "iverilog", "-o", "bench", "bench.v")
    rows = [line.split() for line in run(case.folder, "vvp", "-n", "bench").splitlines()]
    assert len(rows) == VECTORS and set("".join(was for was, _ in rows)) == set("01xz")
    for was, now in rows:
        values = dict(
            zip([*reversed(old.sinks), *(f"wire {w}" for w in wires)], zip(was, now, strict=True), strict=True)
        )
        lost = {name for name, (a, b) in values.items() if a != "x" and a != b and not (b == "x" and " " in name)}
        assert not lost


def gates_before(instances, pin_names):
    """Those of several inputs that reach a pin of these names, through logic and three-state cells."""
    drivers = {
        net: name for name, (cell, pins) in instances.items() for pin, net in pins.items() if pin in outputs_of(cell)
    }
    waiting = [net for _, pins in instances.values() for pin, net in pins.items() if pin in pin_names]
    found = set()
    while waiting:
        name = drivers.get(waiting.pop())
        if name and name not in found and not instances[name][0].startswith(("DFF", "LAT", "ICG")):
            found.add(name)
            waiting += instances[name][1].values()
    return {name: family(instances[name][0]) for name in found if len(instances[name][1]) > 4}


def test_what_is_no_plain_logic_stays(case):
    old, new = case.old, case.new
    assert all(old[name][1] == new[name][1] for name in (*RING[1:-1], *PULSE[1:2]))
    assert all(old[name][0] == new[name][0] for name in PULSE)
    assert all(family(old[name][0]) == family(new[name][0]) for name in (*RING, *SPARES))
    assert gates_before(old, ("RN", "CK", "G")) == gates_before(new, ("RN", "CK", "G"))
    assert not {family(cell) for name, (cell, _) in new.items() if name not in old} & {
        "INVOD",
        "NANDOD",
        "HOT",
        "HVBUF",
    }
    protected = [
        {
            (name, pin)
            for name, (cell, pins) in side.items()
            for pin, net in pins.items()
            if net == side["antenna"][1]["A"] and pin not in outputs_of(cell)
        }
        for side in (old, new)
    ]
    assert protected[0] <= protected[1]
    assert all(
        pins["VSS"] == "vss" and pins["VDD"] == old.get(name, (0, pins))[1]["VDD"] for name, (_, pins) in new.items()
    )
