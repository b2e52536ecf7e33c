"""What the opening of a report claims, and its colour."""

import dataclasses
import json

import pytest
from cli_samples import load_counter

import vlsi_tct
from vlsi_tct.reports import sections
from vlsi_tct.results import Comparison, CornerTiming, Entry, Figures, MoveCount, Restructuring, Sweep


@pytest.fixture(scope="module")
def sizing():
    return vlsi_tct.optimize(load_counter(), effort="low")


def changed(record, **fields):
    """A dict stands for changes to the record in that field."""
    inner = {name: value for name, value in fields.items() if dataclasses.is_dataclass(getattr(record, name))}
    fields |= {name: dataclasses.replace(getattr(record, name), **value) for name, value in inner.items()}
    return dataclasses.replace(record, **fields)


def colour(result):
    verdict = sections.opening(result).verdict
    return "red" if not verdict.good else "amber" if verdict.doubtful else "green"


def words(result):
    return " ".join(vlsi_tct.render(result).decode().split())


def figures(period, slack, area=1.0, **fields):
    return Figures(period_ns=period, wns_ns=slack, tns_ns=0, area=area, leakage_w=0, violations=0, **fields)


def test_many_unconstrained_endpoints_are_not_green(sizing):
    few, many = (changed(sizing, coverage={"unconstrained_endpoints": number}) for number in (1, 30))
    assert (colour(few), colour(many)) == ("green", "amber")
    assert sections.opening(many).verdict.text.endswith("But 30 of 51 endpoints are unconstrained.")
    assert b'<header class="doubtful">' in vlsi_tct.render(many, "html")


@pytest.mark.parametrize(
    ("conditions", "shade", "start"),
    [
        ({}, "green", "Timing met"),
        ({"past_layout": True}, "amber", "Timing met"),
        ({"hold_is_binding": True}, "red", "Timing MISSED on hold: the worst hold slack is -0.0100 ns at corner fast"),
    ],
)
def test_hold_counts_where_it_means_something(sizing, conditions, shade, start):
    counts = {"tns_ns": 0, "late_endpoints": 0, "slew_violations": 0, "load_violations": 0, "hold_tns_ns": 0}
    corners = {
        "slow": CornerTiming(wns_ns=0.1, hold_wns_ns=0.02, **counts),
        "fast": CornerTiming(wns_ns=0.3, hold_wns_ns=-0.01, **counts),
    }
    after = {"corners": corners, "worst_corner": "slow", "hold_wns_ns": -0.01, "early_endpoints": 2}
    result = changed(sizing, after=after, conditions=conditions)
    assert colour(result) == shade and words(result).startswith(start) and result.passed == (shade != "red")
    assert "Checked: setup and hold, at 2 corners (slow, fast)" in words(result)
    metrics = json.loads(vlsi_tct.render(result, "metrics"))
    assert (metrics["timing__hold__ws"], metrics["timing__setup__ws__corner:fast"]) == (-0.01, 0.3)


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        ({}, "--restructure logic"),
        ({"timed_out": True}, "a longer --time-limit"),
        ({"limits": ("--same-footprint",)}, "it without --same-footprint"),
        ({"restructuring": Restructuring(mode="logic"), "limits": ("--dont-use *_L",)}, "a longer clock"),
        ({"coverage": {"annotated_nets": 9, "nets": 9}, "limits": ()}, "a longer clock"),
        ({"coverage": {"frozen_cells": {"dont_touch": 9}, "instances": 9}}, "freeing some cells"),
        ({"max_cost": 1e9}, "a higher --max-cost"),
    ],
)
def test_a_missed_clock_names_the_next_thing_to_try(sizing, fields, advice):
    assert f"Next, try {advice}" in words(changed(sizing, after={"wns_ns": -0.1}, **fields))
    assert "Next, try" not in words(changed(sizing, **fields))


def test_a_platforms_barred_cells_are_counted_and_never_advised(sizing):
    limits = ("--dont-use " + " ".join(f"cell{n}" for n in range(36)),)
    report = words(changed(sizing, after={"wns_ns": -0.1}, restructuring=Restructuring(mode="logic"), limits=limits))
    assert "Limited by: --dont-use (36 patterns)." in report and "cell7" not in report and "fewer" not in report


def test_a_result_over_its_budget_is_red(sizing):
    fits, over = (changed(sizing, max_cost=share * sizing.after.area) for share in (1, 0.99))
    assert (colour(fits), colour(over)) == ("green", "red") and words(over).startswith("OVER BUDGET")


def test_the_proof_and_the_bound_share_no_word(sizing):
    bounded = changed(sizing, equivalence="", cost_bound=0.9 * sizing.after.area)
    assert "proved" not in words(bounded).lower() and "Lower bound:" in words(bounded)
    assert "Equivalence: proved." in words(changed(sizing, equivalence="proved"))


def test_bounds_are_rounded_so_that_they_stay_true(sizing):
    assert "is more than 4.1% smaller" in words(changed(sizing, cost_bound=0.9599 * sizing.after.area))
    missed = changed(sizing, after={"wns_ns": -0.1}, period_bound_ns=0.56789)
    assert "below 0.5678 ns, which does not put" in words(missed)
    assert "so the clock is out of reach" in words(changed(missed, out_of_reach=True))


def test_restructuring_is_counted_by_move_and_by_reason(sizing):
    moves = (
        MoveCount(move="buffer", added=7, removed=2, reconnected=30),
        MoveCount(move="remap", added=1, removed=4, reconnected=0),
    )
    done = Restructuring(mode="logic", max_fanout=10, moves=moves, left_alone={"register": 17, "dont_touch": 1})
    report = words(changed(sizing, restructuring=done))
    for said in ("Buffer 7 2 30 Remap 1 4 0", "18 cells (register: 17, dont_touch: 1)"):
        assert said in report


@pytest.mark.parametrize(("given", "first", "shade"), [(1.0, -1, "green"), (0.85, -1, "red"), (0.7, 0, "amber")])
def test_a_sweep_is_green_only_if_it_reaches_the_given_clock(given, first, shade):
    points = (figures(0.8, first), figures(0.9, 0, cost_bound=0.9))
    shortest = next(point.period_ns for point in points if point.met)
    fields = {"input": figures(1.1, 0), "points": points, "shortest_period_ns": shortest, "period_bound_ns": 0.79}
    sweep = Sweep(top="t", objective="area", period_ns=given, warnings=(), **fields)
    assert colour(sweep) == shade and ("out of reach" in words(sweep)) == (given < 0.79)
    assert b"lower bound" in vlsi_tct.render(sweep, "svg")


def test_a_comparison_speaks_for_the_restructured_row():
    ours = {"parent": "input", "restructure": "logic"}
    entries = (
        Entry(name="input", figures=figures(1, -0.3, 10), shortest_period_ns=1.3),
        Entry(name="vlsi-tct", parent="input", sized_for_ns=1, figures=figures(1, -0.2, 11), shortest_period_ns=1.2),
        Entry(name="abc", figures=figures(1, 0.1, 12), shortest_period_ns=0.9),
        Entry(name="vlsi-tct logic", sized_for_ns=1, figures=figures(1, 0, 8), shortest_period_ns=1, **ours),
        Entry(name="at 0.9", sized_for_ns=0.9, figures=figures(1, 0.1, 9), shortest_period_ns=0.9, **ours),
    )
    both = Comparison(top="t", objective="area", period_ns=1, entries=entries, warnings=())
    assert colour(both) == "green" and "area -25.00% against abc" in words(both)
    assert colour(dataclasses.replace(both, entries=entries[:3])) == "red"
