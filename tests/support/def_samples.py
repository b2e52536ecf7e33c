"""Small LEF and DEF texts, random floorplans, and random edits of a placed design."""

import functools
import random
from pathlib import Path

import numpy as np
from cli_samples import LIBS
from placed_samples import LEF, ROW, SITE

from vlsi_tct.core.errors import Warnings
from vlsi_tct.design.editing.applying import apply_edits, wished_origins
from vlsi_tct.design.editing.id_map import IdMap
from vlsi_tct.design.editing.naming import NewNames
from vlsi_tct.design.editing.writing import netlist_texts
from vlsi_tct.design.edits import AddInstance, BodyEdits, Edits, Move, Reconnect, RemoveInstance, Resize
from vlsi_tct.design.link import link
from vlsi_tct.formats.lefdef.lef_reader import read_lef
from vlsi_tct.formats.liberty.reader import read_libraries
from vlsi_tct.formats.liberty.records import Direction
from vlsi_tct.formats.verilog.reader import read_netlist
from vlsi_tct.physical.legalising import carried
from vlsi_tct.physical.reading import read_placement
from vlsi_tct.physical.writing import written_def
from vlsi_tct.verify.legality import check_legal

VERILOG = """module top(a, b, y); input a, b; output y; wire n, m;
INV_X1_R first (.A(a), .Y(n));
BUF_X1_R middle (.A(n), .Y(m));
NAND2_X1_R last (.A(m), .B(b), .Y(y));
endmodule
"""
DEF = """VERSION 5.8 ;
DESIGN top ;
UNITS DISTANCE MICRONS 1000 ;
DIEAREA ( 0 0 ) ( 4000 2500 ) ;
ROW row0 core 0 0 N DO 20 BY 1 STEP 200 0 ;
ROW row1 core 0 1250 FS DO 20 BY 1 STEP 200 0 ;
COMPONENTS 4 ;
  - tap TAP + FIXED ( 0 0 ) N ;
  - first INV_X1_R + PLACED ( 200 0 ) N ; # the driver; not + PLACED ( 0 0 ) S
  - middle BUF_X1_R + PLACED ( 1000 0 ) FN ;
  - last NAND2_X1_R + PLACED ( 2000 1250 ) FS ;
END COMPONENTS
PINS 3 ;
  - a + NET a + DIRECTION INPUT + LAYER metal3 ( -30 -30 ) ( 30 30 ) + PLACED ( 0 600 ) N ;
  - b + NET b + DIRECTION INPUT + LAYER metal3 ( -30 -30 ) ( 30 30 ) + PLACED ( 0 1800 ) N ;
  - y + NET y + DIRECTION OUTPUT + LAYER metal2 ( -30 0 ) ( 30 100 ) + PLACED ( 4000 1800 ) W ;
END PINS
SPECIALNETS 2 ;
  - VDD ( tap VDD ) ( first VDD )
    ( middle VDD )
    ( last VDD ) + USE POWER + ROUTED metal1 160 ( 0 1250 ) ( 4000 * ) ;
  - VSS ( * VSS ) + USE GROUND ;
END SPECIALNETS
NETS 5 ;
  - a ( PIN a ) ( first A ) + ROUTED metal2 ( 0 600 ) ( 300 * ) ;
  - b ( PIN b ) ( last B ) + ROUTED metal2 ( 0 1800 ) ( 2300 * ) + USE SIGNAL ;
  - n ( first Y ) ( middle A ) + USE SIGNAL
    + ROUTED metal2 ( 500 600 ) ( 1600 * )
    NEW metal1 ( 1600 600 ) via12
    + PROPERTY note "routed ; + FIXED" ;
  - m ( middle Y ) ( last A ) ;
  - y ( PIN y ) ( last Y ) + ROUTED metal2 ( 2500 1800 ) ( 4000 * ) ;
END NETS
END DESIGN
"""


def _tall(name, sites, rows, pins, bottom):
    """A macro of several rows, whose supplies alternate from the one at its `bottom`."""
    supplies = [("VSS", "GROUND"), ("VDD", "POWER")][:: 1 if bottom == "GROUND" else -1]
    text = f"MACRO {name} CLASS CORE ; SIZE {sites * 0.2:.1f} BY {rows * 1.25} ; SYMMETRY X Y ; SITE core ;\n"
    text += "".join(f"PIN {pin} PORT LAYER metal1 ; RECT 0.1 0.4 0.2 0.6 ; END END {pin}\n" for pin in pins)
    for level, (pin, use) in enumerate(supplies):
        rectangle = f"RECT 0 {level * 1.25 - 0.1} {sites * 0.2:.1f} {level * 1.25 + 0.1}"
        text += f"PIN {pin} USE {use} ; PORT LAYER metal1 ; {rectangle} ; END END {pin}\n"
    return f"{text}END {name}\n"


