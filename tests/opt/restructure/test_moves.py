"""What must hold of the engine's state after its moves, with wires by fanout and by position."""

import dataclasses
import functools

import numpy as np
import pytest
from cli_samples import COUNTER, LIBS, ROOT
from placed_samples import LEF, PLACED_COUNTER, WIRE_RC

import vlsi_tct
from vlsi_tct.core.arrays import spans
from vlsi_tct.design.edits import Edits
from vlsi_tct.opt.passes import restructuring
from vlsi_tct.opt.restructure.endpoints import Endpoints
from vlsi_tct.opt.restructure.engine import propose
from vlsi_tct.opt.restructure.kernels.passes import list_roots, require_all
from vlsi_tct.opt.restructure.moves.sweep import Sweeper
from vlsi_tct.opt.restructure.setup.assembly import set_up
from vlsi_tct.opt.restructure.state.constants import ALIAS, FREE, GATE, NEVER, NONE
from vlsi_tct.opt.restructure.state.workspace import SEARCHES
from vlsi_tct.wires.steiner.tree import steiner_tree, tree_workspace

PLACED = {"def_file": PLACED_COUNTER.def_file, "lefs": [LEF], "wire_rc": WIRE_RC}


@pytest.fixture(scope="module", params=[{}, PLACED], ids=["by fanout", "placed"])
def arguments(request):
    """Those of the first call of the engine, on the bundled counter."""
    found = []

    class Seen(Exception):
        pass

    def note(*given):
        found.extend(given)
        raise Seen

    design = vlsi_tct.load(COUNTER, LIBS, sdc=ROOT / "netlists/counter.sdc", **request.param)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Seen):
        patch.setattr(restructuring, "propose", note)
        vlsi_tct.optimize(design, restructure="logic", threads=1)
    return found


class Bench:
    def __init__(self, timer, protection, request, **changes):
        request = dataclasses.replace(request, **changes)
        self.setup = set_up(timer, protection, request)
        self.engine, self.endpoints = self.setup.engine, Endpoints(self.setup, timer, request)
        self.nets, self.pins = self.engine.netlist.nets, self.engine.netlist.pins
        self.sweeper, self.tau = Sweeper(self.engine, request), self.endpoints.span / 25
        self.endpoints.start_multipliers(self.endpoints.cost)

    def price_delay(self):
        self.endpoints.time(self.tau)
        self.endpoints.price_delay(self.endpoints.cost, 0.5)

    def roots(self):
        roots = np.zeros_like(self.engine.netlist.order)
        return roots[: list_roots(self.engine, roots)]

    def sweep(self, times=1, noise=1.0):
        self.engine.sweep["noise"] = noise
        for _ in range(times):
            self.price_delay()
            self.sweeper.sweep(self.roots(), np.inf)

    def live(self):
        return np.flatnonzero(self.nets["kind"][: self.engine.netlist.counts["nets"][0]] != FREE)

    def pins_of(self, net):
        first = self.nets["first_pin"][net]
        return range(first, first + self.engine.library.models["inputs"][self.nets["model"][net]])

    def sinks(self, net):
        pin = self.nets["first_sink"][net]
        while pin != NONE:
            yield pin
            pin = self.pins["next"][pin]

    def wired_pins(self, net):
        for pin in self.sinks(net):
            owner = self.pins["owner"][pin]
            yield from self.wired_pins(owner) if self.nets["kind"][owner] == ALIAS else [pin] * self.pins["wires"][pin]

    def objective(self):
        """Cost, wire, penalties and the price of delay, timed afresh against the required times as they stand."""
        self.endpoints.time(self.tau)
        require_all(self.engine)
        timing, placement, ends = self.engine.timing, self.engine.placement, self.setup.required_times.ends
        wire = placement.wire_cost * placement.wires["length"][self.live()].sum() if placement.is_placed else 0.0
        delay = np.exp((timing.arrival[ends] - timing.required[ends]) / self.tau).sum()
        return self.endpoints.cost + self.endpoints.penalties + wire + delay


