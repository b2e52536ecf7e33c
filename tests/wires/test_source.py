"""Wires from positions, from SPEF and from LEF alone, for the input and after edits."""

import random
import re

import numpy as np
import pytest
from cli_samples import COUNTER, COUNTER_SDC, LIBS, ROOT
from placed_samples import LEF, PLACED_ALU, PLACED_ALU_SDC, PLACED_COUNTER, WIRE_RC
from rc_samples import HEADER, net_text

import vlsi_tct
from vlsi_tct.core.errors import Warnings
from vlsi_tct.core.units import LATE
from vlsi_tct.design.edits import Edits
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.opt.hold.edits import Pad, edits_of
from vlsi_tct.opt.hold.sites import PadSite
from vlsi_tct.physical.pins import pin_positions
from vlsi_tct.timing.delay.rc.wires import wire_delays
from vlsi_tct.timing.scenes import build_scenes
from vlsi_tct.wires.records import WireOrigin
from vlsi_tct.wires.routes import route

KILOHMS, PICOFARADS, CLOCK_PICOFARADS, VIAS = 6e-3, 1.2e-4, 1.4e-4, 1e-2  # of libs/demo_rc.tcl


def load(placed=PLACED_ALU, sdc=PLACED_ALU_SDC, libs=LIBS, wire_rc=WIRE_RC, **options):
    return vlsi_tct.load(
        placed.netlist, libs, sdc=sdc, lefs=[LEF], def_file=placed.def_file, wire_rc=wire_rc, **options
    )


def editable(design):
    return design._session.legalised(np.zeros(len(design._session.design.instance_cell), bool))


def two_pin_nets(session):
    """The driver and the load of each signal net that joins two cells."""
    design = session.design
    for net in np.flatnonzero((np.bincount(design.pin_net) == 2) & ~session.placement.is_clock_net).tolist():
        if (pins := design.net_pins(net)).max() < design.first_port:
            yield sorted(pins.tolist(), key=lambda pin: design.pin_role[pin] != Direction.OUTPUT)


def edited(session, seed):
    """With some loads buffered, and some cells moved."""
    rng, design = random.Random(seed), session.design
    loads = rng.sample([load for _, load in two_pin_nets(session)], 5)
    pads = [Pad(PadSite(None, (pin,)), (design.cell_index["BUF_X1_R"],)) for pin in loads]
    moved = dict.fromkeys(rng.sample(range(len(design.instance_cell)), 3), (20_000, 20_000))
    return session.edited(Edits(edits_of(session, pads, design.pin_instance).bodies, moved))


def test_a_wire_between_two_pins_has_their_distance_and_its_elmore_delay():
    session = load()._session
    design, wires, positions = (
        session.design,
        session.corners[0].wires,
        pin_positions(session.design, session.placement),
    )
    delays = wire_delays(build_scenes(session, Warnings(), hold=False).first.graph)
    assert session.rc and (wires.origin == WireOrigin.POSITIONS).all()
    for driver, pin in two_pin_nets(session):
        length, net = np.abs(positions[driver] - positions[pin]).sum(), design.pin_net[pin]
        wire, load_pin = length * PICOFARADS, design.cell_pin(pin)[1].capacitance[LATE][0]
        assert (wires.length[net], wires.capacitance[net, LATE]) == pytest.approx((length, wire))
        elmore = VIAS * (wire + load_pin) + length * KILOHMS * (wire / 2 + load_pin) + VIAS * load_pin
        assert delays[pin, 0] == pytest.approx(elmore, rel=0.1)


def test_only_the_trunk_of_a_clock_tree_has_the_clock_s_values():
    session = load()._session
    design, wires = session.design, session.corners[0].wires
    leaves = {int(design.pin_net[pin]) for pin in range(design.first_port) if design.cell_pin(pin)[1].name == "CK"}
    trunk = sorted(set(np.flatnonzero(session.placement.is_clock_net).tolist()) - leaves)
    expected = np.where(np.isin(np.arange(design.net_count), trunk), CLOCK_PICOFARADS, PICOFARADS) * wires.length
    assert trunk and leaves and wires.capacitance[:, LATE] == pytest.approx(expected)


