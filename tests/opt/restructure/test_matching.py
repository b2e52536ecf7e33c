"""What the engine believes of a truth table, against brute force."""

import itertools
import random

import pytest

from vlsi_tct.opt.restructure.setup.matching import depends_on_all, matches, symmetries


def word(function):
    return sum(bool(function(*(row >> variable & 1 for variable in range(6)))) << row for row in range(64))


def connected(truth, literals):
    """The table of a cell with `2 * variable + inverted` at each pin."""
    return word(lambda *values: truth >> sum((values[n >> 1] ^ n & 1) << p for p, n in enumerate(literals)) & 1)


def random_cell(seed):
    rng = random.Random(seed)
    while True:
        inputs, rows = rng.randint(2, 4), rng.getrandbits(16)
        truth = sum((rows >> row % (1 << inputs) & 1) << row for row in range(64))
        if depends_on_all(truth, inputs):
            return truth, inputs


@pytest.mark.parametrize("seed", range(12))
def test_matches_are_right_and_none_is_missing(seed):
    truth, inputs = random_cell(seed)
    found = [(int(row["truth"]), row["literals"][:inputs].tolist()) for row in matches(truth, inputs, 0)]
    assert all(connected(truth, literals) == claimed for claimed, literals in found)
    everything = {
        (connected(truth, literals), frozenset(literals))
        for order in itertools.permutations(range(inputs))
        for phases in itertools.product((0, 1), repeat=inputs)
        for literals in [[2 * variable + phase for variable, phase in zip(order, phases, strict=True)]]
    }
    assert sorted((claimed, sorted(literals)) for claimed, literals in found) == sorted(
        (claimed, sorted(literals)) for claimed, literals in everything
    )


@pytest.mark.parametrize(
    "function, inputs, pairs, groups",
    [
        (lambda a, b, c, *_: not (a and b and c), 3, [(1, 2), (0, 1), (0, 2)], []),
        (lambda a, b, c, *_: not ((a and b) or c), 3, [(0, 1)], []),
        (lambda a, b, c, d, *_: not ((a and b) or (c and d)), 4, [(2, 3), (0, 1)], [(2, 3, 0, 1)]),
        (lambda a, b, s, *_: b if s else a, 3, [], []),
    ],
)
def test_symmetries(function, inputs, pairs, groups):
    assert symmetries(word(function), inputs) == (pairs, groups)


def test_an_input_that_does_not_matter_is_found():
    assert not depends_on_all(word(lambda a, b, c, *_: a and c), 3)
