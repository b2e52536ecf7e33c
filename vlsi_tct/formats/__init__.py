"""Liberty, Verilog and SPEF text to plain records, in ns, pF and W."""
