"""The proof accepts what keeps a design's function, and refutes with a true pattern what does not."""

import itertools
import random
import subprocess

import numpy as np
import pytest
from arithmetic import decoder, multiplier, random_logic
from cli_samples import LIBS
from edit_designs import write_libraries
from edit_samples import shuffle_nands, written
from verilog_samples import load, module, random_netlist
from yosys_proofs import prove_equivalent

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.link import link
from vlsi_tct.formats.liberty.expressions import parse_expression
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.verify import equivalence
from vlsi_tct.verify.equivalence import Verdict, prove_designs, prove_edits, sat, windows
from vlsi_tct.verify.equivalence.network import Network
from vlsi_tct.verify.equivalence.sweeping import Round, open_goals


@pytest.fixture(scope="module")
def linked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("libs")
    libraries = read_libraries(write_libraries(folder), Warnings())

    def run(text):
        return link(read_netlist([folder / "top.v"], (), Warnings(), [text.encode()]), libraries, "top", Warnings())

    return run


@pytest.fixture(scope="module")
def edited_fault(linked):
    def run(*texts):
        old, new = map(linked, texts)
        outcome = prove_edits(IdMap(old, new), np.zeros(len(old.instance_cell), bool))
        assert outcome.verdict != Verdict.UNDECIDED
        return outcome.reason if outcome.verdict == Verdict.DIFFERS else None

    return run


@pytest.fixture(scope="module")
def compare(linked):
    """Of two circuits whose inner names all differ. A refutation's pattern must show what its reason says."""

    def run(old, new, **options):
        outcome = prove_designs(linked(old.verilog()), linked(new.verilog("m")), **options)
        if outcome.verdict == Verdict.DIFFERS:
            port = outcome.reason.split()[0]
            was, now = (circuit.simulate(outcome.pattern)[port] for circuit in (old, new))
            assert outcome.reason == f"{port} is {was} in the old netlist and {now} in the new one"
        return outcome.verdict

    return run


FLOP = "{cell} r (.CK(a[0]), .D(a[1]), .Q(q), .QN(qn));"
THROUGH_Q, FROM_QN = "INV_X1_R g (.A(q), .Y(y[0]));", "BUF_X1_R h (.A(qn), .Y(y[0]));"
LOOP = "NAND2_X1_R p (.A(a[0]), .B(y[1]), .Y(y[0])); NAND2_X1_R q (.A({}), .B(y[0]), .Y(y[1]));"
BUS = "TBUF_X1_R p (.A(a[0]), .EN(a[1]), .Y(y[0])); TBUF_X1_R q (.A(a[2]), .EN(a[3]), .Y(y[{}]));"
NAMED = "{}_X1_R g (.A(a[0]), .B(a[1]), .Y(n)); {}_X1_R h (.A(n), .Y(y[0]));"
DRIVER = "TBUF_X1_R p (.A(a[0]), .EN(a[1]), .Y({}));"


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        (FLOP.format(cell="TWIN_X1_R") + THROUGH_Q, FLOP.format(cell="TWIN_X1_R") + FROM_QN, None),
        (FLOP.format(cell="BOTH_X1_R") + THROUGH_Q, FLOP.format(cell="BOTH_X1_R") + FROM_QN, "y[0] is"),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFF_X2_L r (.CK(a[0]), .D(a[1]));", None),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFFN_X1_R r (.CK(a[0]), .D(a[1]));", "r has a cell of another kind"),
        ("DFF_X1_R r (.CK(a[0]), .D(a[1]));", "DFF_X1_R s (.CK(a[0]), .D(a[1]));", "r is gone"),
        ("DFFR_X1_R r (.RN(a[0]));", "DFFR_X1_R r (.RN());", "r/RN is"),
        ("RAM_X1_R r (.D(a[0]));", "RAM_X1_R r (.D(a[1]));", "r/D is"),
        ("TIEHI_X1_R t (.Y(y[0]));", "INV_X1_R g (.A(1'b0), .Y(y[0]));", None),
        ("TIELO_X1_R t (.Y(y[0]));", "TIELO_X1_R t ();", "y[0] floats in the new"),
        ("AND2_X1_R g (.A(u), .Y(y[0]));", "BUF_X1_R b (.A(u), .Y(n)); AND2_X1_R g (.A(n), .Y(y[0]));", None),
        ("AND2_X1_R g (.A(u), .B(v), .Y(y[0]));", "AND2_X1_R g (.A(u), .B(u), .Y(y[0]));", "y[0] is"),
        (LOOP.format("a[1]"), "BUF_X1_R b (.A(a[1]), .Y(n));" + LOOP.format("n"), None),
        (LOOP.format("a[1]"), LOOP.format("a[2]"), "q/A is"),
        ("BUF_X1_R b (.A(a[0]), .Y(y[0]));", "OR2_X1_R g (.A(a[0]), .B(y[0]), .Y(y[0]));", "g is in a new loop"),
        (BUS.format(0), BUS.format(0), None),
        (NAMED.format("AND2", "BUF"), NAMED.format("NAND2", "INV"), "wire n is"),
        (DRIVER.format("y[0]"), DRIVER.format("n") + "BUF_X1_R b (.A(n), .Y(y[0]));", "y[0] floats in the old"),
        (BUS.format(0), BUS.format(1), "floats in the"),
    ],
)
def test_cut_points_constants_and_loops_of_an_edit(edited_fault, old, new, found):
    fault = edited_fault(module(old), module(new))
    assert fault is None if found is None else found in fault


