"""The outer loop, around an engine whose edits are scripted here."""

from types import SimpleNamespace

import pytest
from cli_samples import LIBS, PORTS, module
from edit_samples import Editor

import vlsi_tct
from vlsi_tct.cli import main
from vlsi_tct.core.errors import InternalError
from vlsi_tct.design.edits import Edits, Move
from vlsi_tct.opt.candidate import Verdict
from vlsi_tct.opt.driver import Driver
from vlsi_tct.opt.passes import restructuring
from vlsi_tct.opt.ranking import Rank
from vlsi_tct.results import Edit, MoveCount
from vlsi_tct.verify import written

CLOCK = "create_clock -name clk -period 1 ck\n" + PORTS
CHAIN = module(
    "wire n1, n2, n3",
    "NAND2_X4_R g1 (.A(a), .B(a), .Y(n1))",
    "BUF_X1_R b1 (.A(n1), .Y(n2))",
    "BUF_X1_R b2 (.A(n2), .Y(n3))",
    "INV_X1_R g2 (.A(n3), .Y(y))",
)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Optimises with an engine that calls `script(editor, request)`: at low effort, only for the input."""

    def optimize(script, verilog=CHAIN, sdc="", spef=None, **options):
        def propose(timer, protection, request):
            optimize.rounds, optimize.protection = optimize.rounds + 1, protection
            editor = Editor(timer.circuit.design)
            if request.seed == 0 or options.get("effort") == "normal":
                script(editor, request)
            return Edits([editor.edits])

        optimize.rounds = 0
        monkeypatch.setattr(restructuring, "propose", propose)
        (tmp_path / "top.v").write_text(verilog)
        (tmp_path / "top.sdc").write_text(CLOCK + sdc)
        design = vlsi_tct.load(tmp_path / "top.v", LIBS, sdc=tmp_path / "top.sdc", spef=spef)
        return vlsi_tct.optimize(design, **{"restructure": "logic", "effort": "low", "threads": 1} | options)

    return optimize


def drop_buffers(editor, _):
    editor.remove("b1", "b2").connect("g2", A="n1")


def test_a_gain_is_kept_sized_and_accounted_for(run):
    sizing = run(drop_buffers)
    text = module("wire n1", "NAND2_X1_R g1 (.A(a), .B(a), .Y(n1))", "INV_X1_R g2 (.A(n1), .Y(y))")
    assert list(sizing.netlists.values()) == [text.encode()] and sizing.after.instances == 2
    assert [(swap.instance, swap.old_cell, swap.new_cell) for swap in sizing.swaps] == [
        ("g1", "NAND2_X4_R", "NAND2_X1_R")
    ]
    kept = Edit(path=("g2",), old_cell="INV_X1_R", new_cell="INV_X1_R", connections=(("A", "n3", "n1"),))
    assert kept in sizing.edits and sizing.removed_nets == (("n2",), ("n3",))
    assert sizing.restructuring.moves == (MoveCount(move="buffer", added=0, removed=2, reconnected=1),)
    assert [step.stage for step in sizing.steps[:2]] == ["input", "restructure"]


@pytest.mark.parametrize(
    ("options", "sdc", "relaxes"),
    [
        ({"objective": "area"}, "", False),
        ({"objective": "area", "effort": "high"}, "", True),
        ({"objective": "power"}, "", True),
        ({"objective": "area"}, "set_max_delay 0.001 -to y", True),
    ],
)
def test_relaxation_follows_restructuring_only_where_it_can_gain(run, options, sdc, relaxes):
    sizing = run(drop_buffers, sdc=sdc, **options)
    assert sizing.after.instances == 2 and ("global" in {step.stage for step in sizing.steps}) == relaxes


def test_a_wrong_move_is_an_internal_error_and_nothing_is_written(run, tmp_path, capsys):
    with pytest.raises(InternalError, match=r"does not behave as the input: .*y is"):
        run(lambda editor, _: editor.remove("b1", "b2", "g2").connect("g1", Y="y"))
    flags = [str(tmp_path / "top.v"), "--lib", str(LIBS[0]), "--sdc", str(tmp_path / "top.sdc")]
    status = main(["optimize", *flags, "--restructure", "logic", "-o", str(tmp_path / "out.v")])
    assert status not in (0, 1, 2) and not (tmp_path / "out.v").exists() and "behave" in capsys.readouterr().err


def test_a_fault_of_the_writer_is_caught_although_the_design_was_proved(run, monkeypatch):
    texts = written.netlist_texts
    monkeypatch.setattr(written, "netlist_texts", lambda design: [texts(design)[0].replace(b"INV_", b"BUF_")])
    with pytest.raises(InternalError, match=r"does not behave as the input: .*y is"):
        run(drop_buffers)


def test_a_move_that_bypasses_an_exception_is_an_internal_error(run):
    with pytest.raises(InternalError, match="does not behave as the input"):
        run(lambda editor, _: editor.remove("b2").connect("g2", A="n1"), sdc="set_multicycle_path 2 -through b1/Y")


def add_buffer(editor, _):
    editor.add("BUF_X1_R", "g2", A="n3", Y=(wire := editor.wire())).connect("g2", A=wire)


@pytest.mark.parametrize(("mode", "rounds"), [("logic", 2), ("buffers", 1)])
def test_remapping_that_ends_dearer_than_the_input_gets_a_second_round(run, mode, rounds):
    def buffer_once(editor, request):
        if request.seed == 0:
            add_buffer(editor, request)

    run(buffer_once, verilog=CHAIN.replace("X4", "X1"), restructure=mode, effort="normal")
    assert run.rounds == rounds


@pytest.mark.parametrize(
    ("script", "sdc", "options", "note"),
    [
        (add_buffer, "", {}, "Swaps alone did as well"),
        (drop_buffers, "", {"recovery": False}, "Swaps alone did as well"),
        (add_buffer, "set_max_delay 0.01 -to y", {"dont_use": ["*"], "design_rules": "keep"}, "less slack than"),
        (drop_buffers, "set_false_path -through [all_fanout -from a -flat] -to ck", {}, "no longer names"),
    ],
)
def test_the_result_is_never_worse_than_that_of_swaps(run, script, sdc, options, note):
    sizing = run(script, sdc=sdc, **options)
    assert note in " ".join(sizing.restructuring.notes) and not sizing.edits
    assert sizing.netlists == run(script, sdc=sdc, **options | {"restructure": "none"}).netlists


def test_no_new_net_passes_the_fanout_limit(run):
    readers = [f"INV_X1_R r{number} (.A({net}))" for number, net in enumerate(["n1", "n3"])]
    verilog = CHAIN.replace("endmodule", ";\n".join([*readers, "endmodule"]))

    def script(editor, request):
        drop_buffers(editor.connect("r1", A="n1"), request)

    assert run(script, verilog, max_fanout=3).edits
    assert "over the limit of 2" in run(script, verilog, max_fanout=2).restructuring.notes[0]


def test_a_cell_whose_pin_a_wildcard_would_find_is_barred_and_the_round_repeated(run):
    def script(editor, request):
        cell = "MUX2_X1_R" if request.allowed[editor.design.cell_index["MUX2_X1_R"]] else "BUF_X1_R"
        editor.remove("g1", "b1", "b2", "g2").add(cell, "g1", Move.REMAP, A="a", B="a", S="a", Y="y")

    verilog = CHAIN.replace("endmodule", "MUX2_X1_R m (.A(a), .B(a), .S(a));\nendmodule")
    sizing = run(script, verilog, "set_false_path -through [get_pins */S]")
    assert run.rounds == 2 and [edit.new_cell for edit in sizing.edits if not edit.old_cell] == ["BUF_X1_R"]


def test_a_missed_clock_gets_another_round_and_its_edits_add_up(run):
    def script(editor, request):
        editor.remove("b2").connect("g2", A="n2") if request.seed == 0 else editor.remove("b1").connect("g2", A="n1")

    sizing = run(script, sdc="set_max_delay 0.001 -to y", effort="normal")
    assert run.rounds == 2 and sizing.restructuring.moves[0].removed == 2 and sizing.after.instances == 2


def test_with_a_full_spef_there_is_nothing_to_restructure(run, tmp_path):
    header = '*SPEF "IEEE 1481-1998"\n*DESIGN "top"\n*DIVIDER /\n*DELIMITER :\n*BUS_DELIMITER [ ]\n*C_UNIT 1 FF\n'
    nets = "".join(f"*D_NET {net} 1\n*END\n" for net in ("a", "n1", "n2", "n3", "y"))
    (tmp_path / "top.spef").write_text(header + nets)
    sizing = run(drop_buffers, spef=tmp_path / "top.spef")
    assert run.rounds == 0 and sizing.restructuring.left_alone == {"in the SPEF file": 4} and sizing.swaps
    assert sizing.restructuring.notes == ("There is nothing to restructure: the SPEF file describes every net.",)


def test_without_time_the_input_comes_back(run):
    sizing = run(drop_buffers, time_limit=0)
    assert sizing.timed_out and run.rounds == 0 and not sizing.edits


def test_the_same_footprint_cannot_be_kept(run):
    with pytest.raises(vlsi_tct.InputError, match="same footprint"):
        run(drop_buffers, same_footprint=True)


HELD = module(
    "DFF_X1_R r (.CK(ck), .D(a), .Q(q))",
    *(f"BUF_X1_R b{number} (.A({net}), .Y(n{number}))" for number, net in enumerate(["q", "n0", "n1", "n2", "n3"])),
    "DFF_X1_R s (.CK(ck), .D(n4), .Q(y))",
    "BUF_X1_R spare (.A(a))",
)


def test_under_the_hold_guard_logic_that_lost_hold_slack_is_left_alone(run):
    def script(editor, request):
        editor.remove("spare")
        if not run.protection.kept_instances[editor.leaf("b2")]:
            editor.remove(*(f"b{number}" for number in range(5))).connect("s", D="q")

    sdc = "set_clock_uncertainty -hold 0.08 clk\nset_false_path -hold -from a\nset_false_path -hold -to y"
    free, guarded = (run(script, HELD, sdc, hold=hold) for hold in ("ignore", "guard"))
    assert (free.after.instances, guarded.after.instances, run.rounds) == (2, 7, 2)
    assert guarded.after.hold_wns_ns >= 0 and guarded.restructuring.left_alone["little hold slack"] == 5


def test_no_pin_gains_a_violation(run):
    def script(editor, _):
        editor.remove("b2").connect("b1", A=(wire := editor.wire()), Y="y")
        editor.remove("g2", "g1").add("BUF_X1_R", "g1", A="a", Y=wire)

    sdc = "set_load 0.04 y\nset_max_transition 0.15 y"
    verilog = CHAIN.replace("INV_X1_R", "INV_X8_R")
    assert run(script, verilog, sdc, design_rules="keep").edits
    sizing = run(script, verilog, sdc, design_rules="keep", dont_use=["BUF*"])
    assert (
        "adds a slew violation, or makes one grow, at y" in sizing.restructuring.notes[0]
        and not sizing.after.slew_violations
    )


@pytest.mark.parametrize(("gain", "calls"), [(0.5, 3), (0.01, 1)])
def test_a_pass_is_repeated_only_while_it_advances(gain, calls):
    def close(_, lateness):
        made.append(lateness * (1 - gain))
        return made[-1]

    made, settings = [], SimpleNamespace(same_footprint=False)
    run = SimpleNamespace(settings=settings, judge=lambda late: Verdict(Rank(0, 0, late, late, 0, 0, 1.0), None))
    assert Driver(run).through([close] * 3, 1000) == (made[-1], made[-1]) and len(made) == calls