def test_an_ideal_clock_s_wire_counts_in_length_and_adds_no_delay(tmp_path):
    design = load(PLACED_COUNTER, COUNTER_SDC)
    session, before = design._session, vlsi_tct.report(design).before
    wires, clock = session.corners[0].wires, session.design.names.find_net("clk")
    assert wires.length[clock] > 10 and before.wire_length_um == pytest.approx(wires.length.sum())
    (tmp_path / "bare.sdc").write_text(COUNTER_SDC.read_text() + "set_load 0 [get_nets clk]\n")
    assert vlsi_tct.report(load(PLACED_COUNTER, tmp_path / "bare.sdc")).before.endpoint_slacks == before.endpoint_slacks


def test_each_corner_has_its_own_values(tmp_path):
    (tmp_path / "rc.tcl").write_text(f"source {WIRE_RC}\nset_wire_rc -corner slow -resistance 0.01 -capacitance 3e-4")
    corners = {"typical": LIBS, "slow": [ROOT / f"libs/{lib.stem}_slow.lib" for lib in LIBS]}
    typical, slow = (
        each.wires for each in load(libs=(), corners=corners, wire_rc=tmp_path / "rc.tcl")._session.corners
    )
    assert slow.capacitance[:, LATE] == pytest.approx(3e-4 * typical.length)
    assert typical.capacitance.sum() < slow.capacitance.sum() / 2


@pytest.mark.parametrize("seed", range(3))
def test_wires_after_edits_are_those_of_a_fresh_estimate(seed):
    session = edited(edited(editable(load()), seed), seed + 10)
    wires = session.corners[0].wires
    fresh = route(session.design, session.placement).rc_trees(wires.wire_rc)
    assert all(map(np.array_equal, vars(wires.trees).values(), vars(fresh).values()))


def spef_of(session, scale):
    """The estimate, with the capacitance of each net scaled."""
    design, trees, texts = session.design, session.corners[0].wires.trees, [HEADER]
    for net in np.unique(trees.net).tolist():
        own = trees.take(trees.net == net)
        names = [
            design.names.pin(p).replace("/", ":") if p >= 0 else f"w{net}:{i}" for i, p in enumerate(own.pin.tolist())
        ]
        capacitors = list(zip(names, (1e3 * scale[net] * own.capacitance[:, LATE]).tolist(), strict=True))
        resistors = [
            (names[own.parent[i]], names[i], 1e3 * float(own.resistance[i, LATE])) for i in range(1, len(names))
        ]
        pins = [name for name, pin in zip(names, own.pin, strict=True) if pin >= 0]
        texts.append(net_text(f"w{net}", pins, capacitors, resistors))
    return "\n".join(texts)


def test_a_net_keeps_its_spef_wire_until_it_is_touched_and_then_its_scale(tmp_path):
    plain = editable(load())
    scale = np.random.default_rng(0).uniform(0.9, 1.6, plain.design.net_count)
    (tmp_path / "routed.spef").write_text(spef_of(plain, scale))
    routed = editable(load(spef=tmp_path / "routed.spef"))
    assert (routed.corners[0].wires.origin[plain.corners[0].wires.length > 0] == WireOrigin.SPEF).all()
    after, estimate = edited(routed, 0), edited(plain, 0).corners[0].wires
    design, wires, old = after.design, after.corners[0].wires, plain.design
    positions, old_positions = pin_positions(design, after.placement), pin_positions(old, plain.placement)
    for net in np.flatnonzero(wires.length).tolist():
        pins = design.net_pins(net)
        pins = pins[np.argsort(design.pin_role[pins] != Direction.OUTPUT, kind="stable")]
        was = [old.names.find_pin(design.names.pin(pin)) for pin in pins.tolist()]
        ancestor = old.pin_net[next(pin for pin in was if pin is not None)]
        is_same = set(was) == set(old.net_pins(ancestor).tolist()) and np.array_equal(
            positions[pins], old_positions[was]
        )
        assert wires.origin[net] == (WireOrigin.SPEF if is_same else WireOrigin.SCALED)
        assert wires.capacitance[net] == pytest.approx(scale[ancestor] * estimate.capacitance[net], rel=1e-4)
    assert 10 <= np.sum(wires.origin == WireOrigin.SCALED) < design.net_count / 4
    assert wires.trees.net_totals(wires.trees.capacitance, design.net_count) == pytest.approx(
        wires.capacitance, rel=1e-4
    )


