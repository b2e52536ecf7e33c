"""Path queries against OpenSTA's, and slack by group."""

import random
import re

import pytest
from opensta import time_design
from random_designs import sample
from timing_samples import SIDES, named_slacks, timer_of

from vlsi_tct.constraints.points import find_points
from vlsi_tct.constraints.records import Points
from vlsi_tct.timing.paths import PathFilter, slacks_by_clock, slacks_by_kind, worst_paths

FEATURES = ["clocks", "generated", "propagated", "derates", "three_state"]


def random_query(made, rng):
    """The object lists of -from, each -through and -to, as (flag, command, names)."""
    registers = [name for name, _ in made.registers]

    def terminal(ports, pin):
        pins = [f"{name}/{pin}" for name in rng.sample(registers, 3)]
        kinds = {
            "clocks": made.clocks[:1],
            "ports": rng.sample(ports, 2),
            "cells": rng.sample(registers, 3),
            "pins": pins,
        }
        return rng.choice(list(kinds.items()))

    lists = [("from", *terminal(made.inputs[:5], "CK"))] * (rng.random() < 0.6)
    inner = rng.sample(made.logic_pins, 40)  # OpenSTA may let one pin stand for two lists
    lists += [("through", "pins", inner[n::2]) for n in range(rng.choice((0, 1, 1, 2)))]
    return lists + [("to", *terminal(made.outputs, "D"))] * (rng.random() < 0.5 or not lists)


def as_filter(timer, query):
    found = {"from": [], "through": [], "to": []}
    for flag, _, names in query:
        found[flag].append(find_points(timer.circuit.design, timer.circuit.constraints, names, flag))
    return PathFilter(next(iter(found["from"]), None), tuple(found["through"]), next(iter(found["to"]), None))


@pytest.mark.needs("sta", "prlimit")
@pytest.mark.parametrize("seed", range(8))
def test_queries_find_the_paths_of_report_checks(seed, tmp_path):
    made, rng = sample(seed, features=FEATURES + ["exceptions"] * (seed % 2)), random.Random(seed)
    made.sdc = [line for line in made.sdc if not re.match("set_m(ax|in)_delay", line)]  # the versions end these apart
    queries = [(check, random_query(made, rng)) for check in SIDES for _ in range(8)]
    # What a query leaves behind in OpenSTA would spoil the next.
    script = "".join(
        "puts @query\nsta::arrivals_invalid\n"
        + f"report_checks -path_delay {'max' if check == 'setup' else 'min'} -group_count 100 -digits 6 "
        + " ".join(f"-{flag} [get_{kind} {{{' '.join(names)}}}]" for flag, kind, names in query)
        + " -fields input_pins\n"
        for check, query in queries
    )
    answers = time_design(*made.write(tmp_path), "top", script).split("@query")[1:]
    timers, compared = {check: timer_of(made.load(tmp_path), check) for check in SIDES}, 0
    for (check, query), answer in zip(queries, answers, strict=True):
        theirs = {}
        for report in answer.split("Startpoint")[1:]:
            pins = re.findall(r"[v^] (\S+) \(", report.split("data arrival time")[0])
            slack = float(re.search(r"(\S+) +slack", report)[1])
            theirs[pins[-1]] = min(theirs.get(pins[-1], (slack, pins)), (slack, pins))
        names, paths = (
            timers[check].circuit.design.names,
            worst_paths(timers[check], 100, as_filter(timers[check], query)),
        )
        ours = {names.pin(path.points[-1].pin): path for path in paths}
        assert {pin: path.slack for pin, path in ours.items()} == pytest.approx(
            {pin: slack for pin, (slack, _) in theirs.items()}, abs=2e-5
        ), query
        for pin, path in ours.items():
            assert [names.pin(point.pin) for point in path.points] == theirs[pin][1]
        compared += len(ours)
    assert compared > 10


@pytest.mark.parametrize("check", SIDES)
@pytest.mark.parametrize("seed", range(3))
def test_groups_are_the_queries_that_they_stand_for(seed, check, tmp_path):
    timer = timer_of(sample(seed, features=[*FEATURES, "latches", "gating"]).load(tmp_path), check)
    design = timer.circuit.design

    def queried(**lists):
        paths = worst_paths(timer, 1000, PathFilter(**lists))
        return pytest.approx({design.names.pin(path.points[-1].pin): path.slack for path in paths})

    ports = Points(pins=frozenset(range(design.first_port, len(design.pin_net))))
    cells = Points(instances=frozenset(range(len(design.instance_cell))))
    assert named_slacks(timer) == queried()
    for clock, slacks in slacks_by_clock(timer).items():
        assert named_slacks(timer, slacks) == queried(end=Points(clocks=frozenset([clock])))
    kinds = slacks_by_kind(timer)
    assert named_slacks(timer, kinds["input to register"]) == queried(start=ports, end=cells)
    assert named_slacks(timer, kinds["register to register"]) == queried(start=cells, end=cells)
    assert named_slacks(timer, kinds["register to output"]) == queried(start=cells, end=ports)
