"""A netlist that cannot be used is refused with its file, its line and the object, and never with a traceback."""

import random
import re

import pytest
from verilog_samples import connections, load, module, random_netlist

from vlsi_tct.core.errors import InputError
from vlsi_tct.design.editing.writing import netlist_texts

RUN = "INV_X1_R p (.A(a[0]));\nINV_X1_R q (.A(a[0]));\nINV_X1_R r (.A(a[0]));\n"


def refusal(folder, *texts, **options):
    with pytest.raises(InputError) as caught:
        load(folder, *texts, **options)
    return str(caught.value).replace(f"{folder}/", "")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("always @(a) y = a;", "0.v:2: module top holds an always block, so it is RTL"),
        ("generate endgenerate", "0.v:2: module top holds a generate region, so it is RTL"),
        ("integer i;", "0.v:2: a variable of this type is RTL"),
        ("reg r = 0;", "0.v:2: the initial value of r is RTL"),
        ("\nassign y = a & a;", "0.v:3: the operator & is logic that is not mapped to cells"),
        ("assign y = a[0] ? a : 0;", "0.v:2: the operator ? is logic"),
        ("INV_X1_R u (.A(!a[0]));", "0.v:2: the operator ! is logic"),
        ("assign y = a[a];", "0.v:2: expected a constant integer"),
        ("nand g (y[0], a[0], a[1]);", "0.v:2: the gate primitive nand is not a library cell"),
        ("assign y = other.n;", "0.v:2: hierarchical references are not supported"),
        ("assign {y, 1'b0} = a;", "0.v:2: cannot assign to a constant"),
        ("assign y = a[4];", "0.v:2: a[4] is outside the range [3:0] of a"),
        ("assign y = a[0:3];", "0.v:2: a[0:3] runs against the range [3:0] of a"),
        ("assign y = a[1+:0];", "0.v:2: a part-select must be at least 1 bit wide"),
        ("assign y = a[1][0];", "0.v:2: a has no dimension for this index"),
        ("wire w; assign y = w[1];", "0.v:2: there is no w[1]: w is a single wire"),
        ("assign y = b[1];", "0.v:2: bus b is not declared"),
        (RUN + "INV_X1_R s (.A(a[7]));", "0.v:5: a[7] is outside the range [3:0] of a"),
        ("wire [1:0] a;", "0.v:2: a is declared twice, with different ranges"),
        ("wire p;\nwire q;\nwire r;\nwire a;", "0.v:5: a is declared twice, with different ranges"),
        ("input b;", "0.v:2: b has a direction but is not in the port list of top"),
        (RUN + "INV_X1_R q (.A(a[0]));", "0.v:5: instance q is already declared on line 3"),
        ("INV_X1_R (a[0], y[0]);", "0.v:2: this instance of INV_X1_R has no name"),
        ("INV_X1_R u (a[0], .Y(y[0]));", "0.v:2: instance u is connected both by name and by position"),
        ("INV_X1_R u (.A(a[0]), .A(a[1]));", "0.v:2: pin A of instance u is connected twice"),
        ("INV_X1_R u (.Z(y[0]));", "0.v:2: instance u connects pin Z, which cell INV_X1_R does not have; it has A, Y"),
        ("INV_X1_R u (a[0], y[0], y[1]);", "0.v:2: instance u has a connection number 3, but cell INV_X1_R has no"),
        ("INV_X1_R u [2:0] (.A(a));", "0.v:2: pin A of instance u has width 1 but is given 4 bits; an array of 3"),
        ("INV_X1_R u[3] (.A(a[0]));", "0.v:2: expected a range such as [7:0]; a name with brackets must be escaped"),
        ("INV_X1_R u (.*);", "0.v:2: instance u has .* but there is no net A"),
        ("INV_X9_R u (.A(a[0]));", "0.v:2: cell INV_X9_R of instance u is in no library"),
        ("top again (a, y);", "0.v:2: module top contains itself: top -> top"),
        ("defparam u.v.W = 1;", "0.v:2: a defparam must name a parameter of an instance of this module"),
        ("INV_X1_R u (.A(a[0]) .Y(y[0]));", "0.v:2: expected ','"),
        ("INV_X1_R u (.A(`NET));", "0.v:2: unknown macro or compiler directive '`NET'"),
        ('`include "absent.vh"', "0.v:2: 'absent.vh': No such file"),
        ("wire \\né ;", "0.v:2: a character outside ASCII may stand only in a comment or a string"),
        ("assign y[0] = 1'b0, y[0] = 1'b1;", "0.v:1: net y[0] of module top is tied to both 0 and 1"),
        ("supply0 g; INV_X1_R u (.A(a[0]), .Y(g));", "0.v:2: net g is tied to 0 and also driven by u/Y"),
        (
            "INV_X1_R u (.A(a[0]), .Y(n));\nINV_X1_R v (.A(a[1]), .Y(n));",
            "0.v:2: net n has two drivers with different inputs: u/Y and v/Y (0.v:3)",
        ),
        (
            "INV_X1_R u (.A(a[0]), .Y(a[1]));",
            "0.v:2: net a[1] has two drivers with different inputs: u/Y and the input",
        ),
        ("TBUF_X1_R u (.A(a[0]), .Y(1'b1));", "0.v:2: net u/Y is tied to 1 and also driven by u/Y"),
        (
            "`pragma protect begin_protected\n`pragma protect data_block\nAAAA\n`pragma protect end_protected",
            "0.v:4: encrypted Verilog cannot be read",
        ),
        ("TIEHI_X1_R u (.Y(n)); TIELO_X1_R v (.Y(n));", "0.v:2: net n has two drivers"),
        ("wire [1<<20:0] w;", "0.v:2: a width of 1,048,577 bits is over the limit of 1,048,576"),
        ("assign y = {2000{{2000{a}}}};", "0.v:2: a width of 16,000,000 bits is over the limit"),
        ("assign y = 16000000'b0;", "0.v:2: a width of 16,000,000 bits is over the limit"),
        ("wire [1/0:0] w;", "0.v:2: this expression has no value"),
        ("localparam P = P; wire [P:0] w;", "0.v:2: the nesting here is over the limit of 100"),
        pytest.param(f"assign y = {'{' * 5000}a{'}' * 5000};", "0.v:2: the nesting here is over", id="braces"),
        pytest.param("if (1) begin " * 50_000, "0.v:2: a module with over 2,000 blocks or branches", id="blocks"),
        pytest.param(f"assign y = a[{'0+' * 100_000}0];", "0.v:2: the nesting here is over", id="long sum"),
    ],
)
def test_a_fault_in_a_module(tmp_path, body, message):
    assert refusal(tmp_path, module(body)).startswith(message)


