"""The final check of every run: the text that would be written is read again, and only that is judged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vlsi_tct.constraints.mentions import changed_meaning
from vlsi_tct.core.arrays import Bools
from vlsi_tct.core.errors import InputError, InternalError
from vlsi_tct.core.forks import Job
from vlsi_tct.design.bodies import Body
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import BodyEdits, Edits, Move, RemoveInstance
from vlsi_tct.design.hierarchy import LEAVES
from vlsi_tct.physical.fillers import covered_fillers
from vlsi_tct.physical.writing import WrittenDef, written_def
from vlsi_tct.session import Session
from vlsi_tct.verify.early_proof import EarlyProof, is_only_resized
from vlsi_tct.verify.legality import check_legal


@dataclass(frozen=True)
class Written:
    edited: Session  # that the text was made from
    texts: list[bytes]  # of each of the netlist's files
    def_file: WrittenDef | None
    session: Session  # all that text, read again
    old_faults: tuple[str, ...] = ()  # of the input's placement, among cells that may not move


def read_back(original: Session, result: Session, threads: int = 1) -> Written:
    """Raises `InternalError` unless the text can be read, and a DEF is legal and the same circuit as the Verilog."""
    result = _without_covered_fillers(result)
    design, placement = result.design, result.placement
    with Job(lambda: netlist_texts(design), threads if placement else 1) as verilog:
        def_file = written_def(design, placement) if placement else None
        texts = verilog.result()
    is_same_text = texts == [source.data for source in original.netlist.sources[: len(texts)]]
    try:
        is_unchanged = is_same_text and not (def_file and def_file.changes)
        session = original if is_unchanged else original.with_netlist(texts, def_file.content if def_file else None)
    except InputError as error:
        raise InternalError(f"the edited design cannot be read again: {error}") from error
    if not (placement and session.placement):
        return Written(result, texts, None, session)
    faults = check_legal(placement.floorplan.lef, placement.floorplan.source, session.placement.floorplan.source)
    return Written(result, texts, def_file, session, tuple(faults))


def _without_covered_fillers(session: Session) -> Session:
    """Those that the netlist has too. They go last, as a cell may move off them again."""
    if session.placement is None or not len(fillers := covered_fillers(session.design, session.placement)):
        return session
    hierarchy = session.design.hierarchy
    by_body: dict[Body, BodyEdits] = {}
    for instance in fillers.tolist():
        scope = hierarchy.scope_of(LEAVES, instance)
        body = hierarchy.body(scope)
        leaf = instance - int(hierarchy.first[scope, LEAVES])
        by_body.setdefault(body, BodyEdits(body)).removed.append(RemoveInstance(leaf, Move.FILLER))
    return session.edited(Edits(list(by_body.values())))


def changed_constraints(original: Session, written: Session) -> str | None:
    """How the same SDC means otherwise on the written netlist."""
    if written is original:
        return None
    return changed_meaning(original.design, original.constraints, written.design, written.constraints)


def unproved(
    original: Session, written: Session, cut_points: Callable[[], Bools], early: EarlyProof | None = None
) -> str | None:
    """What the proof of equivalence left undecided, if anything. Raises `InternalError` if the two differ."""
    classes, id_map = np.array(original.classes), IdMap(original.design, written.design)
    if written is original or (early and early.holds_for(written.design, classes)) or is_only_resized(id_map, classes):
        return None
    from vlsi_tct.verify.equivalence import Verdict, prove_edits  # swaps do not pay for loading the solver

    proof = prove_edits(id_map, cut_points())
    if proof.verdict is Verdict.DIFFERS:
        raise InternalError(f"the restructured netlist does not behave as the input: {proof.reason}")
    return None if proof.verdict is Verdict.PROVED else proof.reason
