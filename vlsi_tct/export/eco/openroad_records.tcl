# The changes come as a script of records. Each record only looks objects up, checks them, and notes what is to be done.
namespace eval ::vlsi_tct {}
if {[namespace exists ::vlsi_tct::eco]} { namespace delete ::vlsi_tct::eco }
namespace eval ::vlsi_tct::eco {
  variable block
  variable is_hierarchical  ;# linked with -hier: a pin has a flat net, and perhaps a net of its module too
  variable def_units 0      ;# for each micrometre; 0 if the records have no positions

  # Arrays. An object that is yet to be made goes by its name, and one of the database by its handle.
  variable by_plain_name    ;# by kind: a dict of the objects with each name, without its backslashes
  variable known_nets       ;# by the name that the records use
  variable new_nets         ;# by name: the module of its pins, or "" before it has any
  variable new_instances    ;# by name: master, module and region
  variable new_masters      ;# by instance
  variable removed          ;# the instances that go
  variable leaving          ;# the pins that leave their nets
  variable joined           ;# the nets that gain a pin
  variable module_nets      ;# by module: a dict of its own nets on each flat net
  variable supply_nets      ;# by module and pin name: a dict of the nets that cells have there
  variable made             ;# by kind and name: the handles of new objects

  # Lists, in the order of the records.
  variable creations {}
  variable connections {}  ;# instance, pin name, net and module net
  variable positions {}
  variable unrouted {}
  variable removed_nets {}
  variable undo {}

  proc refuse {message} { error "vlsi-tct: $message" }
  proc plain {name} { string map {\\ {}} $name }
  proc is_supply {term} { expr {[$term getSigType] in {POWER GROUND}} }

  # ---- Finding objects ----

  # `kind` is Inst, Net, BTerm or ModInst. The result is NULL if there is none.
  # A name is escaped differently after a netlist has been flattened, so the second try ignores backslashes.
  proc lookup {kind name} {
    variable block
    variable by_plain_name
    set object [$block find$kind $name]
    if {$object ne "NULL"} { return $object }
    if {![info exists by_plain_name($kind)]} {
      set by_plain_name($kind) {}
      set getter [expr {$kind eq "ModInst" ? "getHierarchicalName" : "getName"}]
      foreach each [$block get${kind}s] { dict lappend by_plain_name($kind) [plain [$each $getter]] $each }
    }
    if {![dict exists $by_plain_name($kind) [plain $name]]} { return NULL }
    set found [dict get $by_plain_name($kind) [plain $name]]
    if {[llength $found] > 1} { refuse "several objects of the design could be $name" }
    lindex $found 0
  }

  proc found {object what} {
    if {$object eq "NULL"} { refuse "the design has no $what" }
    return $object
  }

  proc instance {name} { found [lookup Inst $name] "instance $name" }
  proc master {name} { found [[ord::get_db] findMaster $name] "LEF macro $name" }
  proc pin {inst name} { found [$inst findITerm $name] "pin $name on [$inst getName]" }

  proc net {name} {
    variable known_nets
    if {[info exists known_nets($name)]} { return $known_nets($name) }
    found [lookup Net $name] "net $name"
  }

  proc changeable {object} {
    if {[$object isDoNotTouch]} { refuse "[$object getName] would change, and is marked dont_touch" }
    return $object
  }

  proc pin_names {master} { lsort [lmap term [$master getMTerms] { $term getName }] }

  # The net of `module` that a pin must join along with the flat net, or NULL if it needs none.
  proc module_net {module net local_name} {
    variable module_nets
    if {![info exists module_nets($module)]} {
      set module_nets($module) {}
      foreach each [$module getModNets] { dict lappend module_nets($module) [$each findRelatedNet] $each }
    }
    if {![dict exists $module_nets($module) $net]} {
      foreach term [$net getITerms] {
        if {[[$term getInst] getModule] ne $module} {
          refuse "net [$net getName] does not reach module [$module getName]: the changes are for a flat netlist"
        }
      }
      dict set module_nets($module) $net NULL
    }
    set choices [dict get $module_nets($module) $net]
    if {[llength $choices] == 1} { return [lindex $choices 0] }
    foreach each $choices {
      set names [lmap object [list $each {*}[$each getModBTerms]] { plain [$object getName] }]
      if {[plain $local_name] in $names} { return $each }
    }
    refuse "module [$module getName] has several nets on [$net getName], and none is called $local_name"
  }