def test_a_net_whose_pin_moves_a_little_keeps_the_delay_of_a_route_of_another_shape(tmp_path):
    plain = editable(load())
    design, trees = plain.design, plain.corners[0].wires.trees
    net = int(np.argmax(np.bincount(design.pin_net) * ~plain.placement.is_clock_net))
    own = trees.take(trees.net == net)
    driver, *sinks = (design.names.pin(pin).replace("/", ":") for pin in own.pin[own.pin >= 0].tolist())
    ohms, femtofarads = (1e3 * float(each[:, LATE].sum()) / len(sinks) for each in (own.resistance, own.capacitance))
    star = net_text("w", [driver, *sinks], [(s, femtofarads) for s in sinks], [(driver, s, ohms) for s in sinks])
    (tmp_path / "star.spef").write_text(f"{HEADER}\n{star}")
    routed, moved = editable(load(spef=tmp_path / "star.spef")), int(design.pin_instance[own.pin[own.pin >= 0]].max())
    place = int(routed.placement.x[moved]), int(routed.placement.y[moved]) + routed.placement.floorplan.row_height
    after = routed.edited(Edits({}, {moved: place}))
    assert after.corners[0].wires.origin[net] == WireOrigin.SCALED
    estimated, was, now = (
        wire_delays(build_scenes(each, Warnings(), hold=False).first.graph)[design.net_pins(net), 0].max()
        for each in (plain, routed, after)
    )
    assert estimated > 3 * was and now == pytest.approx(was, rel=0.35)


def test_lef_alone_gives_about_the_wire_of_the_placed_design():
    unplaced = vlsi_tct.load(COUNTER, LIBS, sdc=COUNTER_SDC, lefs=[LEF], wire_rc=WIRE_RC)
    scenes, wires = (
        build_scenes(unplaced._session, Warnings(), hold=True),
        load(PLACED_COUNTER, COUNTER_SDC)._session.corners[0].wires,
    )
    design = unplaced._session.design
    inner = np.setdiff1d(np.arange(design.net_count), design.pin_net[design.first_port :])
    for timer in (scenes.first, *scenes.early.values()):
        assert timer.circuit.constraints.wire_load is unplaced._session.corners[0].wires.wire_load
        assert 0.6 < timer.circuit.fixed_loads[inner, LATE, 0].sum() / wires.capacitance[inner, LATE].sum() < 1.6


def test_each_corner_has_its_own_wire_load_model_for_hold_too(tmp_path):
    heavy = [tmp_path / lib.name for lib in LIBS]
    for lib, path in zip(LIBS, heavy, strict=True):
        path.write_text(re.sub(r"(wire_load \([^}]*?\bcapacitance : )[^;]+", r"\g<1>0.01", lib.read_text()))
    sdc = tmp_path / "top.sdc"
    sdc.write_text(COUNTER_SDC.read_text() + "set_wire_load_model -name small\n")
    both, alone = (
        build_scenes(vlsi_tct.load(COUNTER, sdc=sdc, corners=corners)._session, Warnings(), hold=True).early
        for corners in ({"light": LIBS, "heavy": heavy}, {"heavy": heavy})
    )
    assert np.array_equal(both["heavy"].end_slacks(), alone["heavy"].end_slacks())
    assert not np.array_equal(both["light"].end_slacks(), alone["heavy"].end_slacks())
