"""What a verdict speaks for, and what it rests on."""

from __future__ import annotations

import numpy as np

from vlsi_tct.core.arrays import Ints
from vlsi_tct.opt.permissions import FREE, REASONS
from vlsi_tct.power.activities import Activities
from vlsi_tct.reports.summary.unconstrained import unconstrained_reasons
from vlsi_tct.results import ClockInfo, Conditions, Coverage, LibraryInfo
from vlsi_tct.session import Session
from vlsi_tct.timing.coverage import unclocked_registers, unconstrained_endpoints
from vlsi_tct.timing.graph.circuit import Circuit
from vlsi_tct.timing.timer import Timer


def clock_infos(circuit: Circuit) -> tuple[ClockInfo, ...]:
    return tuple(
        ClockInfo(name=clock.name, period_ns=circuit.clocks.waveforms[index].period, propagated=clock.propagated)
        for index, clock in enumerate(circuit.constraints.clocks)
    )


def coverage(session: Session, timer: Timer, frozen: Ints) -> Coverage:
    circuit, design = timer.circuit, timer.circuit.design
    reasons = np.bincount(frozen[design.instance_decision], minlength=len(REASONS)).tolist()
    is_wired = np.bincount(design.pin_net, minlength=design.net_count) > 1
    pins = unconstrained_endpoints(timer)
    unconstrained = sorted(zip(map(design.names.pin, pins.tolist()), unconstrained_reasons(circuit, pins), strict=True))
    annotated = (int((is_wired & corner.wires.is_extracted).sum()) for corner in session.corners)
    return Coverage(
        instances=len(design.instance_cell),
        endpoints=int(np.isfinite(timer.end_slacks()).sum()) + len(unconstrained),
        unconstrained_endpoints=len(unconstrained),
        unclocked_registers=len(unclocked_registers(circuit)),
        frozen_cells={REASONS[reason]: count for reason, count in enumerate(reasons) if count and reason != FREE},
        nets=int(is_wired.sum()),
        annotated_nets=min(annotated),
        unconstrained=tuple(name for name, _ in unconstrained),
        unconstrained_reasons=tuple(reason for _, reason in unconstrained),
    )


def conditions(session: Session, covered: Coverage, activities: Activities, hold_is_binding: bool) -> Conditions:
    return Conditions(
        libraries=tuple(
            LibraryInfo(name=library.name, file=str(library.file), corner=corner, cells=len(library.cells))
            for corner, libraries in session.libraries.items()
            for library in libraries
        ),
        wire_model=_wire_model(session, covered),
        delay_model="rc" if session.rc else "lumped",
        past_layout=session.is_post_layout,
        hold_is_binding=hold_is_binding,
        activity=_activity(session, activities.origin),
        activity_share=None if activities.origin in ("global", "propagated") else activities.annotated,
    )


def _activity(session: Session, origin: str) -> str:
    sources = session.sources
    parts = [f"from {file}" for file in (sources.vcd, sources.saif) if file]
    if sources.activity is not None:
        parts.append(f"{sources.activity:g} transitions a period, at every pin but the clocks'")
    else:
        parts.append("as the SDC sets it" if origin == "sdc" else "propagated from the inputs")
    return ", else ".join(parts)


def _wire_model(session: Session, covered: Coverage) -> str:
    """In the order in which a net takes its wire from them."""
    constraints, parts = session.constraints, []
    if constraints.net_load:
        parts.append(f"set_load on {len(constraints.net_load):,} of the nets")
    if session.sources.spefs:
        parts.append(f"SPEF from {', '.join(dict.fromkeys(map(str, session.sources.spefs.values())))}")
    if session.sources.spefs and covered.annotated_nets == covered.nets:
        return ", else ".join(parts)
    if session.placement:
        scaled = ", and scaled as the SPEF's were" if session.sources.spefs else ""
        parts.append(f"Steiner trees over the placed pins, with the values of {session.sources.wire_rc}{scaled}")
    elif session.wire_cap:
        parts.append(f"{1000 * session.wire_cap:.4g} fF for each fanout")
    elif session.corners[0].wires.wire_load:
        parts.append(f"estimated for each fanout from the LEF, with the values of {session.sources.wire_rc}")
    elif constraints.wire_load:
        parts.append(f"wire load model {constraints.wire_load.name}")
    else:
        parts.append("no capacitance")
    return ", else ".join(parts)
