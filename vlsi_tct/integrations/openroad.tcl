# Gives OpenROAD the command vlsi_tct_optimize, which stands where repair_timing would:
#
#   source [exec vlsi-tct makefile --openroad]
#   vlsi_tct_optimize ?-option value ...? ?--flag ...?
#
#   -setup_margin, -hold_margin TIME   the slack to aim for, in the units of the SDC
#   -placement                         estimate wires from positions, even if the design has global routes
#   -passes COUNT                      on global routes: how often to repair and route again, at most (default: 4)
#   -corner_libs DICT                  the Liberty files of each corner, if they were read before this file
#   -directory FOLDER                  for the files that are exchanged (default: vlsi-tct)
#   -reports PREFIX                    the start of the reports' names (default: FOLDER/vlsi-tct)
#
# The first word that starts with -- and all after it go to `vlsi-tct optimize`, after `--restructure logic`.
# The program is $::env(VLSI_TCT), a list of words, or else vlsi-tct.

source [file join [file dirname [info script]] openroad_export.tcl]

namespace eval ::vlsi_tct {
  # Routing a changed net again moves its delay a little, so a repair on routes aims this share of the period further.
  variable reroute_share 0.005
  # Routed wires are longer than those estimated from positions, so before routing the flows aim this share further.
  variable routing_share 0.03

  proc parse_options {words} {
    set options {-setup_margin 0 -hold_margin 0 -placement 0 -passes 4 -corner_libs {} -directory vlsi-tct -reports {}}
    while {[llength $words] && ![string match --* [lindex $words 0]]} {
      set words [lassign $words option]
      if {![dict exists $options $option]} {
        error "vlsi_tct_optimize: $option is not one of [join [dict keys $options] {, }], or a flag that starts with --"
      } elseif {$option eq "-placement"} {
        set value 1
      } elseif {[llength $words]} {
        set words [lassign $words value]
      } else {
        error "vlsi_tct_optimize: $option needs a value"
      }
      dict set options $option $value
    }
    foreach {option kind} {-setup_margin double -hold_margin double -passes integer} {
      set value [dict get $options $option]
      if {![string is $kind -strict $value] || $value < ($kind eq "integer")} {
        error "vlsi_tct_optimize: $option cannot be $value"
      }
    }
    if {[dict get $options -reports] eq ""} { dict set options -reports [dict get $options -directory]/vlsi-tct }
    dict set options flags $words
  }

  # Where the wires come from: fanout, placement, global_routing, or spef for a file that the caller names.
  proc wire_source {options} {
    set has_spef [expr {[lsearch -regexp [dict get $options flags] {^--spef(=|$)}] >= 0}]
    if {![is_placed]} { return fanout }
    if {$has_spef} { return spef }
    if {[dict get $options -placement]} { return placement }
    if {[grt::have_detailed_routes]} {
      error "vlsi_tct_optimize: the design is routed in detail: write its parasitics, and name the file with --spef"
    }
    expr {[grt::have_routes] ? "global_routing" : "placement"}
  }

  # In the units of the SDC; 0 if there is no clock.
  proc shortest_period {} {
    set periods [lmap clock [all_clocks] { get_property $clock period }]
    expr {[llength $periods] ? [tcl::mathfunc::min {*}$periods] : 0}
  }

  proc margin_for_routing {margin} {
    variable routing_share
    expr {max($margin, $routing_share * [shortest_period])}
  }

  # How far the worse of setup and hold falls short of its margin.
  proc shortfall {options} {
    set setup [expr {[dict get $options -setup_margin] - [sta::worst_slack -max]}]
    expr {max(0, $setup, [dict get $options -hold_margin] - [sta::worst_slack -min])}
  }

