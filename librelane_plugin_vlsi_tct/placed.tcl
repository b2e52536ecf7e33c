# Runs one of LibreLane's own scripts, with vlsi-tct in place of its repair. That script still reads the design, buffers
# the ports, legalises and writes the views.
source $::env(_TCL_ENV_IN)
source [file join [file dirname [file dirname [info script]]] vlsi_tct integrations openroad.tcl]

namespace eval ::vlsi_tct::librelane {
  variable has_run 0

  proc optimize_once {setup_margin args} {
    variable has_run
    if {$has_run} { return }
    set has_run 1
    vlsi_tct_optimize -placement -directory $::env(STEP_DIR)/vlsi-tct -reports $::env(STEP_DIR)/vlsi-tct \
      -setup_margin [vlsi_tct::margin_for_routing $setup_margin] {*}$args {*}$::env(_VLSI_TCT_WORDS)
  }
}

# OpenROAD's repair follows, for the margins on slew and load and the longest wire, which vlsi-tct does not have.
rename ::repair_design ::vlsi_tct::librelane::openroad_repair_design
proc ::repair_design {args} {
  vlsi_tct::librelane::optimize_once 0 --hold=ignore
  vlsi_tct::librelane::openroad_repair_design {*}$args
}

# The script calls this for setup and for hold, in either order. OpenROAD only pads what may still miss hold.
rename ::repair_timing ::vlsi_tct::librelane::openroad_repair_timing
proc ::repair_timing {args} {
  vlsi_tct::librelane::optimize_once [expr {max(0, $::env(PL_RESIZER_SETUP_SLACK_MARGIN))}] \
    -hold_margin [expr {max(0, $::env(PL_RESIZER_HOLD_SLACK_MARGIN))}]
  if {"-hold" in $args} { vlsi_tct::librelane::openroad_repair_timing {*}$args }
}

source $::env(_VLSI_TCT_SCRIPT)
