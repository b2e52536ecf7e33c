"""Where our slacks of a random design are not OpenSTA's."""

import math
from typing import NamedTuple

from opensta import BOTH_QUERIES, both_slacks, loading, time_design
from recorded import recorded

import vlsi_tct

CHECKS = ("setup", "hold")


class Difference(NamedTuple):
    check: str
    endpoint: str
    ours: float  # in ns; infinite where there is no check
    theirs: float

    @property
    def is_optimistic(self):
        return self.ours > self.theirs


def our_slacks(design):
    try:
        before = vlsi_tct.report(design, paths=0, check="hold").before
    except vlsi_tct.InputError as error:
        if "no constrained endpoint" not in str(error):
            raise
        return None
    return {"setup": dict(before.endpoint_slacks), "hold": dict(before.hold_slacks)}


def recorded_slacks(made, folder):
    return recorded("slacks", folder, loading(*made.write(folder), "top") + BOTH_QUERIES, both_slacks)


def live_slacks(made, folder):
    """For a current OpenSTA."""
    return both_slacks(time_design(*made.write(folder), "top", BOTH_QUERIES))


def differences(made, folder, their_slacks=recorded_slacks):
    """How many slacks were compared, and those that differ."""
    theirs, ours = their_slacks(made, folder), our_slacks(made.load(folder))
    ours = ours or {"setup": {}, "hold": theirs["hold"]}  # without a setup check, nothing is reported
    latches = [name for name, pin in made.registers if pin == "G"]
    # How late data goes on from a failing latch is a convention.
    failing = {name for name in latches if theirs["setup"].get(f"{name}/D", 0) < 0}
    exempt = {"setup": made.behind(failing), "hold": set()}
    # OpenSTA times the gates behind a latch before it knows the slew that comes through the latch.
    tolerance = 2e-3 if latches else 2e-5
    slacks = [
        Difference(check, pin, ours[check].get(pin, math.inf), theirs[check].get(pin, math.inf))
        for check in CHECKS
        for pin in sorted({*ours[check], *theirs[check]})
        if pin.removeprefix("b/") not in exempt[check]
    ]
    return len(slacks), [each for each in slacks if abs(each.ours - each.theirs) > tolerance]
