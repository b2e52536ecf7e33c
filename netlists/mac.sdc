# The netlist misses this clock by a few per cent.
create_clock -name clk -period 0.89 [get_ports clk]
set_clock_uncertainty 0.02 [get_clocks clk]
set_clock_transition 0.04 [get_clocks clk]

set inputs [get_ports {rst_n clear a* b*}]
set_input_delay 0.1 -clock clk $inputs
set_driving_cell -lib_cell BUF_X4_R $inputs
set_output_delay 0.1 -clock clk [all_outputs]
set_load 0.004 [all_outputs]
set_wire_load_model -name medium
