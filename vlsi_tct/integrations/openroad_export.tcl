# Writes what the running OpenROAD holds as the input files of vlsi-tct. openroad.tcl sources this.

namespace eval ::vlsi_tct {
  # OpenROAD does not say which corner a library belongs to, so each read_liberty from here on is noted.
  variable noted_libs
  if {![info exists noted_libs]} {
    set noted_libs {}
    trace add execution [namespace origin ::read_liberty] leave ::vlsi_tct::note_library
  }

  proc note_library {command code args} {
    variable noted_libs
    set place [lsearch -exact $command -corner]
    if {$code != 0 || $place < 0} { return }
    set files [lsearch -all -inline -not [lreplace $command $place $place+1] -*]
    dict lappend noted_libs [lindex $command $place+1] [file normalize [lindex $files end]]
  }

  # The handle of each corner, by its name. LibreLane 3.0 may bring an OpenROAD from before they were called scenes.
  proc corners {} {
    if {[namespace which ::sta::scenes] eq ""} {
      return [concat {*}[lmap each [sta::corners] { list [$each name] $each }]]
    }
    concat {*}[lmap each [sta::scenes] { list [get_name $each] $each }]
  }

  proc is_placed {} {
    foreach inst [[ord::get_db_block] getInsts] {
      if {[$inst getPlacementStatus] eq "PLACED" && [[$inst getMaster] isCore]} { return 1 }
    }
    return 0
  }

  proc write_lines {path lines} {
    set channel [open $path w]
    fconfigure $channel -encoding utf-8
    try { puts $channel [join $lines \n] } finally { close $channel }
  }

  # Returns the words that name the files to `vlsi-tct optimize`. `wires` is as wire_source gives it.
  proc export_design {folder wires corner_libs} {
    set words [list $folder/design.v --top=[[ord::get_db_block] getName] {*}[library_flags $corner_libs]]
    write_verilog -remove_cells [masters_without_signals] $folder/design.v
    write_lines $folder/units.sdc [list [unit_command {time capacitance resistance}]]
    write_sdc -no_timestamp -digits 7 $folder/design.sdc
    write_lines $folder/protected.sdc [protection_commands]
    lappend words --sdc=$folder/units.sdc --sdc=$folder/design.sdc --sdc=$folder/protected.sdc --no-default-wire-load
    if {[est::wire_signal_capacitance [lindex [corners] 1]] > 0} {
      write_lines $folder/wire_rc.tcl [wire_commands]
      lappend words --wire-rc=$folder/wire_rc.tcl {*}[export_lef $folder]
    } elseif {$wires ne "fanout"} {
      error "vlsi_tct_optimize: wires have no capacitance: call set_wire_rc first"
    }
    if {$wires ne "fanout"} {
      write_def $folder/design.def
      lappend words --def=$folder/design.def
    }
    if {$wires eq "global_routing"} { lappend words {*}[export_routes $folder] }
    return $words
  }

  proc library_flags {corner_libs} {
    variable noted_libs
    set names [dict keys [corners]]
    if {[llength $names] == 1} {
      set files [dict create]
      foreach library [get_libs *] { dict set files [file normalize [get_property $library filename]] 1 }
      return [lmap file [dict keys $files] { string cat --lib= $file }]
    }
    set known [dict merge $noted_libs $corner_libs]
    set flags {}
    foreach name $names {
      if {![dict exists $known $name]} {
        error "vlsi_tct_optimize: the libraries of corner $name are not known:\
          source vlsi-tct's file before `read_liberty -corner`, or give -corner_libs"
      }
      foreach file [dict get $known $name] { lappend flags --corner=$name=[file normalize $file] }
    }
    return $flags
  }

  # Taps, fillers and the like, which often have no Liberty cell. They are in the DEF.
  proc masters_without_signals {} {
    set names {}
    foreach library [[ord::get_db] getLibs] {
      foreach master [$library getMasters] {
        set signals [lmap term [$master getMTerms] { expr {[$term getSigType] ni {POWER GROUND}} }]
        if {1 ni $signals} { lappend names [$master getName] }
      }
    }
    return $names
  }

  proc unit_command {kinds} {
    set symbols {time {s 1e9 n} capacitance {F 1e12 p} resistance {ohm 1e-3 k}}
    set words set_cmd_units
    foreach kind $kinds {
      lassign [dict get $symbols $kind] symbol factor prefix
      lappend words -$kind [format %.6g [expr {[sta::unit_scale $kind] * $factor}]]$prefix$symbol
    }
    return $words
  }

