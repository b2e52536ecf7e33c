# Instances are found by exact name, since get_cells takes patterns and releases differ in what they escape.
array unset vlsi_tct_found
foreach vlsi_tct_instance [get_cells -hierarchical *] {
  lappend vlsi_tct_found([regsub -all {\\(.)} [get_full_name $vlsi_tct_instance] {\1}]) $vlsi_tct_instance
}
proc vlsi_tct_replace_cell {name cell} {
  upvar 1 vlsi_tct_found found
  if {![info exists found($name)] || [llength $found($name)] != 1} {
    error "vlsi-tct: the design has not exactly one instance called $name"
  }
  if {[replace_cell [lindex $found($name) 0] $cell] eq "0"} {
    error "vlsi-tct: cannot change $name to $cell"
  }
}