  # ---- The records ----

  proc units {count} { variable def_units $count }

  # The net that the records call `name` is the one on this pin. With no instance, the pin is a port.
  proc net_at {name owner pin_name} {
    variable known_nets
    if {$owner eq ""} {
      set term [found [lookup BTerm $pin_name] "port $pin_name"]
    } else {
      set term [pin [instance $owner] $pin_name]
    }
    set known_nets($name) [found [$term getNet] "net on $owner/$pin_name"]
  }

  # A database that was linked from Verilog need not have the DEF's name for a net.
  proc net_or_at {name owner pin_name} {
    if {[lookup Net $name] eq "NULL"} { net_at $name $owner $pin_name }
  }

  proc add_net {name} {
    variable block
    variable new_nets
    variable creations
    if {[$block findNet $name] ne "NULL"} { refuse "the design already has a net $name" }
    set new_nets($name) ""
    lappend creations [list create_net $name]
  }

  proc expect {name cell} {
    set actual [[[instance $name] getMaster] getName]
    if {$actual ne $cell} { refuse "instance $name is a $actual, and the changes are for a $cell" }
  }

  proc swap {name old_cell new_cell} {
    variable new_masters
    variable creations
    if {$old_cell ne ""} { expect $name $old_cell }
    set inst [changeable [instance $name]]
    set new_masters($inst) [master $new_cell]
    if {[pin_names [$inst getMaster]] eq [pin_names $new_masters($inst)]} {
      lappend creations [list swap_master $inst]
    } else {
      remove $name
      foreach term [$inst getITerms] { if {[$term getNet] ne "NULL"} { changeable [$term getNet] } }
      lappend creations [list replace_instance $inst]
    }
  }

  proc add {name cell scope region_name} {
    variable block
    variable new_instances
    variable creations
    if {[$block findInst $name] ne "NULL"} { refuse "the design already has an instance $name" }
    set parent [expr {$scope eq "" ? "NULL" : [lookup ModInst $scope]}]
    set module [expr {$parent eq "NULL" ? [$block getTopModule] : [$parent getMaster]}]
    set region [expr {$region_name eq "" ? "NULL" : [found [$block findRegion $region_name] "region $region_name"]}]
    set new_instances($name) [list [master $cell] $module $region]
    lappend creations [list create_instance $name {*}$new_instances($name)]
  }

  proc remove {name} {
    variable removed
    set inst [changeable [instance $name]]
    if {[$inst getScanInst] ne "NULL"} { refuse "instance $name would be removed, and is on a scan chain" }
    set removed($inst) 1
  }

  # A pin goes from the net `old` to the net `new`, which its module calls `local_name`. Either may be empty.
  proc connect {name pin_name old new local_name} {
    variable new_instances
    variable leaving
    if {![info exists new_instances($name)]} {
      set inst [changeable [instance $name]]
      note_supplies $inst
      if {$old ne "" || [$inst findITerm $pin_name] ne "NULL"} {
        set term [pin $inst $pin_name]
        check_old_net $term $old
        set leaving($term) 1
      }
    }
    if {$new ne ""} { plan_connection $name $pin_name $new $local_name }
  }

  proc supply {name pin_name net_name} {
    variable connections
    lappend connections [list [owner $name $pin_name] $pin_name [list old [changeable [net $net_name]]] NULL]
  }

  proc place {name x y orientation} {
    variable block
    variable def_units
    variable new_instances
    variable positions
    set target [list Inst $name]
    if {![info exists new_instances($name)]} {
      set target [list old [instance $name]]
      if {[[instance $name] isFixed]} { refuse "instance $name would move, and is fixed" }
    }
    set units [$block getDbUnitsPerMicron]
    if {$x * $units % $def_units || $y * $units % $def_units} { refuse "the place of $name is off the database's grid" }
    lappend positions [list $target [expr {$x * $units / $def_units}] [expr {$y * $units / $def_units}] $orientation]
  }

