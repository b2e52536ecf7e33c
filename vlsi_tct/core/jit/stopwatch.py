"""Reading the time from inside a kernel."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_MONOTONIC = int(time.CLOCK_MONOTONIC)

if TYPE_CHECKING:
    nanoseconds = time.monotonic_ns

else:

    @intrinsic
    def nanoseconds(_: Any) -> Any:
        """As `time.monotonic_ns`."""

        def emit(_: Any, builder: Any, __: Any, ___: Any) -> Any:
            word, half = ir.IntType(64), ir.IntType(32)
            timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
            kind = ir.FunctionType(half, [half, timespec.type])
            builder.call(
                cgutils.get_or_insert_function(builder.module, kind, "clock_gettime"), [half(_MONOTONIC), timespec]
            )
            seconds, rest = (builder.load(cgutils.gep_inbounds(builder, timespec, 0, field)) for field in range(2))
            return builder.add(builder.mul(seconds, word(10**9)), rest)

        return types.int64(), emit