def nest(levels, copies):
    """Modules m1 to m`levels`, each of which holds `copies` of the one before."""
    return "module m0; TAP t (); endmodule\n" + "".join(
        f"module m{level + 1}; m{level} u [1:{copies}] (); endmodule\n" for level in range(levels)
    )


WIDE = "module c #(parameter W = 4) (input [W-1:0] i); wire w = i[0]; endmodule"
CHAINED = "`define M0 a\n" + "".join(f"`define M{n + 1} `M{n}\n" for n in range(200))
DOUBLING = "`define M0 a\n" + "".join(f"`define M{n + 1} `M{n}, `M{n}\n" for n in range(60))


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["// nothing\n"], "0.v: the netlist holds no module"),
        (["module top (a);\ninput a;\n"], "0.v:2: the file is cut short: expected 'endmodule'"),
        (["module top;\n", "endmodule\n"], "0.v:1: module top does not end in this file"),
        ([module("") + "/* module"], "0.v:4: the file is cut short"),
        ([module("") + "`ifdef X\n"], "0.v:4: "),
        (["wire w;\n"], "0.v:1: expected a module, found a net declaration"),
        (["module top (a); endmodule"], "0.v:1: port a is not declared as input, output or inout"),
        ([module("assign y = a;")] * 2, "1.v:1: module top is already defined at 0.v:1"),
        ([module("assign y = a;"), WIDE], "0.v: the top module could be top, c: choose one with --top"),
        ([module("c u (b[0]);"), WIDE], "0.v:2: bus b is not declared"),
        ([module("c u (.j(a));"), WIDE], "0.v:2: instance u connects pin j, which module c does not have"),
        ([module("c #(.W(2)) u (a);"), WIDE], "0.v:2: instance u changes parameter W, which shapes c"),
        ([module("c u (a); defparam u.W = 2;"), WIDE], "0.v:2: instance u changes parameter W"),
        ([module("ram u (y);"), "module ram (output [3:0] q); endmodule"], "1.v:1: module ram is empty and in no lib"),
        (
            [module("p u ();"), "module p; q u (); endmodule\nmodule q; p u (); endmodule"],
            "1.v:2: module p contains itself: p -> q -> p",
        ),
        ([nest(40, 10)], "0.v:8: module m7 flattens to 21,111,110 instances, over the limit of 20,000,000"),
        ([nest(1001, 1)], "0.v:1001: the hierarchy of m1000 is over the limit of 1,000 levels"),
        ([DOUBLING + module("assign y = {`M60};")], "0.v: macro M17 expands to more than the limit of 1 MiB"),
        ([CHAINED + module("assign y = `M200;")], "0.v: macro M100 is defined through more than the limit of 100"),
        (["`define I(x) x\n" + module(f"assign y = {'`I(' * 17}a{')' * 17};")], "0.v:3: macro calls are nested over"),
    ],
)
def test_a_fault_among_modules_and_files(tmp_path, texts, message):
    assert refusal(tmp_path, *texts).startswith(message)


