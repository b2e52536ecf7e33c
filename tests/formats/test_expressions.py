"""Liberty expressions against Python's own operators and brute force."""

import itertools
import random

import pytest

from vlsi_tct.formats.liberty.expressions import evaluate, names, parse_expression, sense
from vlsi_tct.formats.liberty.records import Sense

PINS = "ABCDE"


def assignments(pins):
    return [dict(zip(pins, row, strict=True)) for row in itertools.product((0, 1), repeat=len(pins))]


def random_expression(rng, leaves):
    """The same function of `leaves`, in Liberty and in Python."""
    if len(leaves) == 1:
        liberty = python = leaves[0]
    else:
        cut = rng.randrange(1, len(leaves))
        (a, python_a), (b, python_b) = random_expression(rng, leaves[:cut]), random_expression(rng, leaves[cut:])
        sign, python_sign = rng.choice(["&&", "*&", " &", "||", "+|", "^^"])
        liberty, python = f"({a}{sign}{b})", f"({python_a}{python_sign}{python_b})"
    return (rng.choice([f"!{liberty}", f"{liberty}'"]), f"(1-{python})") if rng.random() < 0.3 else (liberty, python)


@pytest.mark.parametrize(
    ("liberty", "python"),
    [
        ("A + B C", "A | (B & C)"),
        ("A & B ^ C", "A & (B ^ C)"),
        ("A ^ B | C", "(A ^ B) | C"),
        ("!A B' + C", "(1 - A) & (1 - B) | C"),
        ("(A)(B)!C", "A & B & (1 - C)"),
        ("!!A'' && 1 || 0", "A"),
    ],
)
def test_precedence(liberty, python):
    for values in assignments("ABC"):
        assert evaluate(parse_expression(liberty), values) == eval(python, {}, values)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("repeats", [False, True])
def test_constants_against_brute_force(seed, repeats):
    """Answers are exact if no pin is named twice. Otherwise they may say less, but never something false."""
    rng = random.Random(seed)
    liberty, python = random_expression(rng, rng.choices(PINS + "01", k=8) if repeats else rng.sample(PINS, 5))
    tree = parse_expression(liberty)
    assert all(evaluate(tree, values) == eval(python, {}, values) for values in assignments(PINS))
    known = {pin: rng.randint(0, 1) for pin in rng.sample(PINS[1:], rng.randint(0, 4))}
    rows = [row for row in assignments(PINS) if row.items() >= known.items()]
    results = {eval(python, {}, row) for row in rows}
    assert evaluate(tree, known) in {results.pop() if len(results) == 1 else None} | ({None} if repeats else set())
    steps = {eval(python, {}, row | {"A": 1}) - eval(python, {}, row | {"A": 0}) for row in rows}
    true_sense = Sense((1 in steps) * Sense.POSITIVE + (-1 in steps) * Sense.NEGATIVE)
    assert true_sense in sense(tree, "A", known) if repeats else true_sense == sense(tree, "A", known)


def test_bus_bits_and_quoted_names():
    assert names(parse_expression('D[3] & \\"1A\\" | n_1')) == {"D[3]", "1A", "n_1"}


def test_a_long_chain_is_no_deep_tree():
    assert evaluate(parse_expression("^".join("A" * 4001)), {"A": 1}) == 1


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("A &", "it ends too soon"),
        ("(A", "a bracket is not closed"),
        ("A)", r"'\)' is out of place"),
        ("A ? B", r"'\?' is out of place"),
        ("(" * 99 + "A" + ")" * 99, "nest deeper than the limit of 32"),
    ],
    ids=lambda text: text[:9],
)
def test_wording(text, reason):
    with pytest.raises(ValueError, match=reason):
        parse_expression(text)