  # write_sdc leaves out dont_use and dont_touch. OpenROAD lets no pin of a dont_touch instance change its net.
  proc protection_commands {} {
    utl::redirectStringBegin
    try { report_dont_use } finally { set report [utl::redirectStringEnd] }
    set commands {}
    foreach {- name} [regexp -all -inline -line {^  (\S+)$} $report] {
      if {$name ne "none"} { lappend commands "set_dont_use \[[list get_lib_cells [list */$name]]\]" }
    }
    set block [ord::get_db_block]
    foreach inst [$block getInsts] {
      if {[$inst isDoNotTouch] && [has_signal_pin $inst]} {
        lappend commands "set_dont_touch \[[list get_cells [list [$inst getName]]]\]"
      }
    }
    foreach net [$block getNets] {
      if {[$net isDoNotTouch] && ![$net isSpecial] && [llength [$net getITerms]]} {
        set pin [list get_pins [list [[lindex [$net getITerms] 0] getName]]]
        lappend commands "set_dont_touch \[get_nets -of_objects \[$pin\]\]"
      }
    }
    return $commands
  }

  proc has_signal_pin {inst} {
    foreach term [$inst getITerms] {
      if {[$term getSigType] ni {POWER GROUND}} { return 1 }
    }
    return 0
  }

  # OpenROAD writes a file for each LEF library that it has read.
  proc export_lef {folder} {
    set files [list $folder/cells.lef]
    for {set number 1} {$number < [llength [[ord::get_db] getLibs]]} {incr number} {
      lappend files $folder/cells_$number.lef
    }
    write_lef $folder/cells.lef
    lmap file $files { string cat --lef= $file }
  }

  # With several corners, OpenROAD puts each one's name into the file's.
  proc export_routes {folder} {
    estimate_parasitics -global_routing -spef_file $folder/routes.spef
    if {[dict size [corners]] == 1} { return [list --spef=$folder/routes.spef] }
    lmap name [dict keys [corners]] { string cat --spef=$name=$folder/routes_$name.spef }
  }

  # ---- Wires. OpenROAD holds ohms and farads for each metre, the file kOhm and pF for each micrometre ----

  proc per_length {resistance capacitance} {
    list -resistance [format %.7g [expr {$resistance * 1e-9}]] -capacitance [format %.7g [expr {$capacitance * 1e6}]]
  }

  proc wire_commands {} {
    set commands [list {set_cmd_units -resistance kohm -capacitance pF -distance um}]
    set tech [ord::get_db_tech]
    set ends [list [[ord::get_db_block] getMinRoutingLayer] [[ord::get_db_block] getMaxRoutingLayer]]
    if {[tcl::mathfunc::min {*}$ends] > 0} {
      set names [lmap end $ends { [$tech findRoutingLayer $end] getName }]
      lappend commands [list set_routing_layers -signal [join $names -]]
    }
    dict for {name corner} [corners] {
      set only [expr {[dict size [corners]] > 1 ? [list -corner $name] : ""}]
      foreach command [corner_wire_commands $corner] { lappend commands [list {*}$command {*}$only] }
    }
    return $commands
  }

  proc corner_wire_commands {corner} {
    set commands {}
    set layers {}
    foreach layer [[ord::get_db_tech] getLayers] {
      set values [list [est::layer_resistance $layer $corner] [est::layer_capacitance $layer $corner]]
      if {[$layer getType] eq "CUT" && [lindex $values 0] > 0} {
        lappend commands [list set_layer_rc -via [$layer getName] -resistance [expr {[lindex $values 0] * 1e-3}]]
      } elseif {[$layer getType] eq "ROUTING"} {
        if {[lindex $values 1] == 0} { set values [est::dblayer_wire_rc $layer] }
        lappend layers [list [$layer getName] [$layer getDirection] {*}$values]
        lappend commands [list set_layer_rc -layer [$layer getName] {*}[per_length {*}$values]]
      }
    }
    foreach {kind infix} {-signal signal -clock clk} {
      set values [list [est::wire_${infix}_resistance $corner] [est::wire_${infix}_capacitance $corner]]
      if {[lindex $values 1] > 0} { lappend commands [list set_wire_rc $kind {*}[wire_options $layers $values]] }
    }
    return $commands
  }

  # OpenROAD gives only the mean of its horizontal and vertical values. If a run of layers has that mean, then
  # set_wire_rc named those, which also tells the two directions apart and says which vias a pin has.
  # Of layers that are alike the highest is taken, as it has the most vias.
  proc wire_options {layers values} {
    for {set count 1} {$count <= [llength $layers]} {incr count} {
      for {set first [expr {[llength $layers] - $count}]} {$first >= 0} {incr first -1} {
        set run [lrange $layers $first [expr {$first + $count - 1}]]
        if {[is_mean $run 2 [lindex $values 0]] && [is_mean $run 3 [lindex $values 1]]} {
          return [list [expr {$count == 1 ? "-layer" : "-layers"}] [lmap layer $run { lindex $layer 0 }]]
        }
      }
    }
    per_length {*}$values
  }

  proc is_mean {layers column value} {
    set mean 0
    foreach across {VERTICAL HORIZONTAL} {
      set own [expr {[llength $layers] == 1 ? $layers : [lsearch -all -inline -not -exact -index 1 $layers $across]}]
      if {![llength $own]} { return 0 }
      foreach layer $own { set mean [expr {$mean + [lindex $layer $column] / [llength $own] / 2.0}] }
    }
    expr {abs($mean - $value) <= 1e-5 * $value}
  }
}
