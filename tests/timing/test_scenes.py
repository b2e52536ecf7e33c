"""Scenes, and the stack that times several at once."""

import random

import numpy as np
import pytest
from random_designs import sample
from sizing_samples import CORNERS, SETTINGS

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.opt.sizing.kernels.sweep import take_all
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.timing.scenes import build_scenes
from vlsi_tct.timing.scenes.joint import JointTimer


@pytest.mark.parametrize("model", ["lumped", "rc"])
def test_each_corner_is_timed_as_it_is_alone(model, tmp_path):
    netlist, sdc = sample(3, features=["propagated", "ports", "derates"]).write(tmp_path)
    sdc.write_text(sdc.read_text() + "set_wire_load_model -name small\n")
    together = vlsi_tct.report(vlsi_tct.load(netlist, corners=CORNERS, sdc=sdc, delay_model=model)).before
    for name, libraries in CORNERS.items():
        alone = vlsi_tct.report(vlsi_tct.load(netlist, libraries, sdc=sdc, delay_model=model)).before
        assert (together.corners[name].wns_ns, together.corners[name].hold_wns_ns) == (alone.wns_ns, alone.hold_wns_ns)
    assert together.worst_corner == "slow" and len({corner.wns_ns for corner in together.corners.values()}) == 3


@pytest.mark.parametrize("seed", range(6))
def test_after_swaps_the_stack_equals_scenes_that_are_built_afresh(seed, tmp_path):
    netlist, sdc = sample(seed, gates=25).write(tmp_path)
    sdc.write_text(sdc.read_text() + "set_wire_load_model -name small\n")
    corners = {name: CORNERS[name] for name in ("slow", "fast")}
    session = session_of(vlsi_tct.load(netlist, corners=corners, sdc=sdc, delay_model=("lumped", "rc")[seed % 2]))
    problem = prepare(session, SETTINGS, Warnings())
    late, early = list(problem.scenes.late.values()), list(problem.scenes.early.values())
    joint = JointTimer(late, early, [np.zeros(len(timer.circuit.endpoints)) for timer in early])
    choices, rng = problem.choices.on(joint), random.Random(seed)
    picks = [rng.randrange(*row) for row in choices.state.decisions[["first_option", "end_option"]][:-1].tolist()]
    take_all(joint.graph, choices.state, np.array(picks, np.int32))
    joint.refresh()
    texts = netlist_texts(session.resized(choices.cells(choices.state.picks)).design)
    fresh = build_scenes(session.with_netlist(texts), Warnings(), hold=True)
    for places, timer in zip(joint.places, [*fresh.late.values(), *fresh.early.values()], strict=True):
        assert np.array_equal(joint.graph.nodes["arrival"][places.nodes], timer.graph.nodes["arrival"])
    assert np.array_equal(joint.end_slacks(), np.concatenate([timer.end_slacks() for timer in fresh.late.values()]))
    assert choices.state.decisions["is_simple"].mean() > 0.3