REGISTER = "DFF_X1_R r (.CK(a[0]), .D(a[1]), .Q(y[0]));"
PAIR = "DFF_X1_R {} (.CK(a[0]), .D(a[1]), .Q(y[0])); DFF_X1_R {} (.CK(a[0]), .D(a[2]), .Q(y[1]));"
RESET = "DFFR_X1_R r (.CK(a[0]), .D(a[1]), .RN({}), .Q(y[0]));"
RING = "NAND2_X1_R p (.A(a[0]), .B({}), .Y(y[0]));"


@pytest.mark.parametrize(
    ("old", "new", "found"),
    [
        (REGISTER, REGISTER.replace(" r ", " other "), None),
        (PAIR.format("r", "s"), PAIR.format("s", "r"), None),
        (REGISTER, "INV_X1_R i (.A(a[0]), .Y(n)); DFFN_X1_R r (.CK(n), .D(a[1]), .Q(y[0]));", None),
        (REGISTER, REGISTER.replace("DFF", "DFFN"), "the clock of r is"),
        (REGISTER, REGISTER.replace("a[0]", "a[2]"), "the clock of r is"),
        (REGISTER, REGISTER.replace("a[1]", "a[2]"), "the data of r is"),
        (REGISTER, RESET.format("1'b1"), None),
        (RESET.format("a[2]"), RESET.format("a[3]"), "the clear of r is"),
        (REGISTER, "LAT_X1_R r (.D(a[1]), .Q(y[0]));", "r has a cell of another kind"),
        (REGISTER, "BUF_X1_R r (.A(a[1]), .Y(y[0]));", "DFF_X1_R r of the old netlist has no counterpart"),
        (FLOP.format(cell="TWIN_X1_R") + THROUGH_Q, "DFF_X1_R r (.CK(a[0]), .D(a[1]), .Q(q));" + THROUGH_Q, None),
        (DRIVER.format("y[0]"), DRIVER.format("n") + "BUF_X1_R b (.A(n), .Y(y[0]));", "y[0] floats in the old"),
        (DRIVER.format("y[0]"), DRIVER.format("y[0]").replace("a[1]", "a[2]"), "y[0] floats"),
        (
            DRIVER.format("y[0]"),
            "AND2_X1_R g (.A(a[0]), .B(a[1]), .Y(n));" + DRIVER.format("y[0]").replace("a[0]", "n"),
            None,
        ),
        (
            "INV_X1_R i (.A(y[0]), .Y(m)); INV_X1_R j (.A(m), .Y(n)); TBUF_X1_R p (.A(n), .EN(a[1]), .Y(y[0]));",
            "BUF_X1_R i (.A(y[0]), .Y(n)); TBUF_X1_R p (.A(n), .EN(a[1]), .Y(y[0]));",
            "in a loop",
        ),
        ("", "TIELO_X1_R t (.Y(y[0]));", "y[0] floats in the old"),
        (
            "INV_X1_R i (.A(y[0]), .Y(m)); INV_X1_R j (.A(m), .Y(n));" + RING.format("n"),
            RING.format("y[0]"),
            "in a loop",
        ),
        ("RAM_X1_R r (.D(a[0]));", "RAM_X1_R r (.D(a[1]));", "r/D is"),
        (
            "AND2_X1_R g (.A(a[0]), .B(a[1]), .Y(n)); BUF_X1_R h (.A(n), .Y(y[0]));",
            "NAND2_X1_R g (.A(a[0]), .B(a[1]), .Y(n)); INV_X1_R h (.A(n), .Y(y[0]));",
            None,
        ),
    ],
)
def test_registers_floating_nets_and_loops_of_any_two_netlists(linked, old, new, found):
    outcome = prove_designs(linked(module(old)), linked(module(new)))
    assert outcome.verdict == (Verdict.DIFFERS if found else Verdict.PROVED) and (found or "") in outcome.reason


