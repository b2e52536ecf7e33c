"""What the timing kernels know of the rc delay model: two arrays of the graph, which are empty if loads are lumped.

`Graph.wires` is a block of bytes that starts with the address of the kernel that times a net. Calling it by its
address keeps its code out of every other kernel, so those are compiled once for both delay models.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vlsi_tct.core.arrays import Float32, Int32, Record, Records, new_records

Bytes = NDArray[np.uint8]
NO_LOAD = -1


class WireArcRow(Record):
    """What the wires at both ends of an arc do to it. There is a row for each arc."""

    load: Int32  # the LoadRow of the pin that the arc starts from; NO_LOAD if that pin sees what its driver does
    wire_delay: Float32  # to that pin: a part of the arc's delay, derated, and negated on an early net
    gate_delay: Float32  # the other part
    pin_slew: Float32
    driver_slew: Float32  # at the gate's own output
    # With these, the tables give the gate's delay and slew, and come close for a cell like the present one.
    load_share: Float32  # the effective capacitance over the whole load
    added_delay: Float32
    slew_factor: Float32


NO_WIRES: Bytes = np.zeros(0, np.uint8)
NO_WIRE_ARCS: Records[WireArcRow] = new_records(WireArcRow, 0)


def address_of(function: Any, graph: Any) -> int:
    """Of the machine code of a kernel that takes this kind of graph and a net, and returns a bool."""
    arguments = (numba.typeof(graph), types.int64)
    function.compile(arguments)
    compiled = function.overloads[arguments]
    assert compiled.signature.return_type == types.boolean
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name))


@intrinsic
def call_kernel(_: Any, wires: Any, graph: Any, net: Any) -> Any:
    """`call_kernel(graph.wires, graph, net)` times the net, inside a kernel."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        kind = context.call_conv.get_function_type(types.boolean, signature.args[1:])
        function = builder.load(builder.bitcast(block, kind.as_pointer().as_pointer()))
        status, result = context.call_conv.call_function(
            builder, function, types.boolean, signature.args[1:], arguments[1:]
        )
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.boolean(wires, graph, types.int64), emit
