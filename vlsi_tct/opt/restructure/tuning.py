"""The tuning of restructuring. Costs and prices are in units of the cheapest two-input NAND."""

from __future__ import annotations

import math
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
    clocked_change: float = 0.5  # another cell for an instance that may change only for timing
    padding_cost: float = 1.0  # for each gate's delay that hold falls short, if it will be repaired
    lost_hold_cost: float = 30.0  # and if not
    hold_reserve: float = 0.25  # in gate delays, that is then kept for the errors of the engine's times


class Search(NamedTuple):
    """How widely moves are looked for."""

    least_gain: float = 1e-4
    equivalents: int = 12  # nets that a pin may move to
    dearer_sizes: int = 3  # that are tried in vain before the rest of a family is passed over
    splits: int = 8  # of one net in one visit
    by_place_share: float = 0.5  # of the splits of a placed net, that go by where its sinks are
    reach: float = 8.0  # in row heights, within which a cell must find room
    shove_cost: float = 0.5  # of a um that a neighbour is shoved, over that of a um of wire
    least_move_gain: float = 0.01


class WireTuning(NamedTuple):
    """Of a placed design. Lengths are in row heights."""

    cost: float = 0.1
    cost_in_budget: float = 0.25  # where delay has a far higher price than usual
    resistance_share: float = 0.8  # that counts: resistance also hides load from the driver
    typical_length: float = 1.5  # that a sink adds
    free_density: float = 0.8  # up to which a cell may join others at no cost
    density_above_mean: float = 0.08  # or up to so much above the mean, if that is more
    crowding_cost: float = 8.0  # of a cell that is a row height square, for each unit of density beyond
    area_share: float = 0.3  # of a budget of another cost: what the design's area is worth


class Schedule(NamedTuple):
    """How the sweeps go from a broad view of the paths to a sharp one. The span is the time that a path may take."""

    usual_sweeps: int = 25  # for the usual number of gates
    usual_gates: int = 16_000
    size_power: float = -0.5  # a smaller design gets more sweeps, within these numbers
    fewest_sweeps: int = 19
    most_sweeps: int = 280  # and no more than three for each gate
    large_saving: float = 0.15  # the share of the gates' cost that a round must have saved to get all those
    enough_sweeps: int = 280  # until then,
    enough_visits: int = 25_000  # or as many as make this number of visits to gates
    is_hurried: bool = False  # whether the design gets only a share of those sweeps, to which its pace may add
    sweep_share: float = 1.0
    most_seeds: int = 4  # that are tried at high effort,
    seeded_instances: int = 60_000  # as far as their designs together have no more than this
    first_tau: float = 1 / 25  # of the span
    last_tau: float = 1 / 150
    cooling_share: float = 0.85  # of the sweeps, over which tau falls
    noise: float = 1.15  # what a remap may lose at first
    noise_power: float = 0.22  # of the sweeps over the usual number: a longer schedule can afford more
    noise_factors: tuple[float, float] = (1.0, math.inf)  # the least and the most that this may give
    allowance: float = 0.0  # of the span: how late noise may make an endpoint at first, before its multiplier grows
    noisy_share: float = 0.8  # of the sweeps, over which noise and allowance fade
    first_multipliers: float = 0.5  # in all, times the cost over the span
    least_multiplier: float = 0.02  # of its first value
    urgent_share: float = 0.7  # of the sweeps, after which an endpoint has these prices at least:
    least_late_price: float = 0.2  # if it is late
    least_placed_price: float = 0.05  # if not, on a placed design, where one move can save much wire and lose much time
    least_repair_price: float = 1.0  # in any case, during a repair
    most_multipliers: float = 3.0  # likewise in all; a clock that would need more is approached in steps
    multiplier_growth: float = 8.0  # of that limit, from the first sweep to the last
    multiplier_rate: float = 0.5  # while closing or repairing
    cooling_rate: float = 0.5  # in its place before that, times the sweeps over the usual number
    rate_power: float = -0.3  # to this power
    lateness_cost: float = 1.5  # in choosing the best sweep: the share of cost that sizing pays for a share of span
    closing_sweeps: int = 12  # over the late paths alone, while the clock is just missed
    closing_tau: float = 1 / 400
    closing_price: float = 0.1  # the least delay price of a net that they visit
    closing_reach: float = 0.1  # of the span: a clock that is missed by more is left at that
    wire_noise: float = 0.3  # the least tau, over the wire delay that one net in a hundred passes
    plausible_gain: float = 100.0  # beyond all delay prices and penalties together
    gentle_share: float = 0.12  # of the visits of a full round, that a gentle one may take
    total_slack_share: float = 0.5  # of the most multipliers: what all late endpoints are worth beside the worst
    repair_sweeps: int = 24  # at most, where only late paths and violations are worked on
    repair_tau: tuple[float, float] = (1 / 100, 1 / 300)
    first_change_price: float = 0.25  # of the whole delay price: what a move must gain for each instance at first
    least_first_change_price: float = 4.0
    last_change_price: float = 0.02
    urgent_lateness_cost: float = 50.0  # as `lateness_cost`, for a repair, or within a budget
    budget_gain: float = 4.0  # by what power of the budget over the cost delay gets dearer in a sweep
    leakage_gain: float = 1.2  # in its place, where cells of one size differ in cost by orders of magnitude
    budget_lag: float = 3.5  # in sweeps, by which cost follows that price
    budget_reserve: float = 0.03  # over that power: the share of the budget that is not aimed at

    def without_positions(self, is_hurried: bool, counts_area: bool) -> Schedule:
        """A large design's multipliers have few sweeps to find their level. A small one settles within its last few.

        Each ps of slack tells more on leakage or power than on area, so these get more sweeps, and no allowance.
        """
        schedule = self._replace(size_power=-0.62, is_hurried=is_hurried)
        if is_hurried:
            share = 0.38 if counts_area else 0.5
            return schedule._replace(sweep_share=share, cooling_rate=1.3 * self.cooling_rate)
        return schedule._replace(
            enough_sweeps=120,
            noise_power=0.33,
            noise_factors=(1.5, 2.3),
            allowance=0.05 if counts_area else 0.0,
            noisy_share=0.95,
            rate_power=-0.15,
        )


EFFORT = {"low": 0.4, "normal": 1.0, "high": 3.0}  # scales the number of sweeps


class Tuning(NamedTuple):
    """Kernels read these as data, so other values of the same types need no compile."""

    limits: Limits = Limits()
    search: Search = Search()
    wires: WireTuning = WireTuning()
    remap: RemapSearch = RemapSearch()
    schedule: Schedule = Schedule()
