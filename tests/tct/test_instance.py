"""Instances are read from every source, written back unchanged, and refused with the fault named."""

import dataclasses
import json
import pickle
import re

import networkx as nx
import numpy as np
import pytest

from vlsi_tct import tct
from vlsi_tct.core.errors import InputError

JOBS = {"a": [(5, 4), (2, 9), (6, 4), (2, 9), (7, 1)], "b": [(1, 3)]}


def test_steps_skip_the_options_that_are_beaten():
    instance = tct.Instance(JOBS, [("b", "a")], 6)
    assert instance.steps == (("a", 0, 2, 5), ("a", 4, 2, 3))
    assert [instance.decode(bought)["a"] for bought in ([], [0], [1], [0, 1])] == [4, 4, 0, 1]
    assert (instance.base, instance.depth) == (4, 2)


def test_all_sources_give_the_same_instance():
    instance, graph = tct.Instance(JOBS, [("a", "b")], 6), nx.DiGraph(["ab"])
    nx.set_node_attributes(graph, JOBS, "modes")
    text = json.dumps({"deadline": 6, "jobs": JOBS, "precedence": [["a", "b"]], "expected": {}})
    assert instance == tct.Instance.from_networkx(graph, 6, options="modes")
    assert instance == tct.Instance.from_json(text) == tct.Instance.from_json(text.encode("utf-8-sig"))
    assert instance == tct.Instance(
        {job: np.array(its) for job, its in JOBS.items()}, np.array([["a", "b"]]), np.int8(6)
    )
    with pytest.raises(InputError, match="job 'a' has no attribute 'options'"):
        tct.Instance.from_networkx(graph, 6)


def test_json_keeps_odd_names_and_every_digit():
    names = ["", " ", 'q"\\', "u[3]/é\n", "\ud800", "jobs"]
    instance = tct.Instance({name: [(0.1 + 0.2, 1e-300)] for name in names}, [names[:2], names[3:5]], 1 / 3)
    assert tct.Instance.from_json(instance.to_json()) == instance
    assert tct.Instance.from_json(tct.Instance({}, [], 0).to_json()).jobs == {}


def test_names_that_are_no_strings_become_strings_in_json():
    assert "(1, 0)" in tct.Instance.from_json(tct.gap_instance(2, 1).to_json()).jobs
    text = json.dumps({"deadline": 1, "jobs": {1: [[0, 0]], 2: [[0, 0]]}, "precedence": [[1, 2]]})
    assert tct.Instance.from_json(text).precedence == (("1", "2"),)
    with pytest.raises(InputError, match='2 jobs would be called "1"'):
        tct.Instance({1: [(0, 0)], "1": [(0, 0)]}, [], 0).to_json()


def test_instances_and_results_are_frozen_and_can_be_pickled():
    instance = tct.Instance(JOBS, [], 6)
    solution = tct.solve(instance)
    assert {pickle.loads(pickle.dumps(each)) for each in (instance, solution)} == {instance, solution}
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.deadline = 7
    with pytest.raises(TypeError):
        solution.choice["a"] = 1


def document(jobs='"a": [[1, 1]], "b": [[1, 1]], "c": [[1, 1]]', precedence="[]", deadline="1"):
    return f'{{"deadline": {deadline}, "jobs": {{{jobs}}}, "precedence": {precedence}}}'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "f.json:1: broken JSON at column 1"),
        ('{\n"deadline": 1,\n"jobs": {', "f.json:3: broken JSON"),
        (b'{\n"jobs": {"\xe9": 1}}', "f.json:2: JSON must be saved as UTF-8"),
        ("[" * 100_000, "nested too deeply"),
        ("[]", "an instance is a JSON object"),
        ('{"jobs": {}}', "the key 'deadline' is missing"),
        ('{"deadline": 1, "jobs": {}, "precedences": []}', "unknown key 'precedences'"),
        ('{"deadline": 1, "jobs": []}', "the jobs must map each name to its options"),
        (document(deadline="-1"), "the deadline must be a finite number >= 0, not -1"),
        (document(deadline='"5"'), "the deadline must be a finite number >= 0, not '5'"),
        (document('"a": [[1, 1]], "a": [[2, 2]]'), "'a' is repeated"),
        (document('"a": []'), "job 'a' has no options"),
        (document('"a": null'), "the options of job 'a' must be a list of pairs"),
        (document('"a": [1, 2]'), "option 0 of job 'a' must be a pair [time, cost], not 1"),
        (document('"a": [[1, 2, 3]]'), "option 0 of job 'a' must be a pair"),
        (document('"a": [{"time": 1, "cost": 2}]'), "option 0 of job 'a' must be a pair"),
        (document('"a": [[1, 1], [-2, 1]]'), "the time of option 1 of job 'a' must be a finite number >= 0, not -2"),
        (document('"a": [[1, NaN]]'), "the cost of option 0 of job 'a' must be a finite number"),
        (document('"a": [[1e999, 1]]'), "the time of option 0 of job 'a' must be a finite number"),
        (document(f'"a": [[1, {10**400}]]'), "the cost of option 0 of job 'a' must be a finite number"),
        (document('"a": [[1e300, 1]]'), "the time of option 0 of job 'a' must be at most 1e+290"),
        (document('"a": [[true, 1]]'), "not True"),
        (document(precedence='{"a": "b"}'), "the precedence must be a list of pairs"),
        (document(precedence='["ab"]'), "a precedence must be a pair [before, after], not 'ab'"),
        (document(precedence='[["a", ["b"]]]'), "a precedence must be a pair of job names"),
        (document(precedence='[["a", "x"]]'), "the precedence ['a', 'x'] names an unknown job, 'x'"),
        (document(precedence='[["b", "b"]]'), "a cycle: 'b' -> 'b'"),
        (document(precedence='[["b", "a"], ["b", "c"], ["c", "b"]]'), "a cycle: 'b' -> 'c' -> 'b'"),
    ],
    ids=lambda value: ascii(value[-40:]),
)
def test_bad_json_is_refused(text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        tct.Instance.from_json(text, file="f.json")
    assert caught.value.file == "f.json"


def test_a_long_cycle_is_cut_short():
    with pytest.raises(InputError, match=r"0 -> 1 -> .* 19 -> \(4980 more\) -> 0$"):
        tct.Instance({job: [(0, 0)] for job in range(5000)}, [(job, (job + 1) % 5000) for job in range(5000)], 0)