@pytest.mark.parametrize("change_price", [0.0, 0.01])
def test_both_copies_of_the_design_are_the_same_after_a_sweep(arguments, change_price):
    bench = Bench(*arguments)
    bench.engine.sweep["change_price"], bench.engine.sweep["most_changes"] = change_price, 10**6
    bench.engine.sweep["recovers"] = True
    for _ in range(6):
        bench.sweep()
        nets = np.arange(bench.engine.netlist.counts["nets"][0])
        pins = [pin for net in nets for pin in bench.pins_of(net)]

        def rows(engine, nets=nets, pins=pins):
            netlist, timing, placement = engine.netlist, engine.timing, engine.placement
            yield from (each[nets] for each in (netlist.nets, timing.nets, timing.arrival, timing.required))
            yield from (each[pins] for each in (netlist.pins, timing.pins, timing.pin_required))
            if placement.is_placed:
                wires = placement.wires[nets]
                yield from (
                    wires,
                    placement.nodes[spans(wires["first_node"], wires["nodes"])],
                    placement.pin_nodes[pins],
                )

        for one, other in zip(*map(rows, bench.sweeper._copies), strict=True):
            assert np.array_equal(one, other)
    assert bench.sweeper.counters()["moves"].sum() > 20


def test_lists_totals_and_loads_are_those_of_a_fresh_count(arguments):
    bench = Bench(*arguments)
    bench.sweep(6)
    bench.endpoints.time(bench.tau)
    nets, pins, library, placement = bench.nets, bench.pins, bench.engine.library, bench.engine.placement
    assert bench.sweeper.counters()["moves"].sum() > 100
    named = sorted((pins["net"][pin], pin) for net in bench.live() for pin in bench.pins_of(net))
    assert sorted((net, pin) for net in bench.live() for pin in bench.sinks(net)) == named
    for net in bench.live()[nets["kind"][bench.live()] == GATE]:
        sinks = list(bench.sinks(net))
        assert nets["sinks"][net] == len(sinks) > 0 and nets["anchors"][net] == pins["is_anchor"][sinks].sum() <= 1
        assert nets["fanout"][net] == pins["fanout"][sinks].sum() <= nets["most_fanout"][net]
        if placement.is_placed:
            wire = placement.capacitance * placement.wires["length"][net]
        else:
            wire = library.wire_loads[pins["wires"][sinks].sum()]
        fresh = pins["load"][sinks].sum(axis=0) + wire + library.models["output_load"][nets["model"][net]]
        assert nets["load"][net] == pytest.approx(fresh, rel=1e-4)


@pytest.mark.parametrize("arguments", [PLACED], ids=["placed"], indirect=True)
def test_cells_hold_sites_of_their_own_and_wires_follow_them(arguments):
    bench = Bench(*arguments)
    bench.sweep(6)
    bench.endpoints.time(bench.tau)
    placement, tree = bench.engine.placement, tree_workspace(100)
    sites, wires = placement.sites, placement.wires
    for net in bench.live()[bench.nets["kind"][bench.live()] == GATE]:
        cell = sites.occupants[wires["occupant"][net]]
        shape = sites.shapes[cell["cell"]]
        assert cell["cell"] == placement.model_cells[bench.nets["model"][net]]
        assert (sites.sites == wires["occupant"][net]).sum() * sites.rows["step"][0] == shape["width"]
        centre = (cell["x"] + shape["width"] / 2, cell["y"] + shape["height"] / 2)
        assert (wires["x"][net], wires["y"][net]) == pytest.approx(np.divide(centre, placement.units))
        points = wires[[net, *bench.pins["owner"][list(bench.wired_pins(net))]]]
        tree["x"][: len(points)], tree["y"][: len(points)] = points["x"], points["y"]
        assert wires["length"][net] == pytest.approx(tree["length"][: steiner_tree(tree, len(points))].sum(), rel=0.15)
    holders = set(sites.sites[sites.sites >= 0].tolist())
    assert holders <= set(wires["occupant"][bench.live()].tolist())


