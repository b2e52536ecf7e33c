if {[info commands ::ord::get_db_block] ne ""} {
  error "vlsi-tct: OpenROAD needs a script of its own for these edits: write one with --eco-dialect openroad"
}

# A scope is the path of a module's instance, and empty for the top. A design that was linked flat has only the top.
namespace eval vlsi_tct {
  variable found
  variable scoped_nets
  variable nets

  proc plain {name} { regsub -all {\\(.)} $name {\1} }

  proc instance {name} {
    variable found
    if {![info exists found($name)] || [llength $found($name)] != 1} {
      error "vlsi-tct: the design has not exactly one instance called $name"
    }
    lindex $found($name) 0
  }

  proc has_scope {scope} {
    variable found
    expr {$scope eq "" || ([info exists found($scope)] && ![[instance $scope] is_leaf])}
  }

  proc scope_instance {scope} {
    if {$scope eq ""} { sta::top_instance } else { instance $scope }
  }

  # The parent and the name of a new instance or net.
  proc home {scope name} {
    if {[has_scope $scope]} { return [list [scope_instance $scope] $name] }
    list [sta::top_instance] [string map {[ \\[ ] \\]} $scope]/$name
  }

  proc named_nets {scope name} {
    variable scoped_nets
    if {![info exists scoped_nets([list $scope])] && [has_scope $scope]} {
      set scoped_nets([list $scope]) {}
      set iterator [[scope_instance $scope] net_iterator]
      while {[$iterator has_next]} {
        set net [$iterator next]
        lappend scoped_nets([list $scope [plain [get_name $net]]]) $net
      }
      $iterator finish
    }
    if {[info exists scoped_nets([list $scope $name])]} { return $scoped_nets([list $scope $name]) }
  }

  # Linking merges and renames some nets. Those are found by a pin that is on them, or else by a port.
  proc find_net {scope name owner pin_name} {
    variable nets
    set net [named_nets $scope $name]
    if {[llength $net] != 1 && $pin_name ne ""} {
      set pin [[expr {$owner eq "" ? [sta::top_instance] : [instance $owner]}] find_pin $pin_name]
      if {$pin ne "NULL"} { set net [expr {$owner eq "" ? [[$pin term] net] : [$pin net]}] }
    }
    if {[llength $net] != 1 || $net eq "NULL"} { error "vlsi-tct: cannot find net $name of {$scope}" }
    set nets([list $scope $name]) $net
  }

  proc add_net {scope name} {
    variable nets
    lassign [home $scope $name] parent new_name
    set nets([list $scope $name]) [sta::make_net_cmd $new_name $parent]
  }

  proc remove_net {scope name} {
    variable nets
    sta::delete_net_cmd $nets([list $scope $name])
  }

  # `connections` are pins and nets in turn. An empty net leaves the pin open.
  proc wire {inst scope connections} {
    variable nets
    foreach {pin_name net} $connections {
      set pin [$inst find_pin $pin_name]
      if {$pin ne "NULL" && [$pin net] ne "NULL"} { sta::disconnect_pin_cmd $pin }
      if {$net eq ""} { continue }
      # Twice, since OpenSTA 3.1 drops its estimate of a net's wire only when a pin leaves the net.
      set port [[$inst cell] find_port $pin_name]
      sta::connect_pin_cmd $inst $port $nets([list $scope $net])
      sta::disconnect_pin_cmd [$inst find_pin $pin_name]
      sta::connect_pin_cmd $inst $port $nets([list $scope $net])
    }
  }

  proc add_instance {scope name cell args} {
    lassign [home $scope $name] parent new_name
    set inst [sta::make_instance_cmd $new_name [sta::get_lib_cell_error lib_cell $cell] $parent]
    if {$inst eq "NULL"} { error "vlsi-tct: cannot make an instance of $cell" }
    wire $inst $scope $args
  }

  proc reconnect {scope name args} { wire [instance [full_name $scope $name]] $scope $args }
  proc remove_instance {scope name} { sta::delete_instance_cmd [instance [full_name $scope $name]] }
  proc full_name {scope name} { if {$scope eq ""} { return $name } else { return $scope/$name } }
}
array set vlsi_tct::found [array get vlsi_tct_found]
