"""Instances: checked when they are made, from Python data, a NetworkX graph or JSON."""

from __future__ import annotations

import json
import math
import reprlib
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vlsi_tct.core.errors import InputError
from vlsi_tct.tct.problem import Problem, build_problem, find_layers
from vlsi_tct.tct.results import FrozenMap

if TYPE_CHECKING:
    import networkx

_LARGEST = 1e290  # of a time or a cost, so that no sum overflows
_PLAIN = (int, float)  # the usual numbers, which are checked more quickly
_KEYS = ("deadline", "jobs", "precedence")
_NOTES = ("name", "description", "comment", "expected")  # JSON keys that the solver does not read


class Step(NamedTuple):
    """The purchase "`job` runs faster than its option number `option`", which is a variable of the cover LP."""

    job: Hashable
    option: int
    layer: int
    cost: float


@dataclass(frozen=True, init=False)
class Instance:
    """A project: choose one option for each job, at least total cost, so that no path takes longer than the deadline.

    Parameters
    ----------
    jobs
        For each job, named by anything hashable, a non-empty list of options (time, cost). Both are finite and >= 0.
    precedence
        Pairs (before, after) without a cycle. Repeated and transitive pairs are fine.
    deadline
        A path that takes exactly this long is on time. Unless all times are whole numbers, a path may pass it by
        roundoff, a share of 1e-12 (2.2e-16 for each layer, if that is more), so that 0.1 + 0.2 meets 0.3.

    Raises
    ------
    InputError
        A ValueError that names the job, the pair or the cycle at fault.

    Examples
    --------
    >>> instance = Instance({"dig": [(2, 9), (5, 4)], "pour": [(1, 3), (4, 1)]}, [("dig", "pour")], deadline=6)
    >>> instance.depth, instance.base
    (2, 5.0)
    >>> Instance.from_json(instance.to_json()) == instance
    True
    """

    jobs: Mapping[Any, tuple[tuple[float, float], ...]]
    precedence: tuple[tuple[Any, Any], ...]
    deadline: float
    _problem: Problem = field(repr=False, compare=False)

    def __init__(
        self, jobs: Mapping[Any, Iterable[Sequence[float]]], precedence: Iterable[Sequence[Any]], deadline: float
    ) -> None:
        if not isinstance(jobs, Mapping):
            raise InputError(f"the jobs must map each name to its options, not be {reprlib.repr(jobs)}")
        deadline = number(deadline, "the deadline")
        names, lists = list(jobs), [_options(name, options) for name, options in jobs.items()]
        index = {name: place for place, name in enumerate(names)}
        arcs = [_arc(pair, index) for pair in _listed(precedence, "the precedence")]
        vars(self).update(
            jobs=FrozenMap(zip(names, lists, strict=True)),
            precedence=tuple((names[tail], names[head]) for tail, head in arcs),
            deadline=deadline,
            _problem=build_problem(lists, find_layers(names, arcs), arcs, deadline),
        )

    @property
    def depth(self) -> int:
        """The most jobs on a path, d."""
        return self._problem.network.depth

    @cached_property
    def base(self) -> float:
        """The cost of the cheapest options. Guarantees are on the cost above it."""
        options = self._problem.options
        return math.fsum(options.cost[options.cheapest].tolist())

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        """The steps, job by job and by rising time. An option that another beats has none, nor has the fastest."""
        (options, _, layer, place), entries, names = self._problem, self._problem.steps, list(self.jobs)
        job = options.job[entries]
        columns = (column.tolist() for column in (options.given[entries], layer[job] + 1, options.price[entries]))
        return tuple(map(Step, (names[at] for at in place[job].tolist()), *columns))

    def decode(self, bought: Iterable[int]) -> dict[Any, int]:
        """The choice that indices into `steps` stand for: each job's slowest option whose step is not bought."""
        options, entries = self._problem.options, self._problem.steps
        allowed = np.ones(len(options.job), np.bool_)
        allowed[entries[[whole(step, "a step", 0, len(entries) - 1) for step in bought]]] = False
        given = options.given[options.slowest_of(allowed)]
        return dict(zip(self.jobs, given[np.argsort(self._problem.place)].tolist(), strict=True))

    @classmethod
    def from_networkx(cls, graph: networkx.DiGraph, deadline: float, *, options: str = "options") -> Instance:
        """The instance whose jobs are the nodes of `graph`, each with its list in the attribute named `options`."""
        if not graph.is_directed():
            raise InputError("the graph must be directed")
        for name, attributes in graph.nodes(data=True):
            if options not in attributes:
                raise InputError(f"job {name!r} has no attribute {options!r}")
        return cls(dict(graph.nodes(data=options)), graph.edges(), deadline)

    @classmethod
    def from_json(cls, text: str | bytes, *, file: str | PathLike[str] | None = None) -> Instance:
        """Read {"deadline": T, "jobs": {name: [[time, cost], ...]}, "precedence": [[before, after], ...]}.

        `file` is the name that error messages give to the text.
        """
        try:
            return cls(*_fields(json.loads(text, object_pairs_hook=_without_repeats)))
        except json.JSONDecodeError as error:
            raise InputError(
                f"broken JSON at column {error.colno}: {error.msg}", file or "text", error.lineno
            ) from None
        except UnicodeDecodeError as error:
            raise InputError(
                "JSON must be saved as UTF-8", file, error.object.count(b"\n", 0, error.start) + 1
            ) from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply", file) from None
        except ValueError as error:
            raise InputError(str(error), file) from None

    def to_json(self) -> str:
        """The text that `from_json` reads, with a line for each job and pair. Names become strings, by `str`."""
        names = {name: json.dumps(str(name)) for name in self.jobs}
        for name, count in Counter(names.values()).items():
            if count > 1:
                raise InputError(f"{count} jobs would be called {name} in JSON")
        jobs = ",".join(f"\n  {names[name]}: {json.dumps(options)}" for name, options in self.jobs.items())
        pairs = ",".join(f"\n  [{names[before]}, {names[after]}]" for before, after in self.precedence)
        return f'{{\n "deadline": {self.deadline!r},\n "jobs": {{{jobs}\n }},\n "precedence": [{pairs}\n ]\n}}\n'


