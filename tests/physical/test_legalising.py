"""The map of sites and the legaliser, against brute force and the independent check."""

import dataclasses
import itertools
import random

import numpy as np
import pytest
from def_samples import (
    DEF,
    ODD_LEF,
    edited,
    lef_of,
    none_pinned,
    random_edits,
    random_floorplan,
    read,
    read_back,
    replaced,
)
from placed_samples import PLACED_ALU, ROW, SITE

from vlsi_tct.core.errors import InputError, InternalError
from vlsi_tct.design.edits import AddInstance, BodyEdits, Edits, Move
from vlsi_tct.physical.legalising import legalised, resized, room_to_grow, site_map
from vlsi_tct.physical.sites import MAX_SHOVED, NOBODY, find_spot, new_moves, put, release, take_spot

FAR = 100 * ROW


def legal_sample(seed, cells=45):
    design, placement = read(*random_floorplan(seed, cells), lef_of(ODD_LEF))
    return design, legalised(design, placement, none_pinned(design))


def one_row(picture, more=""):
    """A site for each character: a dot is free, `#` is a tap, and `ii` an inverter."""
    cells = [
        (f"g{site}", "INV_X1_R", "PLACED", site)
        for site in range(len(picture))
        if picture[site] == "i" and picture[:site].count("i") % 2 == 0
    ]
    taps = [(f"t{site}", "TAP", "FIXED", site) for site, mark in enumerate(picture) if mark == "#"]
    components = "".join(
        f"- {name} {cell} + {status} ( {site * SITE} 0 ) N ;\n" for name, cell, status, site in cells + taps
    )
    header = f"DESIGN top ; UNITS DISTANCE MICRONS 1000 ; ROW r core 0 0 N DO {len(picture)} BY 1 STEP {SITE} 0 ;\n"
    verilog = f"module top(); {''.join(f'{cell} {name} (); ' for name, cell, _, _ in cells)}endmodule"
    return read(verilog, f"{header}COMPONENTS {len(cells + taps)} ;\n{components}END COMPONENTS {more} END DESIGN")


def with_cell(design, instance, name):
    cells = design.decision_cell.copy()
    cells[design.instance_decision[instance]] = design.cell_index[name]
    return dataclasses.replace(design, decision_cell=cells)


@pytest.mark.parametrize("seed", range(12))
def test_any_positions_become_legal_and_stay_so_through_edits(seed):
    design, placement = legal_sample(seed)
    assert legalised(design, placement, none_pinned(design)) is placement
    read_back(design, placement)
    rng = random.Random(seed)
    for _ in range(2):
        new, outcome = edited(design, placement, random_edits(rng, design, placement, 8))
        if not len(outcome.no_room):
            design, placement = new, outcome.placement
            read_back(design, placement)


@pytest.mark.parametrize("seed", range(4))
def test_without_shoving_the_spot_is_the_nearest_that_is_legal(seed):
    design, placement = legal_sample(seed)
    rng, sites, moves = random.Random(seed), site_map(design, placement, none_pinned(design)), new_moves(0)
    for instance in rng.sample(range(len(placement.x)), 4):
        cell = design.cell_index[rng.choice(["NAND2_X2_R", "XOR2_X1_R", "XNOR2_X1_R", "MUX2_X1_R"])]
        x, y, was = rng.randrange(-1000, 12000), rng.randrange(-1000, 16000), sites.occupants[instance].copy()
        distances = []
        for at_x, at_y, flip in itertools.product(range(0, 56 * SITE, SITE), range(0, 12 * ROW, ROW), (0, 2)):
            if put(sites, instance, cell, at_x, at_y, flip):
                distances.append(abs(at_x - x) + abs(at_y - y))
                assert put(sites, instance, *(int(was[field]) for field in ("cell", "x", "y", "orientation")))
        assert find_spot(sites, instance, cell, x, y, FAR, moves) == bool(distances)
        if distances:
            assert abs(moves[0]["x"] - x) + abs(moves[0]["y"] - y) == min(distances)
            assert find_spot(sites, instance, cell, x, y, min(distances) - 1, moves) == 0


def test_a_search_changes_nothing_and_the_map_follows_its_occupants():
    design, placement = legal_sample(1, cells=80)
    rng, moves, count = random.Random(1), new_moves(), len(placement.x)
    sites, shoves = site_map(design, placement, none_pinned(design)), set()
    for _ in range(400):
        instance, before = rng.randrange(count), (sites.sites.tobytes(), sites.occupants.tobytes())
        cell = int(design.instance_cell[instance])
        found = find_spot(sites, instance, cell, rng.randrange(11000), rng.randrange(15000), FAR, moves)
        assert (sites.sites.tobytes(), sites.occupants.tobytes()) == before
        take_spot(sites, instance, cell, moves, found)
        shoves.add(found - 1)
    assert {0, 1, 2} <= shoves <= set(range(MAX_SHOVED + 1))
    own = sites.occupants
    read_back(design, dataclasses.replace(placement, x=own["x"], y=own["y"], orientation=own["orientation"]))
    for instance in range(count):
        release(sites, instance)
    assert (sites.sites < 0).all()