  proc unroute {name} {
    variable unrouted
    lappend unrouted [net $name]
  }

  # It follows the records that take its pins away. Linking may have made no net of a wire that had none.
  proc remove_net {name} {
    variable known_nets
    variable leaving
    variable joined
    variable removed_nets
    if {![info exists known_nets($name)] && [lookup Net $name] eq "NULL"} { return }
    set net [changeable [net $name]]
    set is_used [expr {[info exists joined($net)] || [llength [$net getBTerms]]}]
    foreach term [$net getITerms] { if {![info exists leaving($term)]} { set is_used 1 } }
    if {$is_used} { refuse "net $name would be removed, and has pins that the changes do not know of" }
    lappend removed_nets $net
  }

  # ---- Checks that the records share ----

  proc check_old_net {term old} {
    set actual [$term getNet]
    if {$old eq ""} {
      set fits [expr {$actual eq "NULL" || [llength [$actual getITerms]] + [llength [$actual getBTerms]] == 1}]
    } else {
      set fits [expr {$actual eq [net $old]}]
    }
    if {!$fits} { refuse "pin [$term getName] is not connected as in the design that the changes are for" }
    if {$actual ne "NULL"} { changeable $actual }
  }

  # The instance that is to have this pin, as `handle` takes it.
  proc owner {name pin_name} {
    variable new_instances
    variable new_masters
    if {[info exists new_instances($name)]} {
      set target [list Inst $name]
      set master [lindex $new_instances($name) 0]
    } else {
      set inst [instance $name]
      set target [list old $inst]
      set master [expr {[info exists new_masters($inst)] ? $new_masters($inst) : [$inst getMaster]}]
    }
    found [$master findMTerm $pin_name] "pin $pin_name in the LEF macro [$master getName]"
    return $target
  }

  proc plan_connection {name pin_name net_name local_name} {
    variable is_hierarchical
    variable new_instances
    variable new_nets
    variable joined
    variable connections
    set is_new [info exists new_instances($name)]
    set module [expr {$is_new ? [lindex $new_instances($name) 1] : [[instance $name] getModule]}]
    set module_net NULL
    if {[info exists new_nets($net_name)]} {
      if {$is_hierarchical && $new_nets($net_name) ni [list "" $module]} {
        refuse "the new net $net_name would join two modules: the changes are for a flat netlist"
      }
      set new_nets($net_name) $module
      set target [list Net $net_name]
    } else {
      set net [changeable [net $net_name]]
      set joined($net) 1
      if {$is_hierarchical} { set module_net [module_net $module $net $local_name] }
      set target [list old $net]
    }
    lappend connections [list [owner $name $pin_name] $pin_name $target $module_net]
  }

  proc note_supplies {inst} {
    variable def_units
    variable supply_nets
    if {$def_units} { return }
    foreach term [$inst getITerms] {
      if {[is_supply $term] && [$term getNet] ne "NULL"} {
        dict set supply_nets([list [$inst getModule] [[$term getMTerm] getName]]) [$term getNet] 1
      }
    }
  }

  # Without a DEF, no record places a new cell or names its supplies. It takes those of the cells that change with it.
  proc check_unplaced {} {
    variable new_instances
    variable leaving
    variable supply_nets
    variable connections
    if {![array size new_instances]} { return }
    foreach term [array names leaving] {
      if {[[$term getInst] isPlaced]} {
        refuse "the design is placed, and the changes have no positions for their new cells: optimise it with --def"
      }
    }
    foreach name [lsort [array names new_instances]] {
      lassign $new_instances($name) master module
      foreach pin_name [pin_names $master] {
        if {![info exists supply_nets([list $module $pin_name])]} { continue }
        set nets [dict keys $supply_nets([list $module $pin_name])]
        if {[llength $nets] > 1} { refuse "pin $pin_name of $name has several possible supplies: read the new netlist" }
        lappend connections [list [list Inst $name] $pin_name [list old [changeable [lindex $nets 0]]] NULL]
      }
    }
  }
}
