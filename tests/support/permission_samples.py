"""The answers of `Permissions` for a few statements, by name."""

import numpy as np
from cli_samples import PORTS, module
from special_cells import write_special_libraries

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.core.errors import Warnings
from vlsi_tct.opt.permissions import NO_PADDING, Setbacks
from vlsi_tct.opt.sizing.problem import prepare
from vlsi_tct.options import Settings

CLOCK = "create_clock -name clk -period 1 ck\n" + PORTS
CHAIN = ("INV_X1_R g1 (.A(a), .Y(n1))", "INV_X1_R g2 (.A(n1), .Y(n2))", "INV_X1_R g3 (.A(n2), .Y(y))")


def write_top(folder, statements, sdc="", modules=""):
    (folder / "top.v").write_text(modules + module(*statements))
    (folder / "top.sdc").write_text(CLOCK + sdc)
    return folder / "top.v", folder / "top.sdc"


def load_top(folder, statements, sdc="", modules=""):
    netlist, sdc = write_top(folder, statements, sdc, modules)
    return vlsi_tct.load(netlist, write_special_libraries(folder), sdc=sdc, top="top")


class Found:
    def __init__(self, loaded, hold_ends=(), **settings):
        session = session_of(loaded)
        self.design = design = session.design
        self.permissions = permissions = prepare(session, Settings(threads=1, **settings), Warnings()).permissions
        self.protection = found = permissions.protection(Setbacks(hold_ends=set(map(design.names.find_pin, hold_ends))))
        self.frozen, self.kept = self.instances(found.frozen_instances), self.instances(found.kept_instances)
        self.pins = {pin for pin in self.pin_names(found.kept_pins) if not pin.endswith("/CK")}
        self.nets = set(map(design.names.net, np.flatnonzero(found.kept_nets))) - {"ck"}
        self.paddable = self.pin_names(permissions.padding != NO_PADDING)
        self.reasons = found.reasons

    def instances(self, marks):
        return set(map(self.design.names.instance, np.flatnonzero(marks)))

    def pin_names(self, marks):
        return set(map(self.design.names.pin, np.flatnonzero(marks[: self.design.first_port])))

    def families(self, marks):
        return {self.design.cells[cell].name.split("_")[0] for cell in np.flatnonzero(marks)}


def found_in(folder, statements, sdc="", modules="", **options):
    return Found(load_top(folder, statements, sdc, modules), **options)


def optimized_text(loaded, **options):
    (text,) = vlsi_tct.optimize(loaded, threads=1, **options).netlists.values()
    return text.decode()
