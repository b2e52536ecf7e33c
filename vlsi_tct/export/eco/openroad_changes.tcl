# Once all the records have passed, `run` makes the changes: first those that can be undone, which they are if a call
# fails, and then the removals.
namespace eval ::vlsi_tct::eco {
  # `target` is "old" and a handle, or the kind and the name of a new object. An old instance may have been replaced.
  proc handle {target} {
    variable made
    expr {[info exists made($target)] ? $made($target) : [lindex $target 1]}
  }

  proc on_failure {args} {
    variable undo
    lappend undo $args
  }

  proc create_net {name} {
    variable block
    variable made
    set net [odb::dbNet_create $block $name]
    if {$net eq "NULL"} { refuse "cannot create net $name" }
    on_failure odb::dbNet_destroy $net
    set made([list Net $name]) $net
  }

  proc create_instance {name master module region} {
    variable block
    variable made
    set inst [odb::dbInst_create $block $master $name 0 $module]
    if {$inst eq "NULL"} { refuse "cannot create instance $name" }
    on_failure odb::dbInst_destroy $inst
    $inst setSourceType TIMING
    # The detailed placer keeps a cell in a region by way of the region's group.
    if {$region ne "NULL"} { [lindex [list {*}[$region getGroups] $region] 0] addInst $inst }
    set made([list Inst $name]) $inst
  }

  # The database keeps a cell's origin, which is at the right of a mirrored one. DEF keeps the lower left corner.
  proc set_master {inst master} {
    set corner [$inst getLocation]
    if {![$inst swapMaster $master]} { refuse "cannot change the cell of [$inst getName]" }
    if {[$inst getLocation] ne $corner && ![$inst isFixed]} { $inst setLocation {*}$corner }
  }

  proc swap_master {inst} {
    variable new_masters
    set old [$inst getMaster]
    set_master $inst $new_masters($inst)
    on_failure set_master $inst $old
  }

  # The database swaps only macros with the same pins, supplies included. Else a new instance takes the old one's place.
  proc replace_instance {inst} {
    variable new_masters
    variable made
    set name [$inst getName]
    if {![$inst rename ${name}_replaced]} { refuse "cannot set $name aside" }
    on_failure $inst rename $name
    set region [expr {[$inst getGroup] eq "NULL" ? [$inst getRegion] : [[$inst getGroup] getRegion]}]
    set new [create_instance $name $new_masters($inst) [$inst getModule] $region]
    set made([list old $inst]) $new
    $new setSourceType [$inst getSourceType]
    set_place $new {*}[place_of $inst]
    foreach term [$inst getITerms] {
      set same [$new findITerm [[$term getMTerm] getName]]
      set nets [list [$term getNet] [$term getModNet]]
      rewire $term NULL NULL
      if {$same ne "NULL"} { rewire $same {*}$nets }
    }
    puts "vlsi-tct: $name is made anew, since its new macro has other pins. Constraints that name it must be set again."
  }

  # The flat net comes first. The timer prefers a pin's module net, and would then miss the flat net's driver.
  proc set_nets {term net module_net} {
    $term disconnect
    if {$net ne "NULL"} {
      $term connect $net
      if {[$net isSpecial]} { $term setSpecial }
    }
    if {$module_net ne "NULL"} { $term connect $module_net }
  }

  proc rewire {term net module_net} {
    on_failure set_nets $term [$term getNet] [$term getModNet]
    set_nets $term $net $module_net
    if {[$term getNet] ne $net || [$term getModNet] ne $module_net} { refuse "cannot connect [$term getName]" }
  }

  proc place_of {inst} { list {*}[$inst getLocation] [$inst getOrient] [$inst getPlacementStatus] }

  proc set_place {inst x y orientation status} {
    $inst setOrient $orientation
    $inst setLocation $x $y
    $inst setPlacementStatus $status
  }

  proc change {} {
    variable leaving
    variable creations
    variable connections
    variable positions
    foreach term [in_order [array names leaving]] { rewire $term NULL NULL }
    foreach step $creations { {*}$step }
    foreach each $connections {
      lassign $each target pin_name net module_net
      rewire [pin [handle $target] $pin_name] [handle $net] $module_net
    }
    foreach each $positions {
      set inst [handle [lindex $each 0]]
      set place [list {*}[lrange $each 1 end] PLACED]
      on_failure set_place $inst {*}[place_of $inst]
      set_place $inst {*}$place
      if {[place_of $inst] ne $place} { refuse "cannot place [$inst getName]" }
    }
  }

  # Handles are addresses, which differ from run to run. The order of the objects' numbers does not.
  proc in_order {objects} {
    lmap pair [lsort -integer -index 0 [lmap object $objects { list [$object getId] $object }]] { lindex $pair 1 }
  }

  proc destroy {emptied_module_nets} {
    variable removed
    variable unrouted
    variable removed_nets
    foreach inst [in_order [array names removed]] { odb::dbInst_destroy $inst }
    foreach net $unrouted { if {[$net getWire] ne "NULL"} { odb::dbWire_destroy [$net getWire] } }
    foreach net [in_order $emptied_module_nets] { if {![$net connectionCount]} { odb::dbModNet_destroy $net } }
    foreach net $removed_nets { odb::dbNet_destroy $net }
  }

  # Until then a changed net has no wire, so the slack looks too good, and OpenROAD's own repairs refuse to start.
  # Only an estimate from positions lifts that refusal, on a routed design too.
  proc estimate_again {} {
    if {![est::have_estimated_parasitics]} { return }
    estimate_parasitics -placement
    if {[grt::have_routes]} { puts "vlsi-tct: wires are estimated from positions until the changed nets are routed." }
  }

  proc run {records} {
    variable block [ord::get_db_block]
    variable def_units
    variable leaving
    variable undo
    if {$block eq "NULL"} { refuse "there is no design" }
    variable is_hierarchical [llength [$block getModNets]]
    try {
      namespace eval ::vlsi_tct::eco $records
      if {!$def_units} { check_unplaced }
    } on error {message} {
      error "$message. Nothing was changed."
    }
    set left [lsort -unique [lmap term [array names leaving] { $term getModNet }]]
    try { change } on error {message} {
      foreach step [lreverse $undo] { {*}$step }
      estimate_again
      error "$message. The changes were undone."
    }
    destroy [lsearch -all -inline -not -exact $left NULL]
    estimate_again
  }
}
