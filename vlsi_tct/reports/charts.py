"""The charts, drawn by Matplotlib."""

from __future__ import annotations

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from vlsi_tct.reports import numbers, paths, tradeoffs
from vlsi_tct.reports.numbers import cost_of
from vlsi_tct.results import MAP_KINDS, Comparison, PlacementMap, Sizing, Sweep, Timing, TimingPath

BLUE, GREY, RED, INK = "#2563b0", "#9aa4b1", "#c0392b", "#2b3440"
_SERIES = (BLUE, "#d9822b", "#2e8b62", "#8a5cb8", "#1b9aaa", "#b5527d", "#7a6a3a")
_ORANGE, _PALE = _SERIES[1], "#d5dae1"
_MAP_COLOURS = ("white", "#cfd6df", "#7d8896", "#8fb8e8", "#f0b13c", "#2e8b62")  # of MAP_KINDS
_BINS = 40
_SLOWEST = 10  # gates of a path that get a bar of their own
_MARKS = 250  # of one stage; a longer one is sampled
_STYLE: Any = {
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.color": "#e9ecf0",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "vlsi-tct",  # for the same bytes every time
    "text.color": INK,
    "text.parse_math": False,  # a name may hold a $
    "xtick.color": INK,
    "ytick.color": INK,
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@contextlib.contextmanager
def _drawing(picture: io.BytesIO, height: float, format: str = "svg") -> Iterator[Figure]:
    with matplotlib.rc_context({**matplotlib.rcParamsDefault, **_STYLE}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((10, height), layout="constrained")
        yield figure
        figure.savefig(picture, format=format, dpi=150, metadata=_NO_DATE[format])


def _label(name: str) -> str:
    """Short enough, printable, and with no underscore in front, which would keep it out of a legend."""
    text = "".join(letter if letter.isprintable() else "?" for letter in name)
    return f"...{text[-32:]}" if len(text) > 35 else f" {text}" if text.startswith("_") else text


def _cost_axis(objective: str, largest: float) -> tuple[float, str]:
    """What to divide costs by, and the axis's label."""
    scale, unit = numbers.power_unit(largest)
    return (1.0, "Area") if objective == "area" else (scale, f"{objective.capitalize()} ({unit})")


def _logarithmic(axes: Axes, ticks: tuple[int, ...]) -> None:
    """With plain numbers as labels, since mathematical text is switched off."""
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=ticks), major_formatter="{x:,g}", minor_formatter=NullFormatter())


def slack_histograms(states: Mapping[str, Timing]) -> bytes:
    """Side by side on the same bins, one of whose edges is zero."""
    slacks = [np.array(list(timing.endpoint_slacks.values())) for timing in states.values()]
    low, high = min(0.0, *(each[0] for each in slacks)), max(0.0, *(each[-1] for each in slacks))
    width = (high - low) / _BINS or 0.01
    first, last = int(np.floor(low / width)), int(np.floor(high / width))
    bins = np.arange(first, last + 1)
    with _drawing(picture := io.BytesIO(), 2.8) as figure:
        panels = figure.subplots(1, len(states), sharex=True, sharey=True, squeeze=False)[0]
        for axes, (name, timing), values in zip(panels, states.items(), slacks, strict=True):
            counts = np.bincount(np.floor(values / width).astype(int) - first, minlength=len(bins))
            colours = np.where(bins < 0, RED, BLUE)
            axes.bar((bins + 0.5) * width, counts, 0.88 * width, color=colours)
            axes.axvline(0, color=INK, linewidth=0.8)
            axes.set_title(
                f"{name}: {timing.late_endpoints:,} of {len(values):,} violate setup", loc="left", fontsize=10
            )
            axes.set_xlabel("Slack (ns)")
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            if counts.max() > 300:  # the few late endpoints of a large design must show
                _logarithmic(axes, (1,))
                axes.set_ylim(0.6, 1.5 * max(map(len, slacks)))
        panels[0].set_ylabel("Endpoints")
    return picture.getvalue()


