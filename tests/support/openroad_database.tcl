# A strict stand-in for OpenROAD's database. It has only the calls that the real one has, and fails as that does: by an
# error, or by returning NULL or 0. Where the real one would crash or lose part of the design, this raises an error.
namespace eval odb {}
namespace eval ord {}

# `fields` are the names of getters, without "get", and their values.
oo::class create Object {
  variable fields by_name
  constructor {args} { set fields [dict merge [list Id [incr ::last_id] DoNotTouch 0] $args] }
  method put {field value} { dict set fields $field $value }
  method add {field item} {
    dict lappend fields $field $item
    if {$field in {Insts Nets}} { set by_name($field,[$item getName]) $item }
  }
  method drop {field item} {
    my put $field [lsearch -all -inline -not -exact [dict get $fields $field] $item]
    unset -nocomplain by_name($field,[$item getName])
  }
  method getName {} { dict get $fields Name }
  method isDoNotTouch {} { dict get $fields DoNotTouch }
  method setDoNotTouch {value} { my put DoNotTouch $value }
  method touch {} { if {[my isDoNotTouch]} { error "[my getName] is dont_touch" } }
  method named {field name {getter getName}} {
    if {$field in {Insts Nets}} {
      return [expr {[info exists by_name($field,$name)] ? $by_name($field,$name) : "NULL"}]
    }
    foreach each [dict get $fields $field] { if {[$each $getter] eq $name} { return $each } }
    return NULL
  }
  # findInst looks among Insts, and so on.
  method unknown {method args} {
    regexp {^(get|find)(.*)$} $method - verb field
    if {[info exists verb] && $verb eq "get" && ![llength $args] && [dict exists $fields $field]} {
      return [dict get $fields $field]
    }
    if {[info exists verb] && $verb eq "find" && [llength $args] == 1 && [dict exists $fields ${field}s]} {
      return [my named ${field}s [lindex $args 0] [expr {$field eq "ModInst" ? "getHierarchicalName" : "getName"}]]
    }
    error "the database has no call $method $args"
  }
}

oo::class create Master {
  superclass Object
  method isCore {} { return 1 }
}

oo::class create Net {
  superclass Object
  method isSpecial {} { expr {[my getSigType] ne "SIGNAL"} }
}

oo::class create ModNet {
  superclass Object
  method connectionCount {} { llength [concat [my getITerms] [my getModBTerms] [my getModITerms] [my getBTerms]] }
  method findRelatedNet {} { my getFlatNet }
}

oo::class create ITerm {
  superclass Object
  method getName {} { return [[my getInst] getName]/[[my getMTerm] getName] }
  method getSigType {} { [my getMTerm] getSigType }
  method setSpecial {} {}
  method connect {net} {
    [my getInst] touch
    $net touch
    set field [expr {[info object isa typeof $net ModNet] ? "ModNet" : "Net"}]
    if {[my get$field] ne "NULL"} { error "[my getName] is still connected" }
    if {$field eq "Net" && [my getModNet] ne "NULL"} { error "the timer would not see [my getName] join its flat net" }
    if {$field eq "ModNet" && [$net getParent] ne [[my getInst] getModule]} { error "a net of another module" }
    my put $field $net
    $net add ITerms [self]
  }
  method disconnect {} {
    foreach field {Net ModNet} {
      if {[my get$field] eq "NULL"} { continue }
      [my getInst] touch
      [my get$field] touch
      [my get$field] drop ITerms [self]
      my put $field NULL
    }
  }
}

oo::class create Inst {
  superclass Object
  method findITerm {name} {
    foreach term [my getITerms] { if {[[$term getMTerm] getName] eq $name} { return $term } }
    return NULL
  }
  method isPlaced {} { expr {[my getPlacementStatus] ne "NONE"} }
  method isFixed {} { expr {[my getPlacementStatus] in {FIRM LOCKED COVER}} }
  method setPlacementStatus {status} { my put PlacementStatus $status }
  method setSourceType {type} { my put SourceType $type }
  method setLocation {x y} {
    if {[my isFixed]} { error "[my getName] is fixed" }
    my put Location [list [format %d $x] [format %d $y]]
  }
  # The real one turns a cell about its origin, which moves its corner.
  method setOrient {orientation} {
    if {$orientation ni {R0 R90 R180 R270 MX MY MXR90 MYR90}} { error "$orientation is no orientation" }
    if {$orientation ne [my getOrient]} { my put Location {-1 -1} }
    my put Orient $orientation
  }
  method rename {name} {
    if {[$::block findInst $name] ne "NULL"} { return 0 }
    $::block drop Insts [self]
    my put Name $name
    $::block add Insts [self]
    return 1
  }
  method swapMaster {master} {
    my touch
    set names [lmap each [list $master [my getMaster]] { lsort [lmap term [$each getMTerms] { $term getName }] }]
    if {[lindex $names 0] ne [lindex $names 1]} { return 0 }
    my put Master $master
    # The real one keeps the origin, so the corner of a mirrored cell moves with its width.
    if {[my getOrient] in {MY R180}} { my put Location {-1 -1} }
    return 1
  }
}

