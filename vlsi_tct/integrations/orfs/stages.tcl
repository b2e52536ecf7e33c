# What the hooks beside this file share. orfs.mk points the flow at them, and sets the variables TCT_* that they read.

source [file join [file dirname [file dirname [info script]]] openroad.tcl]

namespace eval ::vlsi_tct::orfs {
  # A miss of more than this share of the period is not one that routing caused.
  variable out_of_reach_share 0.15

  # Make's variables hold words for the shell.
  proc shell_words {text} { lrange [split [exec sh -c "printf '%s\\0' $text"] \0] 0 end-1 }

  # The flow may take a negative margin, which means that a miss is put up with. vlsi-tct aims for zero at least.
  proc margin {check} { tcl::mathfunc::max 0 {*}$::env(TCT_${check}_MARGIN) }

  # As the flow's read_liberty.tcl has read them.
  proc corner_libs {} {
    set memories {}
    if {[env_var_equals AUTO_MEMORIES 1]} {
      set generated [lsort [glob -nocomplain $::env(RESULTS_DIR)/memories/*.lib]]
      set memories [lsearch -all -inline -not $generated *_pre_layout.lib]
    }
    set libs {}
    foreach corner [env_var_or_empty CORNERS] {
      dict set libs $corner [list {*}$::env([string toupper $corner]_LIB_FILES) {*}$memories]
    }
    return $libs
  }

  # `args` are further options and flags, which the user's flags follow.
  proc optimize {stage args} {
    set ::env(VLSI_TCT) [shell_words $::env(TCT_PROGRAM)]
    if {[env_var_exists_and_non_empty DONT_USE_CELLS]} { set_dont_use $::env(DONT_USE_CELLS) }
    set setup [margin SETUP]
    if {$stage in {place cts}} { set setup [vlsi_tct::margin_for_routing $setup] }
    vlsi_tct_optimize -directory $::env(TCT_FOLDER)/$stage -reports $::env(TCT_REPORTS_$stage) \
      -corner_libs [corner_libs] -setup_margin $setup {*}$args {*}[shell_words $::env(TCT_WORDS_$stage)]
  }

  proc adds_cells {stage} {
    set modes [regexp -all -inline -- {--restructure[ =]+(\w+)} $::env(TCT_WORDS_$stage)]
    expr {[lindex $modes end] ne "none"}
  }

  # The flow's steps repair timing by this procedure of theirs, and then legalise and check the placement.
  # Where the variable `skip` turns all that off, only their own repairs stay off. Returns whether it does.
  proc take_timing_repair {stage skip} {
    if {[namespace which flow_repair] ne ""} { rename flow_repair {} }
    rename ::repair_timing_helper ::vlsi_tct::orfs::flow_repair
    proc ::repair_timing_helper {args} "::vlsi_tct::orfs::repair $stage"
    if {[string is false [env_var_or_empty $skip]]} { return 0 }
    puts "vlsi-tct: $skip skips the flow's own repair. The stage $stage runs, as it is in TCT_STAGES."
    set ::env($skip) 0
    proc flow_repair {args} {}
    return 1
  }

  # The flow's other repairs after routing that SKIP_INCREMENTAL_REPAIR covers. OPT_POST_GRT_WNS chooses between a last
  # repair and power recovery.
  proc skip_repairs_on_routes {} {
    proc ::repair_design_helper {args} {}
    if {![string is false [env_var_or_empty OPT_POST_GRT_WNS]]} {
      set ::env(OPT_POST_GRT_WNS) 0
      proc ::recover_power_helper {args} {}
    }
  }

  # If vlsi-tct has already left the clock far out of reach, more cost would buy less than routing again takes away.
  proc budget {stage} {
    variable out_of_reach_share
    set is_far [expr {[sta::worst_slack -max] < -$out_of_reach_share * [vlsi_tct::shortest_period]}]
    if {$stage eq "grt" && "cts" in $::env(TCT_ALL_STAGES) && $is_far} { return --max-cost=101% }
  }

  # Swaps alone cannot stand for the flow's buffering. After restructuring, the flow only pads what may still miss hold.
  proc repair {stage} {
    if {![adds_cells $stage]} {
      flow_repair
      if {$stage eq "grt"} { grt::start_incremental }
      detailed_placement
      if {$stage eq "grt"} { grt::end_incremental }
    }
    optimize $stage -hold_margin [margin HOLD] {*}[budget $stage]
    if {[sta::worst_slack -min] < [lindex [list {*}$::env(TCT_HOLD_MARGIN) 0] 0]} { flow_repair -hold }
  }
}
