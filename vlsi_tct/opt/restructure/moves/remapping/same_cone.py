"""Whether a candidate only builds again what is there. Half of those that a search finds do."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.names import net_of
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def _is_like(engine: Engine, gate: int, candidate: CandidateRow, cell: int) -> bool:
    """`new_nets` has the gates that the earlier cells are like."""
    net, model, found = engine.netlist.nets[gate], engine.library.models[candidate.models[cell]], 0
    if engine.library.models[net.model].family != model.family:
        return False
    for pin in pins_of(engine, net):
        for place in range(model.inputs):
            found += net_of(engine, candidate.inputs[MOST_INPUTS * cell + place]) == engine.netlist.pins[pin].net
    return found >= model.inputs


@kernel
def is_same_cone(engine: Engine, candidate: CandidateRow) -> bool:
    """Whether its cells are the root and gates of the MFFC, but for their sizes and the order of their pins."""
    state = engine.work.state[0]
    if state.child != NONE or not candidate.cells:
        return False
    for cell in range(candidate.cells - 1):
        engine.work.new_nets[cell] = NONE
        for gate in engine.work.cone[: state.cone_count]:
            if engine.work.marks[gate].mffc_stamp == state.window and _is_like(engine, gate, candidate, cell):
                engine.work.new_nets[cell] = gate
        if engine.work.new_nets[cell] == NONE:
            return False
    return _is_like(engine, state.root, candidate, candidate.cells - 1)
