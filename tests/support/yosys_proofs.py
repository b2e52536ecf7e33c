"""Yosys as an outside judge of equivalence."""

import subprocess

from cli_samples import LIBS

_CUT_POINTS = ("DFF*", "LAT*", "ICG*", "TBUF*", "RAM*")


def prove_equivalent(old, new, top="top", libs=LIBS, models=""):
    """Whether the logic between registers, macros and three-state cells is the same, by the names of those.

    `models` is Verilog that takes the place of some of the libraries' cells.
    """
    (new.parent / "models.v").write_text(models)
    script = [f'read_liberty -ignore_miss_func "{lib}"; read_liberty -lib -nooverwrite "{lib}"' for lib in libs]
    script += [f"blackbox {' '.join(_CUT_POINTS)}", "read_verilog -overwrite models.v", "design -save cells"]
    for name, netlist in ("old", old), ("new", new):
        script += ["design -load cells", f'read_verilog "{netlist}"', f"hierarchy -top {top}", "flatten"]
        script += [f"expose -evert {' '.join(f't:{cell}' for cell in _CUT_POINTS)}", f"rename {top} {name}"]
        script += [f"design -stash {name}"]
    script += ["design -copy-from old old", "design -copy-from new new", "miter -equiv -flatten old new both"]
    script += ["opt_merge both", "sat -verify -prove trigger 0 both"]
    done = subprocess.run(["yosys", "-q", "-p", "; ".join(script)], cwd=new.parent, capture_output=True, text=True)
    assert done.returncode == 0 or "proof did fail" in done.stderr, done.stderr
    return done.returncode == 0
