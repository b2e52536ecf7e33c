"""The HTML report: one file that needs no other, and that shows all but the search of swaps without scripts."""

from __future__ import annotations

import base64
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from html import escape
from pathlib import Path

from vlsi_tct.reports import blocks, charts, explanations, paths, sections
from vlsi_tct.reports.blocks import Result, Section, Verdict
from vlsi_tct.reports.numbers import cost_of
from vlsi_tct.results import Analysis, CellUse, Sizing, TimingPath

_BARS = 13
_SWAPS_SHOWN = 200
_MOST_ROWS = 2000
_VT_IN_NAME = re.compile(r"(?i)(?<![a-z])([a-z]{1,3}vt)(?![a-z])")


def page(result: Result) -> str:
    opening = sections.opening(result)
    caveats = "".join(f"<li>{escape(line)}</li>" for line in opening.caveats)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">',
        f"<title>{escape(result.top)}: vlsi-tct</title>\n<style>\n{_resource('page.css')}</style>\n</head>\n<body>",
        f'<header class="{_colour(opening.verdict)}">',
        f'<h1 id="verdict">{escape(opening.verdict.text)}</h1>\n<p>Design <b>{escape(result.top)}</b></p>',
        f"<ul>{caveats}</ul>\n</header>\n<main>",
    ]
    if not isinstance(result, Analysis):
        parts.append(_chart("Cost against period", charts.cost_against_period(result)))
    parts += map(_section, (opening.summary, *blocks.warnings(result.warnings)))
    if isinstance(result, Analysis):
        parts += _details(result)
    return "\n".join([*parts, "</main>\n</body>\n</html>\n"])


def _colour(verdict: Verdict) -> str:
    return "bad" if not verdict.good else "doubtful" if verdict.doubtful else "good"


def _resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _details(result: Analysis) -> Iterator[str]:
    objective = result.objective if isinstance(result, Sizing) else "area"
    yield from map(_section, explanations.bottlenecks(result))
    if isinstance(result, Sizing):
        yield from map(_section, (*explanations.hold_conflicts(result), *explanations.parts(result)))
    if result.placement_map:
        shown = next(reversed(_worst_paths(result).values()), None)
        yield _chart("Placement", charts.placement(result.placement_map, shown))
    yield _chart("Slack at the endpoints", charts.slack_histograms(blocks.states(result)))
    if worst := _worst_paths(result):
        yield _chart("Where the worst path's time goes", charts.path_times(worst))
    if listed := list(paths.sections(result)):
        yield _card("Worst paths", "".join(map(_folded, listed)))
    groups = (*sections.corners(result), *sections.clocks(result), *sections.kinds(result))
    yield from map(_section, (*groups, *sections.violations(result), *sections.unconstrained(result)))
    panels = {
        "By cell family": _costs(result, objective, lambda use: charts.short_name(use.family)),
        "By Vt, or else by library": _costs(result, objective, _threshold),
    }
    # A panel with one bar would say nothing.
    if panels := {title: costs for title, costs in panels.items() if any(len(each) > 1 for each in costs.values())}:
        yield _chart(f"Where the {objective} is", charts.cost_bars(panels, objective))
    if isinstance(result, Sizing):
        if len(result.steps) > 1:
            yield _chart("Convergence", charts.convergence(result))
        yield from map(_section, (*sections.restructuring(result), *sections.swaps(result)))
        if result.swaps:
            yield _swap_list(result)
        rounds, each = sections.roundings(result), sections.rounds_one_by_one(result)
        yield _card(rounds.title, _content(rounds) + (_folded(each) if each.rows else ""))
    yield _section(sections.conditions(result))


def _worst_paths(result: Analysis) -> dict[str, TimingPath]:
    if result.query and result.query.check == "setup":
        return {"Asked for": result.query.paths[0]} if result.query.paths else {}
    return {state: timing.paths[0] for state, timing in blocks.states(result).items() if timing.paths}


