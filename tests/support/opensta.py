"""OpenSTA as an outside judge: the program that `$STA` names, or else `sta`. Debian's 2.0.17 and 3.1 both serve."""

import os
import re
import subprocess

from cli_samples import LIBS

STA = os.environ.get("STA") or "sta"


def run_sta(folder, script):
    (folder / "sta.tcl").write_text(script)
    command = ["prlimit", "--as=6000000000", STA, "-no_splash", "-no_init", "-exit", "sta.tcl"]
    done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, timeout=60, check=True)
    return done.stdout + done.stderr


def loading(netlist, sdc, top, libs=LIBS):
    lines = [*(f"read_liberty {{{lib}}}" for lib in libs), f"read_verilog {{{netlist}}}", f"link_design {top}"]
    return "\n".join([*lines, "set_delay_calculator lumped_cap", f"source {{{sdc}}}", ""])


def time_design(netlist, sdc, top, query, libs=LIBS):
    output = run_sta(netlist.parent, loading(netlist, sdc, top, libs) + query)
    assert "Error" not in output, output
    return output


def worst_slack(netlist, sdc, top, first=""):
    output = time_design(netlist, sdc, top, f'{first}\nputs "@slack [sta::worst_slack -max]"')
    return float(re.search(r"(?m)^@slack (\S+)", output)[1])


def slack_query(check="setup"):
    """Tcl that prints what `read_slacks` reads."""
    return f"""
foreach path [find_timing_paths -path_delay {"max" if check == "setup" else "min"} -group_count 100000] {{
  puts "@{check} [get_full_name [[$path vertex] pin]] [expr [$path slack] * 1e9]"
}}
"""


def read_slacks(output, check="setup"):
    """In ns, by the name of each constrained endpoint."""
    slacks = {}
    for pin, slack in re.findall(rf"^@{check} (\S+) (\S+)", output, re.M):
        slacks[pin] = min(float(slack), slacks.get(pin, float("inf")))
    return slacks


def both_slacks(output):
    """For setup and for hold, to the femtosecond."""
    return {check: {pin: round(s, 6) for pin, s in read_slacks(output, check).items()} for check in ("setup", "hold")}


BOTH_QUERIES = slack_query() + slack_query("hold")


def endpoint_slacks(netlist, sdc, top="top", credit=True, check="setup", libs=LIBS):
    query = "set sta_crpr_enabled 0" * (not credit) + slack_query(check)
    return read_slacks(time_design(netlist, sdc, top, query, libs), check)
