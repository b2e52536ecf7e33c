"""The few calls that this package makes to HiGHS, with a time limit that holds.

HiGHS is deaf to Ctrl-C, and can go for minutes without a look at its clock, for example in presolving a long chain.
So a large model that has a limit, or may take for ever, is solved by a child process, which can be ended. That process
runs this file, which therefore stands alone.
"""

from __future__ import annotations

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from typing import Any, NamedTuple

import highspy
import numpy as np

_MAX_COST = 1e12  # after scaling; a lower cost only weakens a lower bound
_SMALL = 200  # columns; such a model is not worth a process
_START_UP = 0.3  # seconds that the child needs before it solves
_SHARE = 0.95  # of the time is the solver's; it is slow to stop
_GRACE = 0.5  # seconds in which a solver that is out of time may still answer


class Model(NamedTuple):
    """Minimise cost . x, with lower <= x <= upper and rows . x >= least. The rows are compressed, as in SciPy's CSR."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    least: np.ndarray
    indptr: np.ndarray
    indices: np.ndarray
    data: np.ndarray
    start: np.ndarray  # values for the last columns, which must then be whole; empty for an LP


class Outcome(NamedTuple):
    optimal: bool = False
    x: np.ndarray | None = None
    duals: np.ndarray | None = None
    bound: float = -math.inf  # of branch and bound
    nodes: int = 0


def scaled_cost(cost: np.ndarray, unit: float) -> np.ndarray:
    return np.minimum(cost, _MAX_COST * unit) / unit


def quiet_highs() -> Any:
    highs = highspy.Highs()
    configure(highs, output_flag=False, threads=1)
    return highs


def configure(highs: Any, **settings: float | str) -> None:
    for name, value in settings.items():
        highs.setOptionValue(name, value)


def add_columns(highs: Any, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    highs.addCols(len(cost), cost, lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))


def add_rows(highs: Any, least: np.ndarray, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> None:
    first, most = indptr[:-1].astype(np.int32), np.full(len(least), np.inf)
    highs.addRows(len(least), least, most, len(indices), first, indices.astype(np.int32), data)


def run_for(highs: Any, seconds: float) -> bool:
    """Solve, from the last basis if there is one, and say whether the optimum was reached."""
    configure(highs, time_limit=highs.getRunTime() + seconds)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses a thread count other than that of its first run on this thread, which may be our caller's.
        configure(highs, threads=0, parallel="off")
        highs.run()
    return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def solve_model(model: Model, seconds: float, **settings: float | str) -> Outcome:
    if len(model.cost) <= _SMALL or (seconds == math.inf and len(model.start) == 0) or not sys.executable:
        return _solve_here(model, seconds, settings)
    request = pickle.dumps((tuple(model), max(_SHARE * seconds - _START_UP, 0.0), settings))
    patience = seconds + _GRACE if seconds < 1e6 else None  # a longer wait overflows the system's timer
    try:
        child = subprocess.run([sys.executable, "-P", __file__], input=request, capture_output=True, timeout=patience)
    except subprocess.TimeoutExpired:
        return Outcome()
    if child.returncode < 0:  # ended by the system, for lack of memory
        return Outcome()
    if child.returncode:
        raise RuntimeError(f"the process that runs HiGHS failed: {child.stderr.decode(errors='replace')}")
    return Outcome(*pickle.loads(child.stdout))


def _solve_here(model: Model, seconds: float, settings: dict[str, float | str]) -> Outcome:
    highs, columns = quiet_highs(), len(model.cost)
    configure(highs, **settings)
    add_columns(highs, model.cost, model.lower, model.upper)
    add_rows(highs, model.least, model.indptr, model.indices, model.data)
    if count := len(model.start):
        whole = np.arange(columns - count, columns, dtype=np.int32)
        highs.changeColsIntegrality(count, whole, np.full(count, highspy.HighsVarType.kInteger))
        highs.setSolution(count, whole, model.start)
    optimal, info, solution = run_for(highs, seconds), highs.getInfo(), highs.getSolution()
    x = np.array(solution.col_value) if solution.value_valid else None
    duals = np.array(solution.row_dual) if solution.dual_valid else None
    return Outcome(optimal, x, duals, info.mip_dual_bound, info.mip_node_count)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    arrays, limit, chosen = pickle.load(sys.stdin.buffer)
    with open(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # whatever the library prints must not mix with the answer
        pickle.dump(tuple(_solve_here(Model(*arrays), limit, chosen)), answer)
