# The flow's hook before global routing.
source [file join [file dirname [info script]] stages.tcl]
source_env_var_if_exists TCT_HOOK_grt
if {[vlsi_tct::orfs::take_timing_repair grt SKIP_INCREMENTAL_REPAIR]} { vlsi_tct::orfs::skip_repairs_on_routes }
