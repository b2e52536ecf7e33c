"""Which roots are searched side by side, and which are passed over."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Ints, starts
from vlsi_tct.core.jit import inline, kernel
from vlsi_tct.opt.restructure.kernels.netlist import pins_of
from vlsi_tct.opt.restructure.kernels.timing import is_exhaustive
from vlsi_tct.opt.restructure.state.batch import COPIES, VisitRow
from vlsi_tct.opt.restructure.state.engine import Engine

_PRICE_SHARE, _PRICE_STEP = 0.3, 0.05  # a delay price has changed if it differs by more than both together
_HASH_FACTOR, _HASH_MASK = 1_000_003, 2**31 - 1


def sort_into_batches(engine: Engine, roots: Ints, size: int) -> tuple[Ints, Ints]:
    """The roots by batch, and where each batch starts. A root is searched once the moves at its inputs are made.

    It takes the first such batch that has room. So neighbours stay near each other, and their nets stay in the cache.
    """
    batches, most = np.full(int(engine.netlist.counts["nets"][0]), -COPIES, np.int32), COPIES * len(roots) + 1
    _assign_batches(engine, roots, size, batches, np.zeros(most, np.int32), np.arange(most))
    numbers = batches[roots]
    return roots[np.argsort(numbers, kind="stable")], starts(numbers, int(numbers.max(initial=-1)) + 1)


@kernel
def _assign_batches(engine: Engine, roots: Ints, size: int, batches: Ints, counts: Ints, onward: Ints) -> None:
    """`onward` leads from a full batch to a later one, and from any other to itself."""
    for root in roots:
        batch = 0
        for pin in pins_of(engine, engine.netlist.nets[root]):
            batch = max(batch, batches[engine.netlist.pins[pin].net] + COPIES)
        while onward[batch] != batch:
            onward[batch] = onward[onward[batch]]
            batch = onward[batch]
        batches[root] = batch
        counts[batch] += 1
        if counts[batch] == size:
            onward[batch] = batch + 1


@inline
def _signature(engine: Engine, root: int) -> int:
    net = engine.netlist.nets[root]
    total = net.model * _HASH_FACTOR + net.sinks
    for pin in pins_of(engine, net):
        below = engine.netlist.nets[engine.netlist.pins[pin].net]
        for part in (below.first_pin, below.model, np.int32(below.sinks == 1)):
            total = (total & _HASH_MASK) * _HASH_FACTOR + part  # type: ignore[assignment]
    return total & _HASH_MASK


@inline
def is_due(engine: Engine, root: int, price: float, visit: VisitRow) -> bool:
    """Whether to search a root in this sweep.

    Searches are random, so one that found nothing may be worth repeating. But the longer a root's neighbours and its
    price stay as they are, the longer it rests between two.
    """
    search, signature = engine.remap_search, _signature(engine, root)
    is_as_before = signature == visit.signature and abs(price - visit.price) < _PRICE_STEP + _PRICE_SHARE * price
    if is_as_before and visit.rest and not is_exhaustive(engine):
        visit.rest -= 1
        return False
    visit.signature, visit.price, visit.repeats = signature, price, visit.repeats + 1 if is_as_before else 0
    visit.rest = int(min(search.first_rest + search.rest_growth * visit.repeats, search.longest_rest))
    return True