@pytest.mark.parametrize(
    ("picture", "pinned", "moved"),
    [
        (".iiiiiiiiiiii.", [], [0, 1, 2, 3, 4, 5]),
        (".iiiiiiiiiiiiii.", [], None),  # it would take seven
        (".iiii.#.", [0], None),
        (".ii.ii.", [0], [1]),
        (".#.ii#.", [], None),
    ],
)
def test_up_to_six_neighbours_are_shoved_and_none_that_is_pinned(picture, pinned, moved):
    design, placement = one_row(picture)
    sites, moves = site_map(design, placement, np.isin(np.arange(len(placement.x)), pinned)), new_moves()
    count = find_spot(sites, NOBODY, design.cell_index["INV_X1_R"], 0, 0, FAR, moves)
    assert (sorted(moves["occupant"][1:count].tolist()) if count else None) == moved


def test_a_cell_grows_where_it_is_and_only_those_in_its_way_move():
    design, placement = one_row("#iiii.ii..ii")
    assert (room_to_grow(design, placement, none_pinned(design), False) // SITE).tolist() == [2, 3, 5, 4]
    assert (room_to_grow(design, placement, none_pinned(design), True) // SITE).tolist() == [5, 5, 5, 5]
    outcome = resized(design, with_cell(design, 0, "INV_X2_R"), placement, none_pinned(design))
    assert (outcome.placement.x // SITE).tolist() == [1, 4, 6, 10]


def test_when_there_is_no_room_it_says_for_which_cell_and_where():
    design, placement = one_row("ii#ii.#")
    outcome = resized(design, with_cell(design, 1, "INV_X4_R"), placement, none_pinned(design))
    assert (outcome.no_room.tolist(), outcome.message) == ([1], "there is no room for g3 (INV_X4_R) near (0.6, 0) um")
    design, placement = read(text=replaced(DEF, "DO 20", "DO 4"))
    with pytest.raises(
        InputError, match=r"top.def:\d+: the placement is not legal, and cannot be made so: there is no room"
    ):
        legalised(design, placement, none_pinned(design))


@pytest.mark.parametrize(("kind", "sites"), [("", [6, 8]), ("+ SOFT", [2, 0]), ("+ PARTIAL 50", [2, 6])])
def test_hard_blockages_are_left_soft_ones_are_used_and_partial_ones_get_no_fuller(kind, sites):
    design, placement = one_row(
        "..ii......", f"BLOCKAGES 1 ; - PLACEMENT {kind} RECT ( 0 0 ) ( 1100 9 ) ; END BLOCKAGES"
    )
    added = AddInstance(design.cell_index["INV_X1_R"], (-1, -1), 0, Move.BUFFER, (1, 0))
    edits = Edits([BodyEdits(design.hierarchy.bodies[-1], added=[added])])
    _, outcome = edited(design, legalised(design, placement, none_pinned(design)), edits)
    assert sorted((outcome.placement.x // SITE).tolist()) == sorted(sites)


def test_a_tall_cell_starts_only_in_a_row_of_its_own_site():
    lef = "SITE tall SIZE 0.2 BY 2.5 ; END tall\n" + ODD_LEF.replace(
        "2.5 ; SYMMETRY X Y ; SITE core", "2.5 ; SITE tall"
    )
    rows = "".join(
        f"ROW r{row} core 0 {row * ROW} {'FS' if row % 2 else 'N'} DO 9 BY 1 STEP 200 0 ;\n" for row in range(5)
    )
    text = f"DESIGN top ; UNITS DISTANCE MICRONS 1000 ; ROW t tall 0 3750 N DO 9 BY 1 STEP 200 0 ;\n{rows}"
    text += "COMPONENTS 1 ; - g XOR2_X1_R + PLACED ( 400 0 ) S ; END COMPONENTS END DESIGN"
    design, placement = read("module top(); XOR2_X1_R g (); endmodule", text, lef_of(lef))
    assert "( 400 3750 ) N ;" in read_back(design, legalised(design, placement, none_pinned(design)))[0]


def test_moving_a_fixed_cell_is_a_fault_of_ours():
    design, placement = read(text=replaced(DEF, "INV_X1_R + PLACED", "INV_X1_R + FIXED"))
    with pytest.raises(InternalError, match="an edit changes the fixed instance first"):
        edited(design, placement, Edits(moved={0: (400, 0)}))


def test_a_global_placement_is_legalised_with_little_displacement():
    design, placement = read(PLACED_ALU.netlist.read_bytes(), PLACED_ALU.def_file.read_bytes())
    x, y = np.array([placement.x, placement.y]) + np.random.default_rng(0).integers(-ROW, ROW, (2, len(placement.x)))
    legal = legalised(design, dataclasses.replace(placement, x=x, y=y), none_pinned(design))
    read_back(design, legal)
    distances = (abs(legal.x - x) + abs(legal.y - y)) / ROW
    assert distances.mean() < 0.6 and distances.max() < 4  # going back would be 1 on average
