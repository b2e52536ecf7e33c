"""The Tcl interpreter that SDC runs in."""
