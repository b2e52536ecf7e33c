# The trusted side of interpreter.py. Scripts run in the safe child "sdc". `python` and `tick` are Python functions.

# A Python command cannot raise a Tcl error, so it leaves the message and its number here.
set failure {}

proc dispatch args {
    set result [python {*}$args]
    if {$::failure ne {}} {
        lassign $::failure message number
        set ::failure {}
        return -code error -errorcode [list SDC $number] $message
    }
    return $result
}

proc start {commands unsafe environment} {
    interp create -safe sdc
    interp recursionlimit sdc 500
    foreach name $unsafe {
        catch {interp hide sdc $name}
    }
    interp eval sdc [list array set ::env $environment]
    interp eval sdc {
        namespace delete ::tcl::unsupported ::tcl::chan
        set sdc_version 2.1
        proc flush args {}
        proc set_app_var {name value} {set ::$name $value}
        proc get_app_var {name} {set ::$name}

        proc foreach_in_collection {name collection body} {
            tailcall foreach $name [copy_collection $collection] $body
        }
        # These two keep the collection in Tcl, because loops call them once for each object.
        proc append_to_collection args {
            set words [lsearch -all -inline -not -glob $args -u*]
            if {[llength $words] != 2} {error "expected two arguments, and perhaps -unique"}
            upvar 1 [lindex $words 0] collection
            lappend collection
            set objects [::sdc::objects_like [lindex $collection 0] [lindex $words 1]]
            if {[llength $args] == 2 || ([llength $objects] == 1 && $objects ni $collection)} {
                lappend collection {*}$objects
            } elseif {[llength $objects] > 1} {
                set collection [copy_collection [concat $collection $objects]]
            }
            return $collection
        }
        proc add_to_collection {collection args} {
            if {[lindex $collection 0] eq "-unique"} {set args [concat [lassign $args collection] -unique]}
            append_to_collection collection {*}$args
        }
    }
    # Compiled loops look at the time limit so seldom that a doubling string could exhaust memory first.
    # Behind an alias they are not compiled inline, and look once a round.
    foreach name {while for foreach lmap} {
        interp eval sdc [list rename $name ::tcl::loop_$name]
        interp alias sdc $name sdc ::tcl::loop_$name
    }
    foreach name $commands {
        interp alias sdc $name {} dispatch $name
    }
    interp alias sdc lrepeat {} bounded_lrepeat
    interp alias sdc ::tcl::string::repeat {} bounded_repeat
    interp limit sdc time -granularity 1 -command tick
}

# One call of these could take gigabytes before any limit is looked at.
proc bounded_lrepeat {count args} {
    if {$count * [llength $args] > 10000000} {error "lrepeat would take too much memory"}
    lrepeat $count {*}$args
}

proc bounded_repeat {text count} {
    if {$count * [string length $text] > 100000000} {error "string repeat would take too much memory"}
    string repeat $text $count
}

# The names and values of the child's global scalars that match a glob.
proc scalars {pattern} {
    set found {}
    foreach name [interp eval sdc [list ::tcl::info::globals $pattern]] {
        if {![catch {interp eval sdc [list set ::$name]} value]} {lappend found $name $value}
    }
    return $found
}

proc allow {until_ms} {
    interp limit sdc time -seconds [expr {$until_ms / 1000}] -milliseconds [expr {$until_ms % 1000}]
}

# Whether the file failed, its result or message, the error code and the stack trace.
proc evaluate {file} {
    if {[catch {interp invokehidden sdc source -encoding utf-8 $file} result options] in {0 2}} {
        return [list 0 $result {} {}]
    }
    set options [dict merge {-errorcode {} -errorinfo {}} $options]
    list 1 $result [join [list [dict get $options -errorcode]]] [dict get $options -errorinfo]
}

# The file and line of the innermost running command that stands in a file.
proc place {} {
    catch {
        for {set level -1} {1} {incr level -1} {
            set frame [interp eval sdc [list ::tcl::info::frame $level]]
            if {[dict exists $frame file]} break
        }
        set found [list [dict get $frame file] [dict get $frame line]]
    }
    lappend found
}
