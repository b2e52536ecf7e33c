"""Limits on a netlist, far above real designs, and the checks that must come before pyslang sees the text."""

from __future__ import annotations

import contextlib
import graphlib
import re
from collections.abc import Sequence
from pathlib import Path

from vlsi_tct.core.errors import InputError
from vlsi_tct.formats.verilog.records import Source, place_of

MAX_BUS_WIDTH = 1 << 20
MAX_BITS = 100_000_000  # flattened, of nets and pins together
MAX_INSTANCES = 20_000_000  # flattened, of cells and modules together
MAX_DEPTH = 1000  # of the hierarchy
MAX_NESTING = 100  # of an expression
MAX_INCLUDE_DEPTH = 12
MAX_MACRO_BYTES = 1 << 20
MAX_MACRO_CALLS = 16  # within each other's arguments
MAX_BLOCKS = 2000  # in one module
TOO_DEEP = f"the nesting here is over the limit of {MAX_NESTING}"

_MACRO = re.compile(r"`define[ \t]++([\w$]++)((?:\\\r?\n|.)*+)")
_MACRO_USE = re.compile(r"`([\w$]++)")
_NO_CODE = r""" {16,}+|//.*+|/\*(?s:.*?)(?:\*/|\Z)|"[^"\n]*+"|\\\S*+"""
_BLOCK_WORD = re.compile(
    rf"{_NO_CODE}|(?<![\w$])((?:end|macro)?module|begin|generate|if|for|case|struct|union)(?![\w$])"
)
_CALL = re.compile(r"`[\w$]++\s*+\(")
_CALL_SIGN = re.compile(rf"{_NO_CODE}|({_CALL.pattern}|[()])")


def check_blocks(text: str, source: Source) -> None:
    """Refuse a module with thousands of blocks: pyslang overflows the stack if they lie within each other."""
    modules = blocks = 0
    for found in _BLOCK_WORD.finditer(text):
        if found[1] == "endmodule":
            modules, blocks = max(modules - 1, 0), 0
        elif found[1] in ("module", "macromodule"):
            modules += 1
        elif found[1]:
            blocks += 1
        if modules + blocks > MAX_BLOCKS:
            message = f"a module with over {MAX_BLOCKS:,} blocks or branches is RTL: synthesise the design first"
            raise InputError(message, *place_of([source], source.start + found.start()))


def check_calls(text: str, source: Source) -> None:
    """Refuse macros that are called deep within each other's arguments: pyslang expands them by recursion."""
    if "`" not in text or not _CALL.search(text):
        return
    calls = [0]  # for each open parenthesis, how many so far belong to macros
    for found in _CALL_SIGN.finditer(text):
        if found[1] == ")":
            del calls[max(len(calls) - 1, 1) :]
        elif found[1]:
            calls.append(calls[-1] + (found[1] != "("))
        if calls[-1] > MAX_MACRO_CALLS:
            message = f"macro calls are nested over the limit of {MAX_MACRO_CALLS}"
            raise InputError(message, *place_of([source], source.start + found.start()))


def check_macros(texts: Sequence[str], path: Path) -> None:
    """Refuse macros that use each other so often that a few lines would fill the memory or the stack."""
    bodies: dict[str, str] = {}
    for text in texts:
        for name, body in _MACRO.findall(text):
            bodies[name] = bodies.get(name, "") + body
    uses = {name: set(_MACRO_USE.findall(body)) & bodies.keys() for name, body in bodies.items()}
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    with contextlib.suppress(graphlib.CycleError):  # pyslang reports a macro that uses itself
        for name in graphlib.TopologicalSorter(uses).static_order():
            sizes[name] = len(bodies[name]) + sum(sizes.get(used, 0) for used in _MACRO_USE.findall(bodies[name]))
            if sizes[name] > MAX_MACRO_BYTES:
                raise InputError(f"macro {name} expands to more than the limit of {MAX_MACRO_BYTES >> 20} MiB", path)
            depths[name] = 1 + max((depths[used] for used in uses[name]), default=0)
            if depths[name] > MAX_NESTING:
                raise InputError(f"macro {name} is defined through more than the limit of {MAX_NESTING} macros", path)
