# The flow's hook before global routing.
source [file join [file dirname [info script]] stages.tcl]
source_env_var_if_exists TCT_HOOK_grt
vlsi_tct::orfs::take_timing_repair grt
