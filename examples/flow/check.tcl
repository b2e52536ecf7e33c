# Times the sized netlist in OpenSTA, with the delay model that vlsi-tct uses.
foreach lib $::env(LIBS) { read_liberty $lib }
read_verilog $::env(NETLIST)
link_design $::env(TOP)
set_delay_calculator lumped_cap
source $::env(SDC)
report_checks -path_delay max -digits 4
set slack [sta::worst_slack -max]
puts [format "OpenSTA: timing %s, worst slack %.4f ns" [expr {$slack >= 0 ? "met" : "MISSED"}] $slack]
