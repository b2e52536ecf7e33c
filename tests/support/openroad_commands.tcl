# Stands in for the commands of OpenROAD beyond its database. A file is written by copying the one in ::files, and a
# command that would do work prints its words after "@call". The wires are those of the bundled library.
foreach name {est grt sta utl} { namespace eval $name {} }
set scenes default
set libraries {}
set dont_use {}
set has_routes 0
set setup_slacks 0.1  ;# the first is the present one, and each routing moves on to the next
set hold_slack 0.1

proc called {args} { puts "@call $args" }
foreach name {
  detailed_placement check_placement repair_timing repair_design report_design_area report_design_area_metrics
  grt::start_incremental
} { interp alias {} $name {} called $name }
proc grt::end_incremental {} {
  called grt::end_incremental
  if {[llength $::setup_slacks] > 1} { set ::setup_slacks [lrange $::setup_slacks 1 end] }
}

proc define_corners {args} { set ::scenes $args }
proc sta::scenes {} { return $::scenes }
proc get_name {scene} { return $scene }
proc read_liberty {args} { lappend ::libraries [lindex $args end] }
proc get_libs {pattern} { return $::libraries }
proc all_clocks {} { return clk }
proc get_property {object name} { dict get [list filename $object period 2] $name }
proc sta::unit_scale {kind} { dict get {time 1e-9 capacitance 1e-12 resistance 1e3} $kind }
proc sta::worst_slack {check} { dict get [list -max [lindex $::setup_slacks 0] -min $::hold_slack] $check }
proc ord::thread_count {} { return 1 }

proc set_dont_use {patterns} {
  foreach pattern $patterns {
    lappend ::dont_use {*}[lsearch -all -inline [lmap master [$::db getMasters] { $master getName }] $pattern]
  }
}
proc utl::redirectStringBegin {} {}
proc report_dont_use {} {}
proc utl::redirectStringEnd {} {
  join [list "Don't Use Cells:" {*}[expr {[llength $::dont_use] ? $::dont_use : "none"}]] "\n  "
}

proc copy_input {kind args} { file copy -force $::files($kind) [lindex $args end] }
foreach kind {verilog def lef sdc} { interp alias {} write_$kind {} copy_input $kind }

proc grt::have_routes {} { return $::has_routes }
proc grt::have_detailed_routes {} { return 0 }
proc est::have_estimated_parasitics {} { return 0 }
proc estimate_parasitics {source args} { called estimate_parasitics $source {*}[lrange $args 0 0] }

# In ohms and farads for each metre, or ohms for a via.
set tech [Object new Layers [lmap {name type direction resistance capacitance} {
  metal1 ROUTING HORIZONTAL 6e6 1.2e-10  via1 CUT NONE 5 0  metal2 ROUTING VERTICAL 6e6 1.2e-10    via2 CUT NONE 5 0
  metal3 ROUTING HORIZONTAL 6e6 1.2e-10  via3 CUT NONE 5 0  metal4 ROUTING VERTICAL 2e6 1.4e-10    via4 CUT NONE 5 0
  metal5 ROUTING HORIZONTAL 2e6 1.4e-10
} { Object new Name $name Type $type Direction $direction R $resistance C $capacitance }]]
oo::objdefine $tech method findRoutingLayer {level} { lindex [my getLayers] [expr {2 * $level - 2}] }
proc ord::get_db_tech {} { return $::tech }
proc est::layer_resistance {layer scene} { $layer getR }
proc est::layer_capacitance {layer scene} { $layer getC }
array set wires {signal_resistance 6e6 signal_capacitance 1.2e-10 clk_resistance 2e6 clk_capacitance 1.4e-10}
foreach name [array names wires] { proc est::wire_$name {scene} "return \$::wires($name)" }
