create_clock -name clk -period $::env(PERIOD) [get_ports clk]
set inputs [get_ports {clear valid data*}]
set_input_delay 0.05 -clock clk $inputs
set_driving_cell -lib_cell BUF_X2_R $inputs
set_output_delay 0.05 -clock clk [all_outputs]
set_load 0.004 [all_outputs]
set_wire_load_model -name medium
