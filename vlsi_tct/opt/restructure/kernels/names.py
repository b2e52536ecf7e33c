"""Which nets have the names of the design's wires after a move. A wire that keeps its name keeps its function."""

from __future__ import annotations

from vlsi_tct.core.jit import inline
from vlsi_tct.opt.restructure.kernels.copies import mark_dirty
from vlsi_tct.opt.restructure.state.constants import INVERTER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@inline
def net_of(engine: Engine, source: int) -> int:
    """Of an input or output of the candidate that is being committed."""
    return source if source >= 0 else engine.work.new_nets[~source]


@inline
def has_inverted_branch(engine: Engine) -> bool:
    """Whether the first branch has the sinks of an inverter on the root."""
    child = engine.work.state[0].child
    return child != NONE and engine.netlist.nets[child].above & 1 == INVERTER


@inline
def main_branch(engine: Engine) -> int:
    """The largest of those that have the root's function; NONE if none has it."""
    branches, last = engine.work.branches, engine.work.state[0].branch_count - 1
    if has_inverted_branch(engine):
        return last if last else NONE
    return last if branches[last].fanout > branches[0].fanout else 0


@inline
def _transfer_net_name(engine: Engine, old_net: int, new_net: int) -> None:
    """The name goes with most of the sinks, which keeps the diff small. So does a fanout that was above the limit."""
    old, new = engine.netlist.nets[old_net], engine.netlist.nets[new_net]
    mark_dirty(engine, old_net)
    if new.most_fanout < old.most_fanout:
        new.most_fanout, old.most_fanout = old.most_fanout, new.most_fanout
    if not old.is_named:
        new.bit, old.bit = old.bit, new.bit


@inline
def pass_names_on(engine: Engine, candidate: CandidateRow, in_place: int) -> None:
    """`in_place` is the cell that the root's row now holds, which may have another function."""
    state, nets, main = engine.work.state[0], engine.netlist.nets, main_branch(engine)
    if main != NONE and candidate.outputs[main] < 0:
        heir = net_of(engine, candidate.outputs[main])
        if in_place != NONE or nets[heir].fanout > engine.library.max_fanout:
            _transfer_net_name(engine, state.root, heir)
    elif in_place != NONE:
        nets[state.root].bit = NONE
    for number in range(0 if state.child == NONE else 1 if has_inverted_branch(engine) else state.branch_count):
        heir = net_of(engine, candidate.outputs[number])
        is_nameless = has_inverted_branch(engine) and nets[heir].bit == NONE
        if candidate.outputs[number] < 0 and (is_nameless or nets[heir].fanout > nets[heir].most_fanout):
            _transfer_net_name(engine, state.child, heir)
