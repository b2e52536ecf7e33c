"""Proofs that two designs behave alike.

The designs are cut at their registers, macros, three-state cells and loops. They are equivalent if the cut points
pair off, and for all values that those and the input ports may drive, every output port and cut point gets the same
in both. A port that floats in one must float in the other.
"""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from vlsi_tct.core.arrays import Bools
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.verify.equivalence import pairing
from vlsi_tct.verify.equivalence.miter import Miter
from vlsi_tct.verify.equivalence.sweeping import ROUNDS, Refuted, Round, open_goals

_EDIT_ROUNDS = ROUNDS[:2]  # local moves leave no hard problem, and a run has a proved design to fall back on


class Verdict(enum.StrEnum):
    PROVED = "proved"
    DIFFERS = "differs"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Equivalence:
    """The outcome of a proof.

    Attributes:
        verdict: "proved", "differs", or "undecided" if the solver's conflicts ran out.
        reason: The verdict in a few words, with the point at which the netlists differ or which is undecided.
        pattern: Values for which they differ, by input port, state variable, macro pin or bus. Others do not matter.
            It is empty if they always differ there, or if their ports or registers do not pair off.
        warnings: Doubts about the files.
    """

    verdict: Verdict
    reason: str
    pattern: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def prove_edits(id_map: IdMap, cut_points: Bools) -> Equivalence:
    """Compare an edited design with its original, cut also at these instances of that.

    This asks more than `prove_designs`: a cut point keeps its name, its kind of cell and the function of every pin,
    and a wire that keeps its name keeps its function.
    """
    try:
        return _prove(pairing.of_edits(id_map, cut_points), _EDIT_ROUNDS)
    except pairing.Mismatch as mismatch:
        return Equivalence(Verdict.DIFFERS, str(mismatch))


def prove_designs(old: LinkedDesign, new: LinkedDesign, rounds: Sequence[Round] = ROUNDS) -> Equivalence:
    """Compare any two designs. Ports pair off by name, and cut points by name or by the nets that they drive."""
    outcomes = []
    try:
        for way in pairing.by_names(old, new):
            outcomes.append(_prove(way, rounds))
            if outcomes[-1].verdict == Verdict.PROVED:
                break
    except pairing.Mismatch as mismatch:
        return Equivalence(Verdict.DIFFERS, str(mismatch))
    return next((each for each in reversed(outcomes) if each.verdict != Verdict.DIFFERS), outcomes[0])


def _prove(way: pairing.Pairing, rounds: Sequence[Round]) -> Equivalence:
    try:
        miter = Miter(way)
        left = open_goals(miter.network, [(goal.old, goal.new) for goal in miter.goals], miter.hints, rounds)
    except pairing.Mismatch as mismatch:
        return Equivalence(Verdict.DIFFERS, str(mismatch))
    except Refuted as refuted:
        goal, old = miter.goals[refuted.goal], refuted.first_value
        if goal.is_floating:
            floating, driven = ("old", "new") if old else ("new", "old")
            reason = f"{goal.name()} floats in the {floating} netlist and is driven in the {driven} one"
        else:
            reason = f"{goal.name()} is {old} in the old netlist and {1 - old} in the new one"
        pattern = {miter.sources.names[node](): value for node, value in refuted.pattern.items()}
        return Equivalence(Verdict.DIFFERS, reason, pattern)
    if left:
        others = f" and {len(left) - 1:,} other points" if len(left) > 1 else ""
        return Equivalence(Verdict.UNDECIDED, f"the solver gave up on {miter.goals[left[0]].name()}{others}")
    return Equivalence(Verdict.PROVED, "every output port and every register, macro and three-state cell gets the same")
