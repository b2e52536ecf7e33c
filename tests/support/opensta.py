"""OpenSTA as an outside judge."""

import re
import subprocess

from cli_samples import LIBS

_SLACKS = """
foreach path [find_timing_paths -path_delay max -group_count 100000] {
  puts "@slack [get_full_name [[$path vertex] pin]] [expr [$path slack] * 1e9]"
}
"""


def run_sta(folder, script):
    (folder / "sta.tcl").write_text(script)
    command = ["prlimit", "--as=6000000000", "sta", "-no_splash", "-no_init", "-exit", "sta.tcl"]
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


def endpoint_slacks(netlist, sdc, top="top", credit=True):
    """In ns, by the name of each constrained endpoint."""
    slacks, query = {}, f"set sta_crpr_enabled {int(credit)}{_SLACKS}"
    for pin, slack in re.findall(r"^@slack (\S+) (\S+)", time_design(netlist, sdc, top, query), re.M):
        slacks[pin] = min(float(slack), slacks.get(pin, float("inf")))
    return slacks
