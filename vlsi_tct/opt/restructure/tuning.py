"""The tuning of restructuring. Costs and prices are in units of the cheapest two-input NAND."""

from __future__ import annotations

from typing import NamedTuple

from vlsi_tct.opt.restructure.state.remapping import RemapSearch


class Limits(NamedTuple):
    """What it costs to pass a limit. A net is kept a little inside, as its neighbours will still change."""

    load_share: float = 0.995
    load_step: float = 2.0
    load_slope: float = 20.0  # for each 100% beyond
    slew_share: float = 0.97
    slew_slope: float = 60.0
    fanout_slope: float = 6.0  # for each sink beyond
    unwanted_cell: float = 30.0  # a dont_use cell that is to be replaced


class Search(NamedTuple):
    """How widely moves are looked for."""

    least_gain: float = 1e-4
    equivalents: int = 8  # nets that a pin may move to
    dearer_sizes: int = 4  # that are tried in vain before the rest of a family is passed over
    splits: int = 8  # of one net in one visit


class Schedule(NamedTuple):
    """How the sweeps go from a broad view of the paths to a sharp one. The span is the time that a path may take."""

    usual_sweeps: int = 25  # for the usual number of gates
    usual_gates: int = 16_000
    size_power: float = -0.67  # a smaller design gets more sweeps, within these numbers
    fewest_sweeps: int = 19
    most_sweeps: int = 360  # and no more than two for each gate
    first_tau: float = 1 / 25  # of the span
    last_tau: float = 1 / 150
    cooling_share: float = 0.85  # of the sweeps, over which tau falls
    noise: float = 1.15  # what a remap may lose at first
    noise_power: float = 0.22  # of the sweeps over the usual number: a longer schedule can afford more
    noisy_share: float = 0.8  # of the sweeps, over which that fades
    first_multipliers: float = 0.5  # in all, times the cost over the span
    least_multiplier: float = 0.02  # of its first value
    most_multipliers: float = 3.0  # likewise in all; a clock that would need more is approached in steps
    multiplier_growth: float = 8.0  # of that limit, from the first sweep to the last
    multiplier_rate: float = 0.5
    rate_power: float = -0.3  # likewise
    lateness_cost: float = 1.5  # in choosing the best sweep: the share of cost that sizing pays for a share of span
    closing_sweeps: int = 12  # over the late paths alone, while the clock is just missed
    closing_tau: float = 1 / 400
    closing_price: float = 0.1  # the least delay price of a net that they visit


EFFORT = {"low": 0.4, "normal": 1.0, "high": 3.0}  # scales the number of sweeps


class Tuning(NamedTuple):
    """Kernels read these as data, so other values of the same types need no compile."""

    limits: Limits = Limits()
    search: Search = Search()
    remap: RemapSearch = RemapSearch()
    schedule: Schedule = Schedule()
