"""Steps for LibreLane, which imports every module with a name like this one's.

They run the `vlsi-tct` command, so that loading the plugin costs nothing and the SDC gets its own environment.
"""

from librelane_plugin_vlsi_tct.placed import RepairDesignPostGPL, ResizerTimingPostCTS
from librelane_plugin_vlsi_tct.synthesis import Optimize

__all__ = ["Optimize", "RepairDesignPostGPL", "ResizerTimingPostCTS"]
