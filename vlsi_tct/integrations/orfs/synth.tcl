# The flow's hook after synthesis. Hold means little before there is a clock tree.
source [file join [file dirname [info script]] stages.tcl]
vlsi_tct::orfs::optimize synth --hold=ignore
report_design_area
report_design_area_metrics
source_env_var_if_exists TCT_HOOK_synth
