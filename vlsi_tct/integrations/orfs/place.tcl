# The flow's hook after detailed placement. Its legaliser has the last word, as it knows the flow's cell padding.
source [file join [file dirname [info script]] stages.tcl]
vlsi_tct::orfs::optimize place --hold=ignore
detailed_placement
check_placement -verbose
estimate_parasitics -placement
source_env_var_if_exists TCT_HOOK_place
