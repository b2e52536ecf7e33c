"""How often each net switches: as the user says, or else as follows from the inputs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vlsi_tct.constraints.records import Activity
from vlsi_tct.core.arrays import Bools, Floats, Ints, Records, new_records, offsets
from vlsi_tct.design.model import NO_VALUE
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.power.network import Network, state_signal_count
from vlsi_tct.power.propagation import SignalRow
from vlsi_tct.power.sources import ActivitySource
from vlsi_tct.timing.timer import Timer

INPUT_ACTIVITY = Activity(0.1)  # of an input, or of an output whose function is not known, unless the user gives one


@dataclass(frozen=True, eq=False)
class Activities:
    """The first signals are the design's nets. Swapping cells changes none of this."""

    origin: str  # "vcd", "saif", "global" (a rate for all nets), "sdc" or "propagated": the first that applies
    annotated_nets: int  # by a file or by name in SDC; all of them under a rate for all
    nets: int  # those that have a driver and a load
    density: Floats  # of each signal, in transitions for each ns
    duty: Floats
    pin_signal: Ints  # a pin's net, unless SDC gives a load an activity of its own
    first_state: Ints  # where the state signals of each instance start, and where the last one's end

    @property
    def annotated(self) -> float:
        return self.annotated_nets / max(self.nets, 1)


def by_cell(cells: Ints) -> Iterator[tuple[int, Ints]]:
    """Each cell in `cells`, with the places where it stands."""
    order = np.argsort(cells, kind="stable")
    distinct, first = np.unique(cells[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, first[1:]), strict=False)


def find_activities(timer: Timer, source: ActivitySource | None = None) -> Activities:
    """From the most particular source to the most general: files, SDC's pins, clocks, a rate for all, propagation.

    A rate in `source` stands in place of all that SDC says.
    """
    design, source = timer.circuit.design, source or ActivitySource()
    stated = timer.circuit.constraints.activities
    everywhere, on_pins = (stated.everywhere, stated.pins) if source.rate is None else (Activity(source.rate), {})
    pin_signal = design.pin_net.copy()
    own = [pin for pin in on_pins if pin < design.first_port and design.pin_role[pin] == Direction.INPUT]
    pin_signal[own] = design.net_count + np.arange(len(own))
    state_counts = np.array([state_signal_count(cell) for cell in design.cells], np.int64)[design.instance_cell]
    first_state = design.net_count + len(own) + offsets(state_counts)

    signals = new_records(SignalRow, first_state[-1])
    signals["density"], signals["duty"] = _in_time(timer, everywhere or stated.inputs or INPUT_ACTIVITY)
    is_given, is_named = np.zeros(len(signals), bool), np.zeros(len(signals), bool)

    def give(chosen: Ints, density: Floats | float, duty: Floats | float) -> None:
        signals["density"][chosen], signals["duty"][chosen], is_given[chosen] = density, duty, True

    if not everywhere:
        give(*_constants(timer))
    for pins, density, duty in _clocks(timer, whole_network=everywhere is not None):
        give(design.pin_net[pins], density, duty)
    for pin, activity in on_pins.items():
        give(pin_signal[[pin]], *_in_time(timer, activity))
        is_named[design.pin_net[pin]] = True
    for annotation in source.annotations:
        give(annotation.nets, annotation.density, annotation.duty)
        is_named[annotation.nets] = True
    if not everywhere:
        _propagate(timer, signals, is_given, pin_signal, first_state)

    is_wired = np.ones(design.net_count, bool)
    for role in (Direction.INPUT, Direction.OUTPUT):
        is_wired &= np.bincount(design.pin_net[design.pin_role & role != 0], minlength=design.net_count) > 0
    origin = "global" if source.rate is not None else "sdc" if everywhere or on_pins or stated.inputs else "propagated"
    is_named |= everywhere is not None and not source.annotations
    return Activities(
        origin=source.annotations[-1].kind if source.annotations else origin,
        annotated_nets=int((is_wired & is_named[: design.net_count]).sum()),
        nets=int(is_wired.sum()),
        density=signals["density"].copy(),
        duty=signals["duty"].copy(),
        pin_signal=pin_signal,
        first_state=first_state,
    )


def _in_time(timer: Timer, activity: Activity) -> tuple[float, float]:
    """Its density and duty. Where no clock has a period, the library's unit of time stands for one."""
    periods = {clock: waveform.period for clock, waveform in timer.circuit.clocks.waveforms.items() if waveform.period}
    shortest = min(periods.values(), default=timer.circuit.design.libraries[0].time_unit)
    period = shortest if activity.clock is None else periods.get(activity.clock, shortest)
    return activity.rate / period if activity.per_period else activity.rate, activity.duty


def _constants(timer: Timer) -> tuple[Ints, float, Floats]:
    """The nets that a literal or set_case_analysis on their driver holds still."""
    design = timer.circuit.design
    values = design.net_value.copy()
    for pin, value in timer.circuit.constraints.case_values.items():
        if design.pin_role[pin] & Direction.OUTPUT:
            values[design.pin_net[pin]] = value
    nets = np.flatnonzero(values != NO_VALUE)
    return nets, 0.0, values[nets].astype(float)


def _clocks(timer: Timer, whole_network: bool) -> Iterator[tuple[Ints, float, float]]:
    """The pins, density and duty of each clock, the fastest last: where it is defined, or wherever it arrives."""
    network = timer.circuit.clocks
    for clock, (period, (rise, fall)) in sorted(network.waveforms.items(), key=lambda item: -item[1].period):
        if period:
            defined = np.array(timer.circuit.constraints.clocks[clock].pins, np.int64)
            yield (
                np.flatnonzero(network.reached(clock)) if whole_network else defined,
                2 / period,
                (fall - rise) / period,
            )


def _propagate(timer: Timer, signals: Records[SignalRow], is_given: Bools, pin_signal: Ints, first_state: Ints) -> None:
    design, graph, network = timer.circuit.design, timer.graph, Network()
    for index, instances in by_cell(design.instance_cell):
        cell = design.cells[index]
        pins = pin_signal[design.first_pin[instances, None] + np.arange(len(cell.pins))]
        network.add(cell, np.hstack([pins, first_state[instances, None] + np.arange(state_signal_count(cell))]))
    signals["most"] = np.inf
    slews = graph.signals["slew"].reshape(-1, 2).mean(axis=1)[graph.pins["net"]]
    signals["most"][design.pin_net] = 1 / np.maximum(slews, 1e-9)
    rank = len(graph.nets) + np.arange(len(signals))  # nets by level, and then the state signals
    rank[design.pin_net] = graph.pins["net"]
    network.solve(signals, is_given, rank)
