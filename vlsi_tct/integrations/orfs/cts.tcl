# The flow's hook before the clock tree.
source [file join [file dirname [info script]] stages.tcl]
source_env_var_if_exists TCT_HOOK_cts
vlsi_tct::orfs::take_timing_repair cts SKIP_CTS_REPAIR_TIMING