@pytest.mark.parametrize(
    ("ports", "gates", "found"),
    [
        ("inout y, input a", "INV_X1_R i (.A(a), .Y(n)); INV_X1_R j (.A(n), .Y(y));", "gets the same"),
        ("inout y, input a", "INV_X1_R i (.A(a), .Y(y));", "y is"),
        ("inout y, input a", "", "y floats in the new"),
        ("output y, input a", "BUF_X1_R b (.A(a), .Y(y));", "port y has another direction"),
        ("inout y, input a, input b", "BUF_X1_R g (.A(a), .Y(y));", "only the new netlist has a port b"),
    ],
)
def test_ports_pair_off_by_name(linked, ports, gates, found):
    old = linked(module("BUF_X1_R b (.A(a), .Y(y));", "input a, inout y"))
    assert found in prove_designs(old, linked(module(gates, ports))).reason


def test_a_flattened_design_equals_its_hierarchy(linked):
    inner = (
        "module sub (input c, d, output q); DFF_X1_R r (.CK(c), .D(d), .Q(n)); INV_X1_R i (.A(n), .Y(q)); endmodule\n"
    )
    flat = "DFF_X1_R \\u.r (.CK(a[0]), .D(a[1]), .Q(m)); INV_X1_R g (.A(m), .Y(y[0]));"
    old = linked(inner + module("sub u (.c(a[0]), .d(a[1]), .q(y[0]));"))
    assert prove_designs(old, linked(module(flat))).verdict == Verdict.PROVED


@pytest.mark.parametrize("engine", ["both", "solver"])
def test_the_verdicts_are_those_of_trying_every_pattern(compare, monkeypatch, engine):
    if engine == "solver":
        monkeypatch.setattr(windows, "MOST_GATES", 0)
    verdicts = []
    for seed in range(60):
        old = random_logic(rng := random.Random(seed), 5, 30)
        new = old.with_fault(rng)
        patterns = [{f"a[{bit}]": row >> bit & 1 for bit in range(5)} for row in range(32)]
        are_equal = all(old.simulate(pattern) == new.simulate(pattern) for pattern in patterns)
        verdicts.append(compare(old, new))
        assert verdicts[-1] == (Verdict.PROVED if are_equal else Verdict.DIFFERS)
    assert min(map(verdicts.count, (Verdict.PROVED, Verdict.DIFFERS))) >= 10


def test_neither_a_window_nor_the_solver_takes_different_nodes_for_equal():
    """Simulation hides them from nearly every unequal pair, so here they get all pairs."""
    texts = ["a b", "a ^ b", "a b + !c", "a s + b !s", "!(a + b + c) + d", "a + !a", "a b + a c + b c"]
    for seed in range(4):
        rng, network = random.Random(seed), Network()
        literals = [0, *(network.add_source() for _ in range(4))]
        for text in rng.choices(texts, k=14):
            inputs = {name: rng.choice(literals[-8:]) ^ rng.getrandbits(1) for name in "abcds"}
            literals.append(network.add_expression(parse_expression(text), inputs))
        for first, second in itertools.combinations([*literals, *(each ^ 1 for each in literals[::3])], 2):
            are_equal = not windows.disagreements(network, (first, second), range(5, len(network)), range(1, 5))
            if first >> 1 != second >> 1:
                assert sat.compare(network, first, second, 1000).are_equal == are_equal
                assert windows.are_equal_locally(network, first, second) == are_equal


def test_a_function_too_wide_for_a_truth_table_is_taken_apart():
    network = Network()
    inputs = {f"p{place}": network.add_source() for place in range(40)}
    texts = f"!({' '.join(inputs)})", " + ".join(f"!{name}" for name in reversed(inputs))
    first, second = (network.add_expression(parse_expression(text), inputs) for text in texts)
    assert first != second and open_goals(network, [(first, second)], [], equivalence.ROUNDS) == []


