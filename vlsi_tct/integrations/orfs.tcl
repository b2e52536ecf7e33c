# Makes OpenROAD read vlsi-tct's netlist where the flow asks for that of Yosys. orfs.mk sets the two paths.
# An ECO script could not do as well: OpenROAD cannot edit a design that it has linked with its hierarchy.
if {[info commands ::vlsi_tct_read_verilog] eq ""} {
  rename ::read_verilog ::vlsi_tct_read_verilog
  proc ::read_verilog {args} {
    if {[file normalize [lindex $args end]] eq [file normalize $::vlsi_tct_input]} {
      puts "vlsi-tct: reading $::vlsi_tct_result"
      lset args end $::vlsi_tct_result
      set ::vlsi_tct_result_is_read 1
    }
    ::vlsi_tct_read_verilog {*}$args
  }
}