def path_times(worst: Mapping[str, TimingPath]) -> bytes:
    """Each state's worst path along the time axis, over the slowest gates of the last one."""
    last = paths.stages(list(worst.values())[-1])
    gates = sorted((point for point in last[1:] if point.is_driver), key=lambda point: -point.delay_ns)[:_SLOWEST]
    heights = [0.62 * len(worst) + 0.25, 0.23 * len(gates) + 0.1][: 1 + bool(gates)]
    with _drawing(picture := io.BytesIO(), sum(heights) + 0.75 * len(heights)) as figure:
        parts = figure.subfigures(len(heights), height_ratios=[height + 0.75 for height in heights], squeeze=False)
        axes = parts[0, 0].subplots()
        for row, path in enumerate(worst.values()):
            _draw_path(axes, row, path)
        axes.set_yticks(
            range(len(worst)), [f"{name}\nslack {numbers.slack(p.slack_ns)} ns" for name, p in worst.items()]
        )
        axes.set(xlabel="Time (ns)", ylim=(len(worst) - 0.55, -0.65))
        axes.grid(False, axis="y")
        colours = {"clock, input delay": _PALE, "gate and its wire": BLUE, "changed gate": _ORANGE, "setup time": GREY}
        if not any(point.was for point in last):
            del colours["changed gate"]
        keys: list[Artist] = [Patch(color=colour, label=name) for name, colour in colours.items()]
        keys.append(Line2D([], [], color=INK, marker="|", markersize=10, linestyle="", label="required time"))
        axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(keys), borderaxespad=0.1)
        if gates:
            axes = parts[1, 0].subplots()
            fills = [_ORANGE if point.was else BLUE for point in gates]
            bars = axes.barh(range(len(gates)), [1000 * point.delay_ns for point in gates], 0.72, color=fills)
            axes.bar_label(bars, [f"fanout {p.fanout:,}, {1000 * p.load_pf:,.1f} fF" for p in gates], padding=4)
            axes.set_yticks(range(len(gates)), [f"{_label(p.pin)} ({_label(short_name(p.cell))})" for p in gates])
            axes.set(xlabel="Delay of the slowest gates (ps)", ylim=(len(gates) - 0.4, -0.6))
            axes.margins(x=0.22)
            axes.grid(False, axis="y")
    return picture.getvalue()


def short_name(cell: str) -> str:
    """Without a library's prefix, such as sky130_fd_sc_hd__."""
    return cell.rpartition("__")[2] or cell


def _draw_path(axes: Axes, row: int, path: TimingPath) -> None:
    points = paths.stages(path)
    spans = [(point.arrival_ns - point.delay_ns, point.delay_ns) for point in points]
    fills = [_PALE, *(_ORANGE if point.was else BLUE for point in points[1:])]
    required = path.required_ns + path.setup_ns
    spans.append((points[-1].arrival_ns, max(path.setup_ns, 0.0)))
    axes.broken_barh(spans, (row - 0.2, 0.5), facecolors=[*fills, GREY], edgecolor="white", linewidth=0.6)
    colour = INK if path.slack_ns >= 0 else RED
    axes.plot([required, required], [row - 0.24, row + 0.4], color=colour, linewidth=1.6)
    gates = numbers.count(sum(point.is_driver for point in points[1:]), "gate")
    axes.text(spans[0][0], row - 0.27, f"{_label(points[0].pin)} to {_label(points[-1].pin)}, {gates}", va="bottom")