# Read before the bundled LEF, whose macros of these names it replaces.
ODD_LEF = (
    "LAYER outline TYPE OVERLAP ; END outline\n"
    + _tall("XOR2_X1_R", 3, 2, "ABY", "GROUND")
    + _tall("XNOR2_X1_R", 3, 2, "ABY", "POWER")
    + _tall("MUX2_X1_R", 2, 3, "ABSY", "GROUND")
    + "MACRO BLOCK CLASS BLOCK ; SIZE 2.1 BY 1.4 ; END BLOCK\n"
    + "MACRO ELL CLASS BLOCK ; SIZE 2.5 BY 2.5 ; OBS LAYER outline ;"
    + " POLYGON 0 0 2.5 0 2.5 1 1 1 1 2.5 0 2.5 ; END END ELL\n"
)


@functools.cache
def libraries():
    return read_libraries(LIBS, Warnings())


@functools.cache
def lef_of(first=""):
    """The bundled LEF, after the text `first`."""
    texts = {Path("first.lef"): first.encode()} if first else {}
    texts[LEF] = LEF.read_bytes()
    return read_lef(list(texts), Warnings(), texts.__getitem__)


def read(verilog=VERILOG, text=DEF, lef=None, warnings=None):
    """The design and its placement, from texts."""
    verilog, text = (each if isinstance(each, bytes) else each.encode() for each in (verilog, text))
    design = link(read_netlist([Path("top.v")], (), Warnings(), texts=[verilog]), libraries(), None, Warnings())
    return design, read_placement(design, lef or lef_of(), Path("top.def"), warnings or Warnings(), text)


def replaced(text, *pairs):
    """With each old text, which must be there, replaced by the new one after it."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def none_pinned(design):
    return np.zeros(len(design.instance_cell), bool)


def edited(design, placement, edits):
    """The new design, and what came of its placement."""
    new = apply_edits(design, edits.bodies, NewNames(design, lambda name: False))
    ids = IdMap(design, new)
    return new, carried(ids, placement, wished_origins(edits, ids), none_pinned(new))


def read_back(design, placement):
    """The written DEF and its changes, once it is found legal, the netlist's circuit, and placed as `placement` is."""
    floorplan, (content, changes), warnings = placement.floorplan, written_def(design, placement), Warnings()
    again, again_placed = read(netlist_texts(design)[0], content, floorplan.lef, warnings)
    assert warnings.lines() == ()
    assert check_legal(floorplan.lef, floorplan.source, again_placed.floorplan.source) == []
    order = IdMap(design, again).instances
    for column in "x", "y", "orientation", "region":
        assert getattr(again_placed, column).tolist() == getattr(placement, column)[order].tolist()
    return content.decode(), changes


def random_floorplan(seed, cells=45):
    """Verilog and DEF: unconnected cells, anywhere, among cut rows, turned macros, blockages, a fence and a region."""
    rng, rows, sites = random.Random(seed), 12, 56
    point = lambda: (rng.randrange(sites * SITE), rng.randrange(rows * ROW))  # noqa: E731
    corners = lambda x, y, width, height: f"( {x} {y} ) ( {x + width} {y + height} )"  # noqa: E731
    lines = ["DESIGN top ;", "UNITS DISTANCE MICRONS 1000 ;"]
    for row in range(rows):
        cut = rng.randrange(10, 40)
        for start, end in [(0, cut), (cut + rng.randrange(4), sites)] if rng.random() < 0.3 else [(0, sites)]:
            turn = ("N", "FS")[row % 2] if seed % 2 else ("S", "FN")[row % 2]
            lines.append(
                f"ROW r{row}_{start} core {start * SITE} {row * ROW} {turn} DO {end - start} BY 1 STEP {SITE} 0 ;"
            )
    lines += ["REGIONS 2 ;", f"- fence {corners(100, 0, 4000, 2000)} {corners(100, 2000, 4000, 1900)} + TYPE FENCE ;"]
    lines += [f"- loose {corners(6000, 11000, 5000, 4000)} ;", "END REGIONS"]
    families = ["INV_X1", "NAND2_X1", "BUF_X2", "AOI21_X2", "NOR3_X1", "XOR2_X1", "XNOR2_X1", "MUX2_X1"]
    kinds = [f"{family}_R" for family in rng.choices(families, [4, 4, 4, 3, 3, 1, 1, 1], k=cells)]
    kinds[:4] = ["NAND2_X1_R"] * 4
    names = ["in0", "in1", "near0", "near1", *(f"g{number}" for number in range(4, cells))]
    components = [
        f"- {n} {k} + PLACED ( {' '.join(map(str, point()))} ) {rng.choice('NS')} ;"
        for n, k in zip(names, kinds, strict=True)
    ]
    for macro in "BLOCK", "ELL":
        halo, turn = (
            " ".join(str(rng.randrange(400)) for _ in range(4)),
            rng.choice(["N", "S", "E", "W", "FN", "FS", "FE", "FW"]),
        )
        components.append(
            f"- a{macro} {macro} + FIXED ( {rng.randrange(8000)} {rng.randrange(4500, 8000)} ) {turn} + HALO {halo} ;"
        )
    lines += [f"COMPONENTS {len(components)} ;", *components, "END COMPONENTS", "BLOCKAGES 3 ;"]
    lines += [f"- PLACEMENT {kind} RECT {corners(*point(), 900, 700)} ;" for kind in ("", "+ SOFT", "+ PARTIAL 40")]
    lines += ["END BLOCKAGES", "GROUPS 2 ;", "- inner in0 in1 + REGION fence ;", "- others near* + REGION loose ;"]
    instances = "".join(f"{kind} {name} ();\n" for name, kind in zip(names, kinds, strict=True))
    return f"module top();\n{instances}endmodule\n", "\n".join([*lines, "END GROUPS", "END DESIGN\n"])