proc odb::dbNet_create {block name} {
  if {[$block findNet $name] ne "NULL"} { return NULL }
  $block add Nets [set net [Net new Name $name ITerms {} BTerms {} SigType SIGNAL Wire NULL]]
  return $net
}

proc odb::dbNet_destroy {net} {
  $net touch
  if {[llength [concat [$net getITerms] [$net getBTerms]]]} { error "[$net getName] would take its pins with it" }
  $::block drop Nets $net
  $net destroy
}

proc odb::dbModNet_destroy {net} {
  if {[$net connectionCount]} { error "[$net getName] would take its pins with it" }
  foreach owner [list $::block [$net getParent]] { $owner drop ModNets $net }
  $net destroy
}

proc odb::dbWire_destroy {wire} {
  [$wire getNet] put Wire NULL
  $wire destroy
}

proc odb::dbInst_create {block master name is_physical_only module} {
  if {[$block findInst $name] ne "NULL"} { return NULL }
  set inst [Inst new Name $name Master $master Module $module ITerms {} Location {0 0} Orient R0 PlacementStatus NONE \
    SourceType NONE ScanInst NULL Group NULL Region NULL]
  foreach term [$master getMTerms] { $inst add ITerms [ITerm new Inst $inst MTerm $term Net NULL ModNet NULL] }
  $block add Insts $inst
  return $inst
}

proc odb::dbInst_destroy {inst} {
  $inst touch
  foreach term [$inst getITerms] {
    $term disconnect
    $term destroy
  }
  $::block drop Insts $inst
  $inst destroy
}

proc ord::get_db {} { return $::db }
proc ord::get_db_block {} { return $::block }

# ---- What a test builds a design with ----

proc make_block {name units} {
  set top [Object new Name $name ModNets {} ModInst NULL]
  set ::modules() $top
  set ::library [Object new Masters {}]
  set ::db [Object new Masters {} Libs [list $::library]]
  set ::block [Object new Name $name Insts {} Nets {} BTerms {} ModInsts {} ModNets {} Regions {} TopModule $top \
    DbUnitsPerMicron $units MinRoutingLayer 2 MaxRoutingLayer 3]
}

proc make_master {name args} {
  set master [Master new Name $name MTerms [lmap {pin use} $args { Object new Name $pin SigType $use }]]
  foreach owner [list $::db $::library] { $owner add Masters $master }
}

proc make_module {path} {
  set ::modules($path) [Object new Name $path ModNets {}]
  $::block add ModInsts [set inst [Object new HierarchicalName $path Master $::modules($path)]]
  $::modules($path) put ModInst $inst
}

proc make_instance {name cell scope args} {
  set inst [odb::dbInst_create $::block [$::db findMaster $cell] $name 0 $::modules($scope)]
  if {[llength $args]} {
    $inst setOrient [lindex $args 2]
    $inst setLocation {*}[lrange $args 0 1]
    $inst setPlacementStatus [lindex $args 3]
  }
}

proc pins_of {pairs} { lmap {owner pin} $pairs { [$::block findInst $owner] findITerm $pin } }

proc make_net {name use is_routed ports args} {
  set net [odb::dbNet_create $::block $name]
  $net put SigType $use
  if {$is_routed} { $net put Wire [Object new Net $net] }
  foreach port $ports { $net add BTerms [Object new Name $port Net $net] }
  foreach term [$net getBTerms] { $::block add BTerms $term }
  foreach term [pins_of $args] { $term connect $net }
}

proc make_module_net {scope name flat_name args} {
  set net [ModNet new Name $name Parent $::modules($scope) FlatNet [$::block findNet $flat_name] ITerms {} BTerms {} \
    ModITerms {} ModBTerms [list [Object new Name $name]]]
  foreach owner [list $::block $::modules($scope)] { $owner add ModNets $net }
  foreach term [pins_of $args] { $term connect $net }
}
