"""The waveform of a generated clock."""

from __future__ import annotations

from vlsi_tct.constraints.records import Derivation

Waveform = tuple[float, float]  # when a clock rises and falls


def derive_waveform(derivation: Derivation, master_period: float, master_waveform: Waveform) -> tuple[float, Waveform]:
    """The period and waveform that follow from the master's.

    As in OpenSTA, edges are counted on the master as it was defined, even if it arrives inverted at the source pin.
    Edge shifts can give a period that is not positive.
    """
    if derivation.edges:
        shifts = derivation.edge_shifts or (0.0, 0.0, 0.0)
        rise, fall, again = (
            master_waveform[(edge - 1) % 2] + (edge - 1) // 2 * master_period + shift
            for edge, shift in zip(derivation.edges, shifts, strict=True)
        )
        period = again - rise
    elif derivation.divide_by > 1 and derivation.divide_by.bit_count() == 1:  # a chain of toggling registers
        period = master_period * derivation.divide_by
        rise = master_waveform[0]
        fall = rise + period / 2
    else:
        scale = (derivation.divide_by or 1) / (derivation.multiply_by or 1)
        period, rise, fall = master_period * scale, master_waveform[0] * scale, master_waveform[1] * scale
    if derivation.duty_cycle:
        fall = rise + period * derivation.duty_cycle / 100
    if derivation.invert:
        back = period if rise >= period else 0.0
        rise, fall = fall - back, rise + period - back
    return period, (rise, fall)