def random_edits(rng, design, placement, count):
    """Buffers put in and taken out, cells resized, inputs exchanged and cells moved, in a body that is used once."""
    hierarchy, buffer = design.hierarchy, design.cell_index["BUF_X2_R"]
    scope = rng.choice(
        [s for s in design.names.scopes if (hierarchy.scope_body == hierarchy.scope_body[s.index]).sum() == 1]
    )
    body, moved = scope.body, {}
    edits, first_pin = (
        BodyEdits(body),
        design.first_pin[scope.first_instance :] - design.first_pin[scope.first_instance],
    )
    leaves = [leaf for leaf in range(len(body.leaf_decision)) if not placement.is_fixed[scope.first_instance + leaf]]
    touched = set()  # bits
    for leaf in rng.sample(leaves, min(count, len(leaves))):
        instance, kind = scope.first_instance + leaf, rng.choice(["buffer", "resize", "move", "exchange", "remove"])
        cell, bits = (
            design.cells[design.instance_cell[instance]],
            body.pin_bits[first_pin[leaf] : first_pin[leaf + 1]].tolist(),
        )
        inputs = [
            pin
            for pin, each in enumerate(cell.pins)
            if each.direction == Direction.INPUT and bits[pin] < body.module.bit_count
        ]
        near = (
            int(placement.x[instance]) + rng.randrange(-3000, 3000),
            int(placement.y[instance]) + rng.randrange(-3000, 3000),
        )
        if not cell.pins or touched & set(bits):
            continue
        touched |= set(bits)
        if kind == "buffer" and inputs:
            wire, edits.new_wires = body.bit_count + edits.new_wires, edits.new_wires + 1
            edits.added.append(
                AddInstance(buffer, (bits[inputs[0]], wire), leaf, Move.BUFFER, rng.choice([near, None]))
            )
            edits.reconnected.append(Reconnect(leaf, inputs[0], wire, Move.BUFFER))
        elif kind == "resize":
            sizes = [
                index for index, other in enumerate(design.cells) if other.name.split("_")[0] == cell.name.split("_")[0]
            ]
            edits.resized.append(Resize(leaf, rng.choice(sizes)))
        elif kind == "exchange" and len(inputs) > 1:
            edits.reconnected += [
                Reconnect(leaf, pin, bits[other], Move.PIN_SWAP) for pin, other in (inputs[:2], inputs[1::-1])
            ]
        elif kind == "remove" and len(bits) == 2 and inputs:
            edits.removed.append(RemoveInstance(leaf, Move.BUFFER))
            for pin in np.flatnonzero(body.pin_bits == bits[1]).tolist():
                owner = int(first_pin.searchsorted(pin, "right")) - 1
                touched |= set(body.pin_bits[first_pin[owner] : first_pin[owner + 1]].tolist())
                if owner != leaf:
                    edits.reconnected.append(Reconnect(owner, pin - int(first_pin[owner]), bits[0], Move.BUFFER))
        else:
            moved[instance] = near
    return Edits([edits], moved)
