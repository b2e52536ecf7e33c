"""Edits written by name, and random edits that keep a design's function."""

import numpy as np

from vlsi_tct.core.arrays import offsets
from vlsi_tct.design.editing.applying import apply_edits
from vlsi_tct.design.editing.naming import NewNames
from vlsi_tct.design.editing.writing import netlist_texts, unpatchable
from vlsi_tct.design.edits import UNCONNECTED, AddInstance, BodyEdits, Move, Reconnect, RemoveInstance, Resize


class Editor:
    """Collects edits of one module. A net is a name, None for no net, or a number that `wire` gave."""

    def __init__(self, design, module="top"):
        self.design = design
        self.body = next(body for body in design.hierarchy.bodies if body.module.name == module)
        self.edits = BodyEdits(self.body)

    def leaf(self, name):
        return self.body.leaf_names.index(name)

    def cell(self, name):
        return self.design.cells[self.body.cells[self.body.leaf_decision[self.leaf(name)]]]

    def bit(self, net):
        return UNCONNECTED if net is None else net if isinstance(net, int) else self.body.module.bit_names.index(net)

    def bits(self, name):
        counts = [len(self.design.cells[cell].pins) for cell in self.body.cells[self.body.leaf_decision]]
        first = offsets(counts)[self.leaf(name)]
        return {pin.name: int(self.body.pin_bits[first + i]) for i, pin in enumerate(self.cell(name).pins)}

    def wire(self):
        self.edits.new_wires += 1
        return self.body.bit_count + self.edits.new_wires - 1

    def resize(self, name, cell):
        self.edits.resized.append(Resize(self.leaf(name), self.design.cell_index[cell]))
        return self

    def connect(self, name, move=Move.BUFFER, **nets):
        for pin, net in nets.items():
            self.edits.reconnected.append(
                Reconnect(self.leaf(name), self.cell(name).pin_index[pin], self.bit(net), move)
            )
        return self

    def remove(self, *names, move=Move.BUFFER):
        self.edits.removed += [RemoveInstance(self.leaf(name), move) for name in names]
        return self

    def add(self, cell, near, move=Move.BUFFER, **nets):
        index = self.design.cell_index[cell]
        bits = tuple(self.bit(nets.get(pin.name)) for pin in self.design.cells[index].pins)
        self.edits.added.append(AddInstance(index, bits, self.leaf(near), move))
        return self

    def text(self, is_matched=lambda _: False):
        return written(self.design, [self.edits], is_matched)


def written(design, edits, is_matched=lambda _: False):
    return b"".join(netlist_texts(apply_edits(design, edits, NewNames(design, is_matched))))


def shuffle_nands(design, rng):
    """For each body, edits that swap the pins of NAND2 gates, buffer them, or rebuild them from other gates."""
    for body in design.hierarchy.bodies:
        editor, is_free = Editor(design, body.module.name), ~unpatchable(design.hierarchy.netlist, body).leaves
        for name in (body.leaf_names[leaf] for leaf in np.flatnonzero(is_free)):
            bits, choice = editor.bits(name), rng.randrange(6)
            if not editor.cell(name).name.startswith("NAND2") or max(bits.values()) >= body.module.bit_count:
                continue
            if choice in (0, 1):
                editor.resize(name, "NAND2_X2_R")
            if choice == 1:
                editor.connect(name, Move.PIN_SWAP, A=bits["B"], B=bits["A"])
            elif choice == 2:
                editor.add("BUF_X1_R", name, A=bits["A"], Y=(wire := editor.wire())).connect(name, A=wire)
            elif choice == 3:
                editor.add("BUF_X1_R", name, A=(wire := editor.wire()), Y=bits["Y"]).connect(name, Y=wire)
            elif choice == 4:
                editor.remove(name, move=Move.REMAP)
                editor.add("AND2_X1_R", name, Move.REMAP, **bits | {"Y": (wire := editor.wire())})
                editor.add("INV_X1_R", name, Move.REMAP, A=wire, Y=bits["Y"])
        yield editor.edits