@pytest.mark.parametrize(
    ("included", "message"),
    [
        ("if (1) begin " * 5000 + "end " * 5000, "inner.vh:1: a module with over 2,000 blocks"),
        (DOUBLING, "0.v: macro M17 expands"),
        ("\0" * 100, "inner.vh: this is not a text file"),
    ],
    ids=["blocks", "macros", "binary"],
)
def test_the_limits_hold_in_included_files(tmp_path, included, message):
    (tmp_path / "outer.vh").write_text('`include "inner.vh"\n')
    (tmp_path / "inner.vh").write_text(included)
    assert refusal(tmp_path, module('`include "outer.vh"')).startswith(message)


def test_macro_calls_in_a_row_are_not_nested(tmp_path):
    gates = "".join(f"INV_X1_R g{n} (.A(`I(`I(a))), .Y(n{n}));" for n in range(40))
    assert len(load(tmp_path, "`define I(x) x\n" + module(gates))[1].decision_cell) == 40


def test_wrong_arguments(tmp_path):
    assert refusal(tmp_path, module(""), top="cpu") == "0.v: there is no module cpu; the netlist has top"
    assert refusal(tmp_path, module(""), defines=["1 x"]) == "cannot define '1 x': expected NAME or NAME=VALUE"


WORDS = [
    *"()[]{};,.:#'`\\\"=*/ \n\0é",
    "module ",
    "endmodule ",
    "wire ",
    "input ",
    "assign ",
    "top ",
    "99999",
    "(*",
    "-",
]


def mutated(text, rng):
    tokens = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.choice([0, 1, 1, 4])] = rng.choice([[], [rng.choice(WORDS)], [rng.choice(tokens)]])
    return "".join(tokens)[: rng.randrange(len(text)) if rng.random() < 0.1 else None]


@pytest.mark.parametrize("seed", range(6))
def test_damaged_netlists_give_a_design_or_a_clear_error(tmp_path, seed):
    rng, text, linked, refused = random.Random(seed), random_netlist(seed), 0, 0
    for _ in range(200):
        damaged = mutated(text, rng)
        try:
            _, design = load(tmp_path, damaged, top="top")
        except InputError as error:
            assert error.file == str(tmp_path / "0.v")
            refused += 1
        else:
            assert connections(design) and netlist_texts(design) == [damaged.encode()]
            linked += 1
    assert linked and refused


def test_a_netlist_cut_anywhere_is_refused(tmp_path):
    text = module(RUN + "assign y = a; /* end */").rstrip()
    for length in range(len(text)):
        assert refusal(tmp_path, text[:length]).startswith("0.v")
