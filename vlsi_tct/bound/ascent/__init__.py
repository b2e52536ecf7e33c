"""The search for multipliers that make the certificate tight. It may be sloppy: no proof rests on it."""

from vlsi_tct.bound.ascent.schedule import Found, ascend

__all__ = ["Found", "ascend"]
