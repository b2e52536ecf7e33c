# Read before the design's SDC file, which may override the limit.
set_max_fanout $::env(MAX_FANOUT_CONSTRAINT) [current_design]

# LibreLane still offers SDC files these older names.
foreach {vlsi_tct_old vlsi_tct_new} {
  SYNTH_MAX_FANOUT MAX_FANOUT_CONSTRAINT
  SYNTH_MAX_TRAN MAX_TRANSITION_CONSTRAINT
  SYNTH_CAP_LOAD OUTPUT_CAP_LOAD
  SYNTH_CLOCK_UNCERTAINTY CLOCK_UNCERTAINTY_CONSTRAINT
  SYNTH_CLOCK_TRANSITION CLOCK_TRANSITION_CONSTRAINT
} {
  if {[info exists ::env($vlsi_tct_new)]} { set ::env($vlsi_tct_old) $::env($vlsi_tct_new) }
}
set ::env(IO_PCT) [expr {0.01 * $::env(IO_DELAY_CONSTRAINT)}]
set ::env(SYNTH_TIMING_DERATE) [expr {0.01 * $::env(TIME_DERATING_CONSTRAINT)}]