def _threshold(use: CellUse) -> str:
    found = _VT_IN_NAME.search(use.library) or _VT_IN_NAME.search(use.cell)
    return found[1].upper() if found else use.library or "no library"


def _costs(result: Analysis, objective: str, key: Callable[[CellUse], str]) -> dict[str, dict[str, float]]:
    """For each state, the cost of the largest groups of cells, and of the rest together."""
    costs: dict[str, defaultdict[str, float]] = {state: defaultdict(float) for state in blocks.states(result)}
    totals: defaultdict[str, float] = defaultdict(float)
    for state, timing in blocks.states(result).items():
        for use in timing.cells:
            costs[state][key(use)] += cost_of(use, objective)
            totals[key(use)] += cost_of(use, objective)
    names = sorted(totals, key=lambda name: -totals[name])
    groups = {name: [name] for name in names[: _BARS - 1]}
    if rest := names[_BARS - 1 :]:
        groups[f"{len(rest)} more" if rest[1:] else rest[0]] = rest
    return {
        state: {label: sum(map(by_name.__getitem__, group)) for label, group in groups.items()}
        for state, by_name in costs.items()
    }


def _card(title: str, content: str) -> str:
    return f"<section>\n<h2>{escape(title)}</h2>\n{content}\n</section>"


def _chart(title: str, svg: bytes) -> str:
    source = base64.b64encode(svg).decode()
    return _card(title, f'<img alt="Chart: {escape(title)}" src="data:image/svg+xml;base64,{source}">')


def _section(section: Section) -> str:
    return _card(section.title, _content(section))


def _folded(section: Section) -> str:
    start = "<details>" if section.rows else "<details open>"
    return f"{start}<summary>{escape(section.title)}</summary>{_content(section)}</details>"


def _content(section: Section) -> str:
    notes = "".join(f"<p>{escape(note)}</p>" for note in section.notes)
    if not section.rows:
        return notes

    def row(tag: str, cells: Iterable[str], is_marked: bool = False) -> str:
        classes = (' class="number"' if align == ">" else "" for align in section.align)
        inner = "".join(f"<{tag}{c}>{escape(cell)}</{tag}>" for cell, c in zip(cells, classes, strict=True))
        return f'<tr class="marked">{inner}</tr>' if is_marked else f"<tr>{inner}</tr>"

    rows = section.rows[:_MOST_ROWS]
    body = "".join(f"{row('td', cells, place in section.marked)}\n" for place, cells in enumerate(rows))
    table = f"<table><thead>{row('th', section.header)}</thead><tbody>\n{body}</tbody></table>"
    left = len(section.rows) + section.unlisted - len(rows)
    more = f"<p>... and {left:,} more{'' if section.unlisted else ', which --json lists'}.</p>" if left else ""
    return f'{notes}<div class="{"table" if section.limit is None else "table long"}">{table}</div>{more}'


def _swap_list(sizing: Sizing) -> str:
    """A browser is slow to lay out many rows, so all swaps are data, and a script shows those that match a search."""
    rows = [(swap.instance, swap.old_cell, swap.new_cell) for swap in sizing.swaps]
    shown = rows[:_SWAPS_SHOWN]
    table = _content(Section("", (), ("Instance", "From", "To"), "<<<", shown, limit=_SWAPS_SHOWN))
    instances = defaultdict(list)
    for instance, old, new in rows:
        instances[old, new].append(instance)
    data = json.dumps([[*cells, names] for cells, names in instances.items()], separators=(",", ":"))
    inert = data.replace("<", "\\u003c")
    return _card(
        "Swaps by instance",
        '<p><input id="search" type="search" placeholder="Instance or cell" aria-label="Search the swaps"> '
        f'<span id="found">{len(shown):,} of {len(rows):,}</span></p>\n'
        f'<div id="swaps" data-limit="{_SWAPS_SHOWN}">{table}</div>\n'
        f'<script id="swap-data" type="application/json">{inert}</script>\n<script>\n{_resource("page.js")}</script>',
    )
