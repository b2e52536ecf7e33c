"""What flows include: fragments for make and OpenROAD-flow-scripts, and a Tcl command for OpenROAD."""