def test_every_fault_in_a_wide_decoder_is_refuted(compare):
    old = decoder(32, 0x5A3C96E1)
    for place, gate in enumerate(old.gates):
        other = {"BUF": "INV", "INV": "BUF", "AND2": "OR2"}[gate.family]
        new = old._replace(gates=[*old.gates[:place], gate._replace(family=other), *old.gates[place + 1 :]])
        assert compare(old, new) == Verdict.DIFFERS


def test_a_multiplier_with_other_adders_is_proved_and_its_faults_are_refuted(compare):
    old, new = multiplier(12), multiplier(12, "mux")
    product = old.simulate({f"a[{bit}]": (3001 << 12 | 4001) >> bit & 1 for bit in range(24)})
    assert sum(value << bit for bit, value in enumerate(product.values())) == 3001 * 4001
    assert compare(old, new) == Verdict.PROVED
    assert [compare(old, new.with_fault(random.Random(seed))) for seed in range(8)] == [Verdict.DIFFERS] * 8


def test_what_is_too_hard_for_the_solver_is_proved_by_truth_table_or_left_undecided(compare):
    weak = [Round(10, 10, 100)]
    assert compare(multiplier(7), multiplier(7, swapped=True), rounds=weak) == Verdict.PROVED
    assert compare(multiplier(14), multiplier(14, swapped=True), rounds=weak) == Verdict.UNDECIDED


@pytest.mark.needs("berkeley-abc", "yosys")
def test_a_netlist_that_abc_has_resynthesised_is_proved(tmp_path):
    (old := tmp_path / "old.v").write_text(multiplier(10).verilog())
    script = f'read_liberty -ignore_miss_func "{LIBS[0]}"; read_verilog old.v; hierarchy -top top; flatten; '
    script += f'abc -liberty "{LIBS[0]}"; opt_clean -purge; write_verilog -noattr -noexpr new.v'
    subprocess.run(["yosys", "-q", "-p", script], cwd=tmp_path, check=True)
    assert "gn100" not in (tmp_path / "new.v").read_text()
    assert vlsi_tct.equiv(old, tmp_path / "new.v", LIBS[0], top="top").verdict == "proved"


def test_the_command_has_a_status_for_each_verdict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    circuits = {"a.v": decoder(3, 5), "b.v": decoder(3, 4), "c.v": multiplier(14), "d.v": multiplier(14, swapped=True)}
    for name, circuit in circuits.items():
        (tmp_path / name).write_text(circuit.verilog())
    libs = ["--lib", *map(str, LIBS)]
    assert main(["equiv", *libs, "a.v", "a.v"]) == 0
    assert capsys.readouterr().out.startswith("The netlists are proved equivalent")
    assert main(["equiv", "a.v", "b.v", *libs, "-q"]) == 1
    first, _, *pattern = capsys.readouterr().out.splitlines()
    assert first.startswith("The netlists DIFFER: y[0] is") and {"  a[1] = 0", "  a[2] = 1"} < set(pattern)
    assert main(["equiv", "a.v", "missing.v", *libs]) == 2
    monkeypatch.setattr(prove_designs, "__defaults__", ([Round(10, 10, 100)],))
    assert main(["equiv", "c.v", "d.v", *libs]) == 3
    assert "UNDECIDED: the solver gave up on y[" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.needs("yosys")
def test_the_verdicts_are_those_of_yosys(tmp_path, linked, edited_fault):
    verdicts = []
    for seed in range(10):
        rng, text = random.Random(seed), random_netlist(seed)
        _, design = load(tmp_path, text, top="top")
        edits = list(shuffle_nands(design, rng))
        assert edited_fault(text, written(design, edits).decode()) is None
        for each in (each for each in edits if each.added):
            index = rng.randrange(len(each.added))
            other = {2: ["INV_X1_R", "BUF_X1_R"], 3: ["OR2_X1_R"]}[len(each.added[index].bits)]
            each.added[index] = each.added[index]._replace(cell=design.cell_index[rng.choice(other)])
        (edited := tmp_path / "edited.v").write_bytes(written(design, edits))
        verdicts.append(prove_equivalent(tmp_path / "0.v", edited))
        proof = prove_designs(linked(text), linked(edited.read_text()))
        assert proof.verdict == (Verdict.PROVED if verdicts[-1] else Verdict.DIFFERS)
        # Our own edits are held to more: a fault that no output shows still changes a named wire.
        assert verdicts[-1] or edited_fault(text, edited.read_text())
    assert set(verdicts) == {False, True}
