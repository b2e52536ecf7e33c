#!/bin/sh
# Map rtl/NAME.v onto the regular-Vt demonstration library, as NAME.v: synthesize.sh [NAME ...]
# Another release of Yosys maps differently, so the periods in the SDC files may then need a change.
set -eu
cd "$(dirname "$0")"
lib=../libs/demo_rvt.lib
[ $# -gt 0 ] || set -- counter alu mac

# ABC maps for delay, buffers large fanouts and sizes the gates, as a usual flow does.
mapping='+strash;dch;map,-G,250;topo;buffer,-N,10,-p;upsize;dnsize'
# It buffers an input, or a register's output, only if it knows what drives them.
boundary=$(mktemp)
trap 'rm -f "$boundary"' EXIT
printf 'set_driving_cell BUF_X1_R\nset_load 2\n' > "$boundary"

for name in "$@"; do
    yosys -q -p "
        read_liberty -lib $lib
        read_verilog rtl/$name.v
        synth -flatten -top $name
        dfflibmap -liberty $lib
        abc -liberty $lib -constr $boundary -script $mapping
        splitnets
        opt_clean -purge
        check -assert
        rename -enumerate -pattern g% c:*
        rename -enumerate -pattern n% w:*
        write_verilog -noattr -noexpr $name.v"
done