  # The output is passed on line by line, so that it reaches OpenROAD's log.
  proc run_program {words} {
    set program [expr {[info exists ::env(VLSI_TCT)] ? $::env(VLSI_TCT) : "vlsi-tct"}]
    if {[set word [lsearch -inline -regexp $words {^(2?>|[<|]|&$)}]] ne ""} {
      error "vlsi_tct_optimize: Tcl would take $word for a redirection: join it to its flag with ="
    }
    set output [open [list | {*}$program {*}$words 2>@1]]
    while {[gets $output line] >= 0} { puts $line }
    if {[catch {close $output}]} { error "vlsi_tct_optimize: vlsi-tct failed, as it says. Its changes were not made." }
  }

  # Writes the design, optimises it, and returns the path of the ECO script.
  proc find_changes {options wires reports} {
    set folder [file normalize [dict get $options -directory]]
    set reports [file normalize $reports]
    file mkdir $folder [file dirname $reports]
    set words [list optimize {*}[export_design $folder $wires [dict get $options -corner_libs]]]
    lappend words --restructure=logic --threads=[ord::thread_count] --eco-dialect=openroad --eco=$folder/eco.tcl
    lappend words --output=$folder/result.v {*}[expr {$wires eq "fanout" ? "" : [list --out-def=$folder/result.def]}]
    foreach {flag ending} {report rpt json json html html metrics metrics.json} {
      lappend words --$flag=$reports.$ending
    }
    foreach {option flag} {-setup_margin --margin -hold_margin --hold-margin} {
      set seconds [expr {[dict get $options $option] * [sta::unit_scale time]}]
      if {$seconds > 0} { lappend words $flag=[format %.6f [expr {$seconds * 1e9}]]ns }
    }
    file delete $folder/eco.tcl
    run_program [list {*}$words {*}[dict get $options flags]]
    return $folder/eco.tcl
  }

  proc apply_changes {script} { uplevel #0 [read_text $script] }

  proc read_text {path} {
    set channel [open $path]
    try { read $channel } finally { close $channel }
  }

  proc met_setup {reports} { regexp {"timing__setup__ws": *[0-9]} [read_text $reports.metrics.json] }

  # Each pass repairs on the present routes, and routes again the nets that it has changed. Another follows if it halved
  # the miss, or if only the new routes miss: then the next aims further, by half of what they lack.
  proc optimize_routed {options} {
    variable reroute_share
    estimate_parasitics -global_routing
    set allowance [expr {$reroute_share * [shortest_period]}]
    for {set pass 1} {$pass <= [dict get $options -passes]} {incr pass} {
      set before [shortfall $options]
      set aim $options
      if {$before > 0} { dict set aim -setup_margin [expr {[dict get $options -setup_margin] + $allowance}] }
      set reports [dict get $options -reports][expr {$pass > 1 ? ".$pass" : ""}]
      set script [find_changes $aim global_routing $reports]
      grt::start_incremental
      try { apply_changes $script } finally { grt::end_incremental }
      estimate_parasitics -global_routing
      report_slacks "after pass $pass and routing"
      set after [shortfall $options]
      if {$after == 0 || $after == $before} { break }
      if {[met_setup $reports]} {
        set allowance [expr {max($allowance, $after / 2.0)}]
      } elseif {$after > $before / 2.0} {
        break
      }
    }
  }

  proc report_slacks {when} {
    puts [format "vlsi-tct: %s, OpenROAD's worst slack is %.4g for setup and %.4g for hold" \
      $when [sta::worst_slack -max] [sta::worst_slack -min]]
  }
}

proc ::vlsi_tct_optimize {args} {
  set options [vlsi_tct::parse_options $args]
  if {[ord::get_db_block] eq "NULL"} { error "vlsi_tct_optimize: there is no design" }
  set wires [vlsi_tct::wire_source $options]
  if {$wires eq "global_routing"} { return [vlsi_tct::optimize_routed $options] }
  vlsi_tct::apply_changes [vlsi_tct::find_changes $options $wires [dict get $options -reports]]
  if {$wires eq "placement"} {
    estimate_parasitics -placement
    vlsi_tct::report_slacks "after the changes"
  }
}
