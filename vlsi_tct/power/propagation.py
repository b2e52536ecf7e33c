"""Carrying activities through gates by Boolean differences (Najm, 1993), and through registers until they settle.

A *signal* is whatever has an activity: a net, a register's state, or what a register's clock or data function gives.
A *step* sets one signal from its *inputs*. A gate's step follows a decision diagram, in which each input is a variable.
"""

from __future__ import annotations

import enum

from vlsi_tct.core.arrays import Float64, Floats, Int32, Ints, Record, Records
from vlsi_tct.core.jit import kernel

MAX_PASSES = 50
_SETTLED = 0.01  # a smaller share of change is not passed on


class Rule(enum.IntEnum):
    GATE = 0
    FLIP_FLOP = 1  # the inputs of these two are the data and the clock
    LATCH = 2


class SignalRow(Record):
    density: Float64
    duty: Float64
    most: Float64  # the density at which one transition runs into the next
    changed: Int32  # the count of steps when it last changed


class StepRow(Record):
    rule: Int32
    target: Int32
    first_input: Int32
    input_count: Int32
    first_node: Int32  # the diagram's nodes; the first two are its constants
    node_count: Int32
    first_root: Int32  # the node of the function, then that of its difference by each input
    done: Int32  # the count of steps when it was last taken


@kernel
def propagate(
    signals: Records[SignalRow], steps: Records[StepRow], inputs: Ints, nodes: Ints, roots: Ints, chance: Floats
) -> None:
    """Take the steps in order, again and again.

    `nodes` has rows of (variable, low, high). `chance` is room for one diagram, and starts with 0 and 1.
    """
    count = 0
    for _ in range(MAX_PASSES + 1):
        before = count
        for step in steps:
            is_due = step.done == 0
            for place in range(step.first_input, step.first_input + step.input_count):
                is_due |= signals[inputs[place]].changed >= step.done
            if not is_due:
                continue
            density = duty = 0.0
            if step.rule == Rule.GATE:
                for node in range(2, step.node_count):
                    row = step.first_node + node
                    low, high = chance[nodes[row, 1]], chance[nodes[row, 2]]
                    chance[node] = low + signals[inputs[step.first_input + nodes[row, 0]]].duty * (high - low)
                duty = chance[roots[step.first_root]]
                for place in range(step.input_count):
                    controls = chance[roots[step.first_root + 1 + place]]
                    density += signals[inputs[step.first_input + place]].density * controls
            else:
                data, clock = signals[inputs[step.first_input]], signals[inputs[step.first_input + 1]]
                density, duty = data.density, data.duty
                if density > clock.density / 2:  # the data changes more often than it is taken
                    is_latch = step.rule == Rule.LATCH
                    density = density * clock.duty if is_latch else 2 * duty * (1 - duty) * clock.density
            count += 1
            step.done, target = count, signals[step.target]
            density = density if density < target.most else target.most
            if (
                abs(density - target.density) > _SETTLED * target.density
                or abs(duty - target.duty) > _SETTLED * target.duty
            ):
                target.changed = count
            target.density, target.duty = density, duty
        if count == before:
            break
