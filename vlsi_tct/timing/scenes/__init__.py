"""A design's *scenes*: each is one corner, late for setup or early for hold, and has a timer of its own."""

from vlsi_tct.timing.scenes.building import Conditions, Scenes, build_scenes

__all__ = ["Conditions", "Scenes", "build_scenes"]
