# Read after the design's SDC file. There is no clock tree yet, whatever that file says.
unset_propagated_clock [all_clocks]

# What LibreLane's resizer leaves alone: nets and instances, by a regular expression or by name.
foreach vlsi_tct_query {get_cells get_nets} {
  if {$::env(RSZ_DONT_TOUCH_RX) ni {{$^} {^$}}} {
    foreach vlsi_tct_object [$vlsi_tct_query -hierarchical *] {
      if {[regexp -- $::env(RSZ_DONT_TOUCH_RX) [get_full_name $vlsi_tct_object]]} { set_dont_touch $vlsi_tct_object }
    }
  }
}
if {[info exists ::env(RSZ_DONT_TOUCH_LIST)]} { set_dont_touch $::env(RSZ_DONT_TOUCH_LIST) }
