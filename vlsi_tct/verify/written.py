"""The final check of every run: the text that would be written is read again, and only that is judged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlsi_tct.constraints.mentions import changed_meaning
from vlsi_tct.core.arrays import Bools
from vlsi_tct.core.errors import InputError, InternalError
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.logic import Logic
from vlsi_tct.design.model import LinkedDesign
from vlsi_tct.session import Session
from vlsi_tct.verify.simulation import difference


@dataclass(frozen=True)
class Written:
    texts: list[bytes]  # of each of the netlist's files
    session: Session  # those texts, read with the constraints and wires


def read_back(original: Session, result: Session) -> Written:
    texts = netlist_texts(result.design)
    if texts == [source.data for source in original.netlist.sources[: len(texts)]]:
        return Written(texts, original)
    try:
        return Written(texts, original.with_netlist(texts))
    except InputError as error:
        raise InternalError(f"the edited netlist cannot be read again: {error}") from error


def changed_constraints(original: Session, written: Session) -> str | None:
    """How the same SDC means otherwise on the written netlist."""
    if written is original:
        return None
    return changed_meaning(original.design, original.constraints, written.design, written.constraints)


def check_equivalent(original: Session, written: Session, named: Bools) -> None:
    """Cutting at the instances that constraints have `named` also shows that no path has come to bypass one."""
    old, new = original.design, written.design
    if _differs_only_in_sizes(old, new, np.array(original.classes)):
        return
    logic = Logic(old, Logic(old).cut_points | named)
    if fault := difference(IdMap(old, new), logic, original.classes):
        raise InternalError(f"the restructured netlist does not behave as the input: {fault}")


def _differs_only_in_sizes(old: LinkedDesign, new: LinkedDesign, classes: np.ndarray) -> bool:
    """Cells of one class have the same pins and behaviour, so the same connections then prove the same function."""
    pairs = (
        (old.pin_net, new.pin_net),
        (old.net_value, new.net_value),
        (classes[old.instance_cell], classes[new.instance_cell]),
    )
    return all(np.array_equal(*pair) for pair in pairs) and all(
        was.leaf_names == now.leaf_names for was, now in zip(old.hierarchy.bodies, new.hierarchy.bodies, strict=True)
    )
