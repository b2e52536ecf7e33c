"""Where our slacks of a random design are not OpenSTA's."""

import math
import re
from typing import NamedTuple

from opensta import is_current, read_slacks, slack_query, time_design
from random_constraints import full_sample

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


def judged_sample(seed, **options):
    """A design with only those constructs that the OpenSTA in use can read."""
    return full_sample(seed, current=is_current(), **options)


def our_slacks(design):
    try:
        before = vlsi_tct.report(design, paths=0, check="hold").before
    except vlsi_tct.InputError as error:
        if "no constrained endpoint" not in str(error):
            raise
        return None
    return {"setup": dict(before.endpoint_slacks), "hold": dict(before.hold_slacks)}


def their_slacks(made, folder):
    output = time_design(*made.write(folder), "top", "".join(map(slack_query, CHECKS)))
    return {check: read_slacks(output, check) for check in CHECKS}


def differences(made, folder):
    """How many slacks were compared, and those that differ."""
    theirs, ours = their_slacks(made, folder), our_slacks(made.load(folder))
    ours = ours or {"setup": {}, "hold": theirs["hold"]}  # without a setup check, nothing is reported
    latches = [name for name, pin in made.registers if pin == "G"]
    # How late data goes on from a failing latch is a convention.
    failing = {name for name in latches if theirs["setup"].get(f"{name}/D", 0) < 0}
    exempt = {"setup": made.behind(failing), "hold": set() if is_current() else _earlier_in_old_version(made)}
    # OpenSTA times the gates behind a latch before it knows the slew that comes through the latch.
    tolerance = 2e-3 if latches else 2e-5
    slacks = [
        Difference(check, pin, ours[check].get(pin, math.inf), theirs[check].get(pin, math.inf))
        for check in CHECKS
        for pin in sorted({*ours[check], *theirs[check]})
        if pin.removeprefix("b/") not in exempt[check]
    ]
    return len(slacks), [each for each in slacks if abs(each.ours - each.theirs) > tolerance]


def _earlier_in_old_version(made):
    """At an output, 2.0.17 leaves out the wire load model, and checks hold a cycle late for some edges after time 0."""
    lines = [line for line in made.sdc if line.startswith("set_output_delay") and re.search("-clock(_fall| g)", line)]
    has_model = any(line.startswith("set_wire_load_model") for line in made.sdc)
    return {port for port in made.outputs if has_model or any(line.rstrip("]").endswith(port) for line in lines)}
