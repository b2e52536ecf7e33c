"""The earliest arrivals, and what it costs to bring them before the times that hold requires."""

from __future__ import annotations

from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.state.constants import NEVER, NONE
from vlsi_tct.opt.restructure.state.engine import Engine


@inline
def _least_delay(engine: Engine, number: int) -> float:
    """Through a pin, without its wire; NEVER if no path passes it."""
    pin, least = engine.timing.pins[number], NEVER
    for arc in range(4):
        if pin.delay[arc] > -NEVER / 2:
            least = min(least, engine.timing.early_scale * (pin.delay[arc] - pin.offset))
    return least


@inline
def hold_required_at_driver(engine: Engine, number: int) -> float:
    pin = engine.timing.pins[number]
    return pin.hold_required - engine.timing.early_scale * pin.wire_delay


@kernel
def time_for_hold(engine: Engine, index: int) -> None:
    timing, earliest = engine.timing, NEVER
    for number in pins_of(engine, engine.netlist.nets[index]):
        at_pin = (
            timing.nets[engine.netlist.pins[number].net].earliest + timing.early_scale * timing.pins[number].wire_delay
        )
        earliest = min(earliest, at_pin + _least_delay(engine, number))
    timing.nets[index].earliest = earliest


@kernel
def require_for_hold(engine: Engine, index: int, gathers: bool) -> None:
    net, timing = engine.netlist.nets[index], engine.timing.nets[index]
    if gathers:
        timing.hold_required, number = timing.hold_check, net.first_sink
        while number != NONE:
            timing.hold_required = max(timing.hold_required, hold_required_at_driver(engine, number))
            number = engine.netlist.pins[number].next
    for number in pins_of(engine, net):
        engine.timing.pins[number].hold_required = max(timing.hold_required - _least_delay(engine, number), -NEVER)


@inline
def shortfall_price(engine: Engine, required: float, earliest: float) -> float:
    return engine.timing.hold_price * max(required - earliest, 0.0)
