# As it is placed, the design misses this clock. Eight inputs change before the clock is through its tree, and miss hold.
create_clock -name clk -period 0.75 [get_ports clk]
set_propagated_clock [get_clocks clk]
set_clock_uncertainty 0.02 [get_clocks clk]
set_input_transition 0.04 [get_ports clk]

set inputs [get_ports {op* a* b*}]
set_input_delay -max 0.2 -clock clk $inputs
set_input_delay -min 0.15 -clock clk $inputs
set_input_delay -min 0.08 -clock clk [get_ports {op* b[0] b[1] b[2] b[3] b[4]}]
set_driving_cell -lib_cell BUF_X4_R $inputs
set_output_delay 0.1 -clock clk [all_outputs]
set_load 0.004 [all_outputs]
