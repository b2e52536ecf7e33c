"""The sizes, special values and field types that all parts of the engine share."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from vlsi_tct.core.arrays import (
    Floats,
    Ints,
)
from vlsi_tct.design.edits import Move

NONE = -1
NEVER = 1e6  # in ns: a required time that does not exist, or less an arrival that does not
GATE, FIXED, ALIAS, FREE = range(4)  # the kinds of net; a FREE row is not in use
RESIZE = NONE  # in place of a kind of move
BUFFERING, PIN_SWAP, CLONE, REMAP = (int(move) for move in (Move.BUFFER, Move.PIN_SWAP, Move.CLONE, Move.REMAP))
BUFFER, INVERTER = 0, 1  # the polarity of a model, which is NONE for all other logic

MOST_INPUTS = 6  # so that a truth table is one word
MOST_LEAVES, WIDE_WORDS = 8, 4  # of a wide cut, and the words of a truth table over them
MOST_CELLS = 12  # of a candidate
SLOTS = 512  # nets of a window
LONG_LIST = 200  # sinks; what depends on all those of a larger net waits for the next full pass
GRID = 8  # points on each axis of a table
TABLE_SIZE = 2 * GRID * GRID  # by slew, load, and then delay or output slew

Axis = Annotated[Floats, ("f4", (GRID,))]
Pair32 = Annotated[Floats, ("f4", (2,))]  # by edge
IntPair = Annotated[Ints, ("i4", (2,))]
Inputs = Annotated[Ints, ("i4", (MOST_INPUTS,))]
ArcValues = Annotated[Floats, ("f4", (4,))]  # by `2 * output edge + input edge`
ArcTables = Annotated[Ints, ("i4", (4,))]
Words = NDArray[np.uint64]
