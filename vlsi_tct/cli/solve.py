"""Solve a time-cost tradeoff instance given as JSON."""

from __future__ import annotations

import argparse
import json
import math
import sys
from itertools import islice
from pathlib import Path

from vlsi_tct import tct
from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import check_outputs, read_input, write_outputs
from vlsi_tct.tct.names import METHODS, ROUNDINGS

_SCHEMA_VERSION = 1
_SHOWN = 50  # jobs of a table; the JSON has them all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", type=Path, metavar="INSTANCE.json", help="the deadline, jobs and precedence")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default=METHODS[0],
        help="auto (default): the best that the size allows; lp-rounding: the d/2 algorithm; primal-dual: the "
        "quickest; hull: round the convex relaxation; exact: branch and bound",
    )
    parser.add_argument(
        "--rounding", choices=ROUNDINGS, help=f"how auto and lp-rounding round the cover LP (default: {ROUNDINGS[0]})"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random roundings (default: 0)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="then return the best choice so far")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the whole result here")


def run(arguments: argparse.Namespace) -> int:
    if arguments.rounding and arguments.method not in ("auto", "lp-rounding"):
        raise InputError(f"--rounding has no effect on --method {arguments.method}; use auto or lp-rounding")
    check_outputs([arguments.json] if arguments.json else [], [arguments.instance])
    instance = tct.Instance.from_json(read_input(arguments.instance), file=arguments.instance)
    rounding = arguments.rounding or ROUNDINGS[0]
    solution = tct.solve(
        instance, method=arguments.method, rounding=rounding, seed=arguments.seed, time_limit=arguments.time_limit
    )
    if arguments.json:
        write_outputs({arguments.json: _json(instance, solution, arguments.method).encode()}, [arguments.instance])
    stream = sys.stderr if arguments.json == Path("/dev/stdout") else sys.stdout
    encoding = stream.encoding or "utf-8"
    print(_text(instance, solution).encode(encoding, "backslashreplace").decode(encoding), file=stream)
    return int(solution.status == tct.Status.INFEASIBLE)


def _json(instance: tct.Instance, solution: tct.Solution, method: str) -> str:
    numbers = {name: getattr(solution, name) for name in ("cost", "lower_bound", "base", "ratio", "depth", "length")}
    document = {
        "schema_version": _SCHEMA_VERSION,
        "status": solution.status,
        "method": method,
        **{name: value if math.isfinite(value) else None for name, value in numbers.items()},
        "deadline": instance.deadline,
        "certified": solution.certified,
        "critical_path": solution.critical_path,
        "choice": dict(solution.choice.items()),
        "schedule": dict(solution.schedule.items()),
    }
    return json.dumps(document, indent=1) + "\n"


def _text(instance: tct.Instance, solution: tct.Solution) -> str:
    if solution.status == tct.Status.INFEASIBLE:
        path = [(job, *solution.schedule[job]) for job in solution.critical_path[:_SHOWN]]
        verdict = (
            f"Infeasible: at its fastest this path takes {solution.length:.15g}, "
            f"and the deadline is {instance.deadline:.15g}."
        )
        return "\n".join([verdict, "", *_table(("job", "start", "finish"), path, len(solution.critical_path))])
    proof = "certified" if solution.certified else "could not be certified"
    guarantee = f"max(1, d/2) = {max(1, solution.depth / 2):g} {proof}"
    shown = islice(solution.choice.items(), _SHOWN)
    rows = [(job, option, *solution.schedule[job], instance.jobs[job][option][1]) for job, option in shown]
    lines = [
        f"Status       {solution.status}",
        f"Cost         {solution.cost:.10g}",
        f"Lower bound  {solution.lower_bound:.10g}",
        f"Base         {solution.base:.10g} (the cheapest options)",
        f"Ratio        {solution.ratio:.4g} above base; {guarantee}",
        f"Length       {solution.length:.10g} (deadline {instance.deadline:.10g})",
        f"Depth d      {solution.depth}",
    ]
    return "\n".join([*lines, "", *_table(("job", "option", "start", "finish", "cost"), rows, len(instance.jobs))])


def _table(header: tuple[str, ...], rows: list[tuple], jobs: int) -> list[str]:
    """Each row is the name and the numbers of one of the first of `jobs` jobs."""
    from vlsi_tct.reports.text import table

    cells = [
        (name if name.isprintable() and name else repr(name), *(f"{each:.10g}" for each in numbers))
        for name, *numbers in rows
    ]
    more = [f"... and {jobs - len(rows)} more jobs; --json lists them all"] if jobs > len(rows) else []
    return [table(header, "<" + ">" * (len(header) - 1), cells), *more]
