"""The check that every move passes before it is made."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.truth import leaf_word, output_of, set_truth, simulate
from vlsi_tct.opt.restructure.state.constants import MOST_INPUTS
from vlsi_tct.opt.restructure.state.engine import Engine
from vlsi_tct.opt.restructure.state.remapping import CELL_TRUTHS
from vlsi_tct.opt.restructure.state.workspace import CandidateRow


@kernel
def keeps_function(engine: Engine, candidate: CandidateRow) -> bool:
    """Whether each pin of the branches would see what it sees now. This relies on nothing that the search found."""
    for word in range(1 << max(candidate.leaf_count - MOST_INPUTS, 0)):
        engine.remap.state[0].simulation += 1
        for place in range(candidate.leaf_count):
            set_truth(engine, candidate.leaves[place], leaf_word(place, word))
        if not _agrees(engine, candidate):
            return False
    return True


@inline
def _agrees(engine: Engine, candidate: CandidateRow) -> bool:
    state, words = engine.work.state[0], engine.remap.operands
    for cell in range(candidate.cells):
        model = engine.library.models[candidate.models[cell]]
        for place in range(MOST_INPUTS * cell, MOST_INPUTS * cell + model.inputs):
            if candidate.inputs[place] >= 0 and not simulate(engine, candidate.inputs[place]):
                return False
        for place in range(model.inputs):
            words[place] = _truth_of(engine, candidate.inputs[MOST_INPUTS * cell + place])
        words[CELL_TRUTHS + cell] = output_of(model, words)
    for number in range(state.branch_count):
        output = candidate.outputs[number]
        if output >= 0 and not simulate(engine, output):
            return False
        for place in range(engine.work.branches[number].first, engine.work.branches[number].end):
            net = engine.netlist.pins[engine.work.branch_pins[place]].net
            if not simulate(engine, net) or engine.remap.marks[net].truth != _truth_of(engine, output):
                return False
    return True


@inline
def _truth_of(engine: Engine, source: int) -> np.uint64:
    return engine.remap.marks[source].truth if source >= 0 else engine.remap.operands[CELL_TRUTHS + ~source]
