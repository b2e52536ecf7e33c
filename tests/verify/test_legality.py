"""The check of a written DEF finds each kind of fault."""

import itertools
import random
from pathlib import Path

import pytest
from def_samples import DEF, ODD_LEF, lef_of, replaced

from vlsi_tct.core.errors import InternalError, Warnings
from vlsi_tct.formats.lefdef.def_reader import read_def
from vlsi_tct.verify.legality import check_legal, illegalities

OFF = "middle is off its row's sites, or the wrong way up"
FLOORPLAN = replaced(
    DEF,
    "END DESIGN",
    "BLOCKAGES 1 ; - PLACEMENT RECT ( 3390 0 ) ( 3400 10 ) ; END BLOCKAGES\n"
    "REGIONS 1 ; - f ( 1800 1250 ) ( 2200 2500 ) ( 2200 1250 ) ( 3000 2500 ) + TYPE FENCE ; END REGIONS\n"
    "GROUPS 1 ; - g la* + REGION f ; END GROUPS END DESIGN",
)


def read(text):
    return read_def(Path("x.def"), Warnings(), text.encode())


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("( 1000 0 ) FN", "( 1010 0 ) FN", OFF),
        ("( 1000 0 ) FN", "( 1000 10 ) FN", OFF),
        ("( 1000 0 ) FN", "( 3800 1250 ) FS", OFF),
        ("( 1000 0 ) FN", "( 1000 0 ) S", OFF),
        ("( 1000 0 ) FN", "( 1000 0 ) W", OFF),
        ("BUF_X1_R", "XNOR2_X1_R", OFF),  # two rows high, with the wrong supply at its foot
        ("BUF_X1_R", "MUX2_X1_R", OFF),  # higher than the rows
        ("+ PLACED ( 1000 0 ) FN", "", "middle is not placed"),
        ("( 1000 0 ) FN", "( 400 0 ) FN", "first overlaps middle"),
        ("( 200 0 ) N", "( 0 0 ) N", "overlaps"),
        ("( 1000 0 ) FN", "( 3000 0 ) FN", "middle overlaps a blockage"),
        ("( 1000 0 ) FN", "( 2800 1250 ) FS", "middle is inside the fence f"),
        ("( 2000 1250 ) FS", "( 2600 1250 ) FS", "last is outside its region f"),
        ("FIXED ( 0 0 )", "FIXED ( 3800 0 )", "the fixed component tap has changed"),
        ("- middle", "- first", "two components are named first"),
        ("N DO 20", "N DO 21", "the rows have changed"),
        ("( 0 600 ) N", "( 0 700 ) N", "the pins have changed"),
    ],
)
def test_faults(old, new, fault):
    with pytest.raises(InternalError, match=fault):
        check_legal(lef_of(ODD_LEF), read(FLOORPLAN), read(replaced(FLOORPLAN, old, new)))


def test_the_inputs_own_faults_are_only_listed():
    assert check_legal(lef_of(), read(FLOORPLAN), read(FLOORPLAN)) == []
    crooked = read(replaced(FLOORPLAN, "( 1000 0 )", "( 1010 0 )"))
    assert check_legal(lef_of(), crooked, crooked) == [OFF]


def test_overlaps_are_those_of_all_pairs():
    lef, outcomes = lef_of(ODD_LEF), set()
    for rng in map(random.Random, range(200)):
        cells = [("XOR2_X1_R", "PLACED", 200 * rng.randrange(17), 0, "N")]
        cells += [("INV_X1_R", "PLACED", 200 * rng.randrange(18), *rng.choice([(0, "N"), (1250, "S")])) for _ in "ab"]
        cells += [("BLOCK", "FIXED", rng.randrange(-3000, 5000), rng.randrange(-2000, 3500), "N") for _ in "ab"]
        boxes = [
            (x, y, x + round(lef.macros[m].width * 1e3), y + round(lef.macros[m].height * 1e3))
            for m, _, x, y, _ in cells
        ]
        pairs = {
            frozenset([f"c{i}", f"c{j}"])
            for (i, a), (j, b) in itertools.combinations(enumerate(boxes), 2)
            if i < 3 and a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
        }
        components = "".join("- c{} {} + {} ( {} {} ) {} ;\n".format(n, *cell) for n, cell in enumerate(cells))
        text = f"{DEF[: DEF.index('COMPONENTS')]}COMPONENTS 5 ;\n{components}END COMPONENTS END DESIGN"
        found = {frozenset(fault.components) for fault in illegalities(lef, read(text))}
        assert found <= pairs and bool(found) == bool(pairs)
        outcomes.add(bool(pairs))
    assert outcomes == {False, True}