def number(value: Any, what: str, most: float = math.inf) -> float:
    """`value` as a float, if it is a finite number from 0 to `most`."""
    try:
        result = float(value) if isinstance(value, Real | Decimal) and not isinstance(value, bool) else math.nan
    except OverflowError:
        result = math.inf
    if not 0 <= result < math.inf:
        raise InputError(f"{what} must be a finite number >= 0, not {reprlib.repr(value)}")
    if result > most:
        raise InputError(f"{what} must be at most {most:g}, not {reprlib.repr(value)}")
    return result


def whole(value: Any, what: str, least: int, most: float = math.inf) -> int:
    """`value` as an int, if it is one from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        span = f">= {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{what} must be a whole number {span}, not {reprlib.repr(value)}")
    return int(value)


def _listed(items: Any, what: str) -> Sequence[Any]:
    if isinstance(items, str | bytes | dict) or not isinstance(items, Iterable):
        raise InputError(f"{what} must be a list of pairs, not {reprlib.repr(items)}")
    return list(items)


def _is_pair(value: Any) -> bool:
    if type(value) in (list, tuple):  # the usual case, and much the quickest to tell
        return len(value) == 2
    if isinstance(value, np.ndarray):
        return value.shape == (2,)
    return isinstance(value, Sequence) and not isinstance(value, str | bytes) and len(value) == 2


def _options(name: Hashable, options: Any) -> tuple[tuple[float, float], ...]:
    checked = []
    for at, option in enumerate(options if type(options) is list else _listed(options, f"the options of job {name!r}")):
        if not _is_pair(option):
            raise InputError(f"option {at} of job {name!r} must be a pair [time, cost], not {reprlib.repr(option)}")
        time, cost = option
        if not (type(time) in _PLAIN and type(cost) in _PLAIN and 0 <= time <= _LARGEST and 0 <= cost <= _LARGEST):
            time = number(time, f"the time of option {at} of job {name!r}", _LARGEST)
            cost = number(cost, f"the cost of option {at} of job {name!r}", _LARGEST)
        checked.append((float(time), float(cost)))
    if not checked:
        raise InputError(f"job {name!r} has no options")
    return tuple(checked)


def _arc(pair: Any, index: dict[Hashable, int]) -> tuple[int, int]:
    if not _is_pair(pair):
        raise InputError(f"a precedence must be a pair [before, after], not {reprlib.repr(pair)}")
    try:
        return index[pair[0]], index[pair[1]]
    except KeyError as error:
        raise InputError(f"the precedence {list(pair)!r} names an unknown job, {error.args[0]!r}") from None
    except TypeError:
        raise InputError(f"a precedence must be a pair of job names, not {reprlib.repr(pair)}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        name, count = Counter(name for name, _ in pairs).most_common(1)[0]
        raise InputError(f"{name!r} is repeated: a job or a key is given once, not {count} times")
    return members


def _fields(document: Any) -> tuple[Any, Any, Any]:
    """The arguments of `Instance` in a JSON document."""
    if not isinstance(document, dict):
        raise InputError(f"an instance is a JSON object with the keys {', '.join(_KEYS)}")
    for key in document:
        if key not in _KEYS + _NOTES:
            raise InputError(f"unknown key {key!r}; the keys are {', '.join(_KEYS + _NOTES)}")
    for key in ("deadline", "jobs"):
        if key not in document:
            raise InputError(f"the key {key!r} is missing")
    pairs = _listed(document.get("precedence", []), "the precedence")
    for pair in pairs:
        if type(pair) is list and int in map(type, pair):  # writers quote a job's number only where it is a key
            pair[:] = [str(name) if type(name) is int else name for name in pair]
    return document["jobs"], pairs, document["deadline"]