def placement(picture_of: PlacementMap, path: TimingPath | None) -> bytes:
    """The cells, coloured by what happened to them, under one path."""
    left, bottom, right, top = picture_of.box_um
    pixels = np.frombuffer(picture_of.pixels, np.uint8).reshape(-1, picture_of.columns)
    height = np.clip(7.5 * (top - bottom) / (right - left), 2.0, 7.0)
    with _drawing(picture := io.BytesIO(), height + 0.5) as figure:
        axes = figure.subplots()
        colours = ListedColormap(_MAP_COLOURS)(pixels, bytes=True)
        axes.imshow(colours, origin="lower", extent=(left, right, bottom, top), interpolation="none")
        keys: list[Artist] = [
            Patch(color=_MAP_COLOURS[kind], label=MAP_KINDS[kind]) for kind in np.unique(pixels) if kind
        ]
        if path and (places := [point.position_um for point in path.points if point.position_um]):
            x, y = zip(*places, strict=True)
            keys += axes.plot(x, y, ".-", color=RED, linewidth=1.4, markersize=4, label="worst path")
            keys += axes.plot(
                x[0], y[0], "o", color=RED, markerfacecolor="white", label=f"from {_label(path.points[0].pin)}"
            )
            keys += axes.plot(x[-1], y[-1], "s", color=RED, label=f"to {_label(path.points[-1].pin)}")
        axes.set(xlabel="x (um)", ylabel="y (um)")
        axes.spines[:].set_visible(True)
        axes.grid(False)
        axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1))
    return picture.getvalue()


def cost_bars(groups: Mapping[str, Mapping[str, Mapping[str, float]]], objective: str) -> bytes:
    """`groups[heading][state][name]` is a cost. Each heading gets a panel."""
    largest = max(cost for states in groups.values() for costs in states.values() for cost in costs.values())
    scale, label = _cost_axis(objective, largest)
    rows = max(len(costs) for states in groups.values() for costs in states.values())
    with _drawing(picture := io.BytesIO(), 1.1 + 0.27 * rows) as figure:
        for axes, (heading, states) in zip(
            figure.subplots(1, len(groups), squeeze=False)[0], groups.items(), strict=True
        ):
            height = 0.8 / len(states)
            for number, (state, costs) in enumerate(states.items()):
                places = np.arange(len(costs)) + (number + 0.5) * height - 0.4
                colour = BLUE if number == len(states) - 1 else GREY
                axes.barh(places, np.array(list(costs.values())) / scale, height, color=colour, label=state)
            axes.set_yticks(range(len(costs)), list(map(_label, costs)))
            axes.set(ylim=(rows - 0.4, -0.6), xlabel=label)
            axes.set_title(heading, loc="left", fontsize=10)
            axes.grid(False, axis="y")
        if len(states) > 1:
            axes.legend(loc="lower right")
    return picture.getvalue()


def convergence(sizing: Sizing) -> bytes:
    steps = sizing.steps
    scale, label = _cost_axis(sizing.objective, max(step.cost for step in steps))
    series = {label: [step.cost / scale for step in steps], "Worst slack (ns)": [step.wns_ns for step in steps]}
    results = dict(zip(series, (cost_of(sizing.after, sizing.objective) / scale, sizing.after.wns_ns), strict=True))
    stages = list(dict.fromkeys(step.stage for step in steps))
    with _drawing(picture := io.BytesIO(), 2.8) as figure:
        for axes, (name, values) in zip(figure.subplots(1, 2), series.items(), strict=True):
            if len(steps) <= _MARKS:
                axes.plot(values, color=GREY, linewidth=0.8)
            for stage, colour in zip(stages, itertools.cycle((INK, *_SERIES))):
                places = [place for place, step in enumerate(steps) if step.stage == stage]
                places = places[:: 1 + len(places) // _MARKS]
                axes.plot(places, [values[place] for place in places], "o", markersize=3, color=colour, label=stage)
            axes.axhline(results[name], color=INK, linewidth=0.8, linestyle="--", label="the result")
            axes.set(xlabel="Sweep, round or pass", ylabel=name)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(stages) + 1)
    return picture.getvalue()


