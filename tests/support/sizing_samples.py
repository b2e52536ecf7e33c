"""The bundled corners, and designs loaded at them."""

import numpy as np
from cli_samples import LIBS, ROOT

import vlsi_tct
from vlsi_tct.api import session_of
from vlsi_tct.options import Settings

SETTINGS = Settings(objective="area", dont_use=(), dont_touch=(), same_footprint=False, threads=1)
CORNERS = {
    "slow": [ROOT / f"libs/demo_{flavour}_slow.lib" for flavour in ("rvt", "lvt")],
    "typical": LIBS,
    "fast": [ROOT / f"libs/demo_{flavour}_fast.lib" for flavour in ("rvt", "lvt")],
}


def load_at_corners(folder, verilog, sdc, corners=CORNERS, **options):
    (folder / "design.v").write_text(verilog)
    (folder / "design.sdc").write_text(sdc)
    return vlsi_tct.load(folder / "design.v", corners=corners, sdc=folder / "design.sdc", **options)


def with_cells(design, names):
    """The design with another cell for each instance, without reading its libraries again."""
    session = session_of(design)
    cells = np.array([session.design.cell_index[name] for name in names], np.int32)
    other = session.resized(cells)
    vars(other)["classes"] = session.classes
    return vlsi_tct.Design(other)


def swapped(sizing):
    return {swap.instance: swap.new_cell for swap in sizing.swaps}