def test_times_that_count_as_fresh_are_those_of_a_full_pass(arguments):
    bench = Bench(*arguments)
    bench.sweep(3)
    bench.price_delay()
    bench.sweeper.sweep(bench.roots()[::4].copy(), np.inf)
    timing, is_fresh = bench.engine.timing, {}
    stamps, arrivals, slews = timing.nets["timed_at"].copy(), timing.arrival.copy(), timing.nets["slew"].copy()
    bench.endpoints.time(bench.tau)
    for net in bench.engine.netlist.order[: bench.engine.netlist.counts["order"][0]]:
        inputs = bench.pins["net"][bench.pins_of(net)]
        is_fresh[net] = stamps[net] != NONE and all(is_fresh[each] and stamps[each] < stamps[net] for each in inputs)
    fresh = [net for net in is_fresh if is_fresh[net] and bench.nets["kind"][net] == GATE]
    assert 5 < len(fresh) < (bench.nets["kind"][bench.live()] == GATE).sum()
    assert np.array_equal(arrivals[fresh], timing.arrival[fresh])
    assert np.array_equal(slews[fresh], timing.nets["slew"][fresh])


@pytest.mark.parametrize("seed", range(3))
def test_a_move_gains_what_was_predicted(arguments, seed):
    """A few gain more: they free a gate that their window kept, or leave paths that it still priced."""
    bench, gains = Bench(*arguments, seed=seed), []
    bench.sweep(1, noise=0.0)
    for _ in range(3):
        bench.price_delay()
        for root in bench.roots():
            before, counted = bench.objective(), bench.sweeper.counters()["gain"].sum()
            bench.sweeper.sweep(np.array([root], np.int32), np.inf)
            gains.append((bench.sweeper.counters()["gain"].sum() - counted, before - bench.objective()))
    predicted, real = np.array([pair for pair in gains if pair[0]]).T
    assert len(real) > 30 and real.sum() == pytest.approx(predicted.sum(), rel=0.2)
    assert np.abs(real - predicted).sum() < (0.3 if bench.engine.placement.is_placed else 0.1) * predicted.sum()
    assert bench.engine.placement.is_placed or np.maximum(predicted - real, 0).sum() < 0.02 * predicted.sum()


def test_noise_does_not_pay_for_building_the_same_gates_again(arguments):
    bench, steps = Bench(*arguments), 0
    families, remaps = bench.engine.library.models["family"], SEARCHES.index("remap")

    def structure():
        """Of all the logic, without its sizes, pin orders and names. Clones differ by their sinks."""
        live = bench.live()

        @functools.cache
        def behind(net):
            if bench.nets["kind"][net] != GATE:
                return net
            return hash((families[bench.nets["model"][net]], *sorted(map(behind, inputs(net)))))

        def inputs(net):
            return bench.pins["net"][bench.pins_of(net)].tolist()

        return sorted((behind(net), sorted(map(behind, bench.pins["owner"][list(bench.sinks(net))]))) for net in live)

    bench.sweep(2)
    bench.price_delay()
    before = structure()
    for root in bench.roots():
        counted = bench.sweeper.counters()
        bench.sweeper.sweep(np.array([root], np.int32), np.inf)
        now = bench.sweeper.counters()
        if (now["moves"] != counted["moves"]).any():
            earlier, before = before, structure()
            if now["gain"][remaps] < counted["gain"][remaps]:
                steps += 1
                assert before != earlier
    assert steps > 5


def test_slacks_are_near_those_of_the_timer(arguments):
    timer, bench = arguments[0], Bench(*arguments, margin=0.0)
    nodes, true = timer.graph.nodes, np.full(len(timer.graph.nets), NEVER)
    np.minimum.at(true, timer.circuit.labels["signal"] // 2, nodes["required"] - nodes["arrival"])
    true = true[bench.setup.required_times.ends]
    is_timed, span = true < NEVER / 2, bench.endpoints.span
    assert bench.endpoints.slacks[is_timed] == pytest.approx(true[is_timed], abs=0.02 * span)
    assert Bench(*arguments, margin=0.0, gentle=True).endpoints.slacks[is_timed] == pytest.approx(true[is_timed])


def test_no_time_means_no_edit(arguments):
    edits = propose(*arguments[:2], dataclasses.replace(arguments[2], seconds=0.0))
    assert isinstance(edits, Edits) and not edits