def cost_against_period(result: Comparison | Sweep, format: str = "svg") -> bytes:
    known = result.points if isinstance(result, Sweep) else [entry.figures for entry in result.entries]
    scale, label = _cost_axis(result.objective, max(cost_of(each, result.objective) for each in known if each))
    with _drawing(picture := io.BytesIO(), 4.8, format) as figure:
        axes = figure.subplots()
        if isinstance(result, Sweep):
            _draw_sweep(axes, result, scale)
        else:
            _draw_comparison(axes, result, scale)
        axes.axvline(result.period_ns, color=GREY, linestyle="--", linewidth=1, label="the given period")
        axes.set(xlabel="Clock period (ns)", ylabel=label)
        axes.set_title(result.top, loc="left", fontsize=10)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return picture.getvalue()


def _draw_sweep(axes: Axes, sweep: Sweep, scale: float) -> None:
    styles: dict[str, tuple[list, dict[str, Any]]] = {
        "sized, timing met": ([p for p in sweep.points if p.met], {"marker": "o", "color": BLUE}),
        "sized, timing missed": ([p for p in sweep.points if not p.met], {"marker": "x", "color": RED, "ls": ""}),
        "the input": ([sweep.input] if sweep.input.met else [], {"marker": "s", "color": INK, "ls": ""}),
    }
    for label, (points, style) in styles.items():
        if points:
            costs = [cost_of(point, sweep.objective) / scale for point in points]
            axes.plot([point.period_ns for point in points], costs, label=label, markersize=5, **style)
    if bounds := [(p.period_ns, p.cost_bound / scale) for p in sweep.points if p.cost_bound is not None]:
        # A bound holds at every shorter period too, but a straight line between two bounds is not proved.
        style = {"linestyle": ":" if sweep.restructure == "none" else "", "drawstyle": "steps-pre", "marker": "^"}
        axes.plot(*zip(*bounds, strict=True), color=_SERIES[2], markersize=4, label="lower bound", **style)
    if sweep.period_bound_ns is not None:
        axes.axvline(sweep.period_bound_ns, color=_SERIES[2], linewidth=1, label="no sizing is faster")


def _draw_comparison(axes: Axes, comparison: Comparison, scale: float) -> None:
    """Each netlist is a hollow mark, joined to the full mark of what vlsi-tct made of it."""
    places = {
        entry.name: (entry.shortest_period_ns, cost_of(entry.figures, comparison.objective) / scale)
        for entry in comparison.entries
        if entry.figures and entry.shortest_period_ns
    }
    colours, markers = itertools.cycle((INK, *_SERIES[1:])), itertools.cycle("so^Dv")
    styles: dict[str, dict[str, Any]] = {}
    restructured = [entry for entry in comparison.entries if entry.restructure != "none" and entry.name in places]
    if restructured:
        curve = zip(*sorted(places[entry.name] for entry in restructured), strict=True)
        axes.plot(
            *curve, "o-", color=BLUE, markersize=4, label=f"vlsi-tct, restructured: {restructured[0].restructure}"
        )
    ours = tradeoffs.our_entry(comparison)
    for entry in comparison.entries:
        if not entry.parent:
            styles[entry.name] = {"color": next(colours), "marker": next(markers), "linestyle": "", "markersize": 7}
        if entry.name not in places or (entry in restructured and entry is not ours):
            continue
        style = styles[entry.parent or entry.name]
        if entry.parent in places and entry not in restructured:
            axes.plot(*zip(places[entry.parent], places[entry.name], strict=True), color=GREY, linewidth=0.8, zorder=1)
        if entry is ours:
            axes.plot(*places[entry.name], "*", color=BLUE, markersize=14, label=entry.name, zorder=3)
        elif entry.parent:
            axes.plot(*places[entry.name], **style)
        else:
            axes.plot(*places[entry.name], markerfacecolor="none", label=_label(entry.name), **style)
    axes.plot([], [], "o", color=GREY, label="full mark: followed by vlsi-tct")
    costs = [cost for _, cost in places.values()]
    if costs and 0 < 10 * min(costs) < max(costs):
        _logarithmic(axes, (1, 2, 5))
