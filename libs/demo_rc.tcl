# The wires of demo.lef: kilohms and picofarads for each micrometre, and kilohms for each via.
foreach layer {metal1 metal2 metal3} {
  set_layer_rc -layer $layer -resistance 6e-3 -capacitance 1.2e-4
}
foreach layer {metal4 metal5} {
  set_layer_rc -layer $layer -resistance 2e-3 -capacitance 1.4e-4
}
foreach via {via1 via2 via3 via4} {
  set_layer_rc -via $via -resistance 5e-3
}
set_wire_rc -signal -layer metal3
set_wire_rc -clock -layer metal5
