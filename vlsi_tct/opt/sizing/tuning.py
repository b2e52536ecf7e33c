"""Every number that steers the sizer's search. None of them bears on what a result guarantees."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    """Times are shares of the *span*, which is about the clock period. *Work* is in the unit of `Budget`.

    Multipliers are in a unit at which the whole span is worth as much as the cheapest design.
    """

    # --effort scales all the work below.
    low_effort: float = 0.4
    high_effort: float = 3.0
    out_of_reach: float = 0.1  # a clock that relaxation misses by this much is taken to be one that cannot be met

    # Ties between cells, as shares of a family's cheapest cell.
    second_cost: float = 1e-4  # between equal areas the lesser leakage wins, and the reverse
    any_change: float = 1e-7  # between cells that are equal in both, the input's
    unwanted_change: float = 0.25  # where a cell should change only for timing or a design rule

    # The first relaxation.
    first_work: float = 1.6e7  # within these numbers of sweeps:
    fewest_sweeps: int = 60
    most_sweeps: int = 160
    first_multiplier: float = 900.0  # summed over endpoints, for the most sweeps; fewer have less time to come down
    first_rate: float = 3.4  # how fast multipliers follow slack at first
    first_allowance: float = 0.011  # the negative slack that a swap may add at first

    # Restarts from the best result, each with its multipliers, rate and allowance scaled at random.
    search_work: float = 6e6  # a design that needs less than this is restarted until it is spent
    restart_sweeps: int = 30
    restart_rate: float = 3.0
    restart_allowance: float = 0.015
    restart_targets: tuple[float, ...] = (0.002, 0.006, 0.015, 0.0)  # slacks to aim for while the clock is missed
    forced_restarts: int = 2  # that a clock which is just missed gets in any case
    fresh_every: int = 8  # one restart in so many has new multipliers,
    fresh_multiplier: float = 225.0  # of this size,
    fresh_sweeps: int = 90  # and more sweeps
    patience: int = 8  # restarts in a row that may gain nothing,
    patience_per_decision: float = 0.25  # and so many more for each decision

    # The update of multipliers.
    most_multiplier: float = 1e3  # of the worst endpoint
    cap_floor: float = 0.5  # another's cap is less by its share of the worst lateness, taken as at least this,
    cap_power: int = 8  # to this power
    least_multiplier: float = 3e-4  # of all endpoints together; from less they would take too long to come back
    least_share: float = 1e-3  # likewise, of an arc
    endpoint_rate: float = 3.2  # endpoints follow their slack this much faster than shares do
    last_rate: float = 0.2  # as a share of the first
    slew_memory: float = 0.8  # how much of a slew share stays at each update

    # Sweeps.
    allowance_sweeps: float = 0.52  # the share of them in which a swap may add negative slack
    guard_growth: float = 5.0  # a swap may multiply negative slack by one plus this times the worst lateness
    turn: int = 6  # every gate that could gain chooses at least once in so many sweeps,
    price_drift: float = 0.05  # and sooner if its price has changed by this share
    balance_every: int = 4  # sweeps between refreshes of clock times and latches
    closing_cost: float = 3.0  # what closure is taken to pay for a ns, over what the multipliers say
    time_share: float = 0.7  # of a time limit; the rest is for closure and recovery
    time_pace: float = 4 / 3  # how fast the schedule follows the time limit, once it must

    # Cutting a relaxation short.
    still: float = 2e-4  # cost is still if it stays within this share
    still_sweeps: int = 6  # for so many sweeps,
    near: float = 0.005  # and slack is below this, so that timing is what holds cost up
    stuck: float = 0.03  # slack is stuck if less than this share of the lateness is gained
    stuck_sweeps: int = 3  # in so many sweeps
    stuck_work: float = 8e6  # that the whole schedule is then cut to
    fastest_pace: int = 4  # how much faster the schedule runs when cost is still, and at most when slack is stuck

    # Each closure and each recovery gets the work of so many sweeps, or the least work if that is more.
    finish_sweeps: int = 40
    least_finish_work: float = 1e6
    out_of_reach_sweeps: int = 5  # likewise, for a clock that cannot be met
    out_of_reach_closure: float = 1e6
    out_of_reach_recovery: float = 3e6
    trial_passes: int = 12  # one series of trials may visit every arc so many times,
    least_trial_arcs: int = 2_000_000  # or so many arcs if that is more

    # Closure.
    paths: int = 400  # in a round
    far: float = 0.01  # a path later than this is asked for at most half of what it can gain
    round_progress: float = 0.01  # the share of the lateness that a round must remove,
    idle_rounds: int = 3  # or closure ends after so many
    lateness_left: float = 0.25  # single moves follow a round that leaves more than this share
    least_move_cost: float = 1e-3  # in ranking moves by gain over cost

    # --method tct.
    tct_effort: float = 8.0  # of its closure and recovery
    tct_closures: int = 3  # at most so many in a row,
    tct_lateness_left: float = 0.25  # while each leaves less than this share of the worst lateness
    tct_sweeps: tuple[int, ...] = (15, 30, 60)  # of the relaxations that are tried in turn if closure stalls,
    tct_targets: tuple[float, ...] = (0.0, 0.002, 0.006)  # the slacks that they aim for,
    tct_multiplier: float = 100.0  # the multipliers that they start with,
    tct_restart_effort: float = 2.0  # and the effort of the closure and recovery after each
    low_tct_work: float = 2e6  # at low effort, no further relaxation starts once they have taken this much
    weighing_updates: int = 8  # of the multipliers that order a recovery with no relaxation before it,
    weighing_rate: float = 8.0  # at this rate

    # Scenes. One is left out of the search if, wherever it is the worst, it has this much to spare.
    ample_slack: float = 0.05
    ample_hold: float = 0.01
    ample_limit: float = 0.1  # of a slew or load limit
    exact_closures: int = 3  # after a recovery, with fresh clock times

    # Recovery and trades.
    doubt: float = 0.5  # by how much of its delay a move's estimate may miss, for a second pass to try it
    doubt_of_limits: float = 0.1  # what a doubt of 1 is, as a share of a slew or load limit
    worthwhile: float = 2e-5  # the share of the cost that a pass must save for the next to be worth it
    trade_work: float = 2e6
    trade_rounds: int = 3  # of making up for one saving
    least_trade_sweeps: int = 12  # a trade takes about the work of a sweep, and most fail: with less, none is tried

    # Design rules.
    retry: float = 0.5  # the effort of sizing again without repair, if the clock was missed with it,
    out_of_reach_retry: float = 0.25  # and if it was missed by far
    repair_passes: int = 12
    excess_left: float = 0.99  # repair ends after a pass that leaves more than this share of the violations

    # What each step costs in work. A sweep's is its arcs plus `call_work`.
    call_work: float = 1500.0
    timings_per_sweep: int = 12
    pricings_per_sweep: int = 4
    choosing_share: float = 0.75  # of a sweep, without its pricing
    estimates_work: int = 300
    move_work: int = 2
    trial_series_per_sweep: int = 8
    trial_arcs_per_work: int = 7
    rc_trial_work: int = 3  # an arc of a trial counts so many times under the rc delay model
    rounding_work: int = 15_000
    path_job_work: int = 60


TUNING = Tuning()
