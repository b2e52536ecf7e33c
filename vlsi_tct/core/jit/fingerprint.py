"""A digest of all that goes into a kernel's machine code.

Numba freezes the globals that a kernel reads and links in the functions that it calls, but its own cache watches only
the kernel's file. This follows the bytecode to every function and constant. Paths, file times, line numbers, comments
and docstrings play no part.
"""

from __future__ import annotations

import enum
import functools
import hashlib
import inspect
import opcode
import re
import sys
from collections.abc import Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from vlsi_tct.core.jit import indexing, libraries, pieces, pipeline, reference

Processor = tuple[str, str, str]  # as LLVM names them: the platform, the model, and its features

_KNOWN_BY_VERSION = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_NUMPY_ABI = np.__version__.partition(".")[0]
_VERSIONS = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, _NUMPY_ABI)
_COMPILER = (indexing, libraries, pieces, pipeline, reference)  # what shapes the code without a kernel naming it
_NUMBA_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "USING_SVML")
_PLAIN = {int, float, bool, str, type(None)}  # most values are, so they are tested for first
_LOAD_GLOBAL = re.compile(rb"\x%02x*\x%02x" % (opcode.EXTENDED_ARG, opcode.opmap["LOAD_GLOBAL"]))


def fingerprints(
    kernel: Dispatcher, argument_types: Sequence[types.Type], processors: Sequence[Processor]
) -> list[str]:
    """One for each of the processors that the code may be for."""
    settings = [_way_of_compiling(), *(repr(getattr(numba.config, name, None)) for name in _NUMBA_SETTINGS)]
    described = _Describer().describe((kernel, *argument_types))
    return [_digest((_VERSIONS, settings, processor, described)) for processor in processors]


def _digest(described: object) -> str:
    return hashlib.sha256(repr(described).encode()).hexdigest()[:32]


@functools.cache
def _way_of_compiling() -> str:
    return hashlib.sha256("".join(map(inspect.getsource, _COMPILER)).encode()).hexdigest()


class _Describer:
    """Turns values into nested lists whose `repr` is the same in every process."""

    def __init__(self) -> None:
        self._seen: dict[FunctionType, int] = {}

    def describe(self, value: Any, attributes: Sequence[str] = ()) -> Any:
        """`attributes` are the names that the code at hand could look up in a module or a class."""
        if value.__class__ in _PLAIN:
            return repr(value)
        if isinstance(value, Dispatcher | pieces.Piece):
            return [sorted(value.targetoptions.items()), self.describe(value.py_func)]
        if isinstance(value, _Intrinsic):
            return self.describe(value._defn)
        if isinstance(value, types.Type):
            return self._type(value)
        if isinstance(value, enum.Enum):
            return [self.describe(type(value)), value.name]
        if isinstance(value, tuple | list):
            return [self.describe(type(value)), *(self.describe(item) for item in value)]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if isinstance(value, np.ndarray):
            return [repr(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, ModuleType):
            return self._module(value, attributes)
        if isinstance(value, type):
            return self._class(value, attributes)
        if isinstance(value, FunctionType):
            return self._function(value)
        return repr(value)

    def _type(self, kind: types.Type) -> Any:
        """The name of a Numba type leaves out a named tuple's fields and an enum's values."""
        if isinstance(kind, types.Dispatcher):
            return self.describe(kind.dispatcher)
        if isinstance(kind, types.ExternalFunction):
            return [kind.symbol, str(kind.sig)]
        if isinstance(kind, reference.Reference):
            return _reference_digest(kind)
        members = kind.types if isinstance(kind, types.BaseTuple) else ()
        return [kind.name, self.describe(getattr(kind, "instance_class", None)), *map(self._type, members)]

    def _module(self, module: ModuleType, attributes: Sequence[str]) -> Any:
        if _is_library(module.__name__):
            return module.__name__
        found = [name for name in attributes if name in vars(module)]
        return [[name, self.describe(vars(module)[name], [a for a in attributes if a != name])] for name in found]

    def _class(self, kind: type, attributes: Sequence[str]) -> Any:
        name = f"{kind.__module__}.{kind.__qualname__}"
        if _is_library(kind.__module__):
            return name
        if issubclass(kind, enum.Enum):
            return [name, [(key, self.describe(member.value)) for key, member in kind.__members__.items()]]
        wanted = ("_fields", "_field_defaults") if issubclass(kind, tuple) else attributes
        return [name, [(key, self.describe(getattr(kind, key))) for key in wanted if hasattr(kind, key)]]

    def _function(self, function: FunctionType) -> Any:
        name = f"{function.__module__}.{function.__qualname__}"
        if _is_library(function.__module__):
            return name
        if function in self._seen:
            return self._seen[function]
        self._seen[function] = len(self._seen)
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = (function.__defaults__, sorted((function.__kwdefaults__ or {}).items()))
        code = self._code(function.__code__, function)
        return [name, code, self.describe(defaults), [self.describe(v, function.__code__.co_names) for v in enclosed]]

    def _code(self, code: CodeType, function: FunctionType) -> Any:
        constants = [
            self._code(constant, function) if isinstance(constant, CodeType) else self.describe(constant)
            for constant in code.co_consts
            if constant is not function.__doc__ or constant is None
        ]
        digest, globals_read = _bytecode(code)
        read = [self.describe(function.__globals__.get(name), code.co_names) for name in globals_read]
        return [digest, constants, read]


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _KNOWN_BY_VERSION


@functools.cache
def _reference_digest(kind: reference.Reference) -> str:
    """Dozens of kernels take the same one, which has hundreds of fields."""
    return _digest([kind.name, _Describer().describe(kind.target)])


@functools.cache
def _bytecode(code: CodeType) -> tuple[str, tuple[str, ...]]:
    """Its digest, and the globals that it reads. `dis` is so slow that it would show in the start-up time."""
    operations, operands = code.co_code[::2], code.co_code[1::2]
    loads = (int.from_bytes(operands[found.start() : found.end()]) >> 1 for found in _LOAD_GLOBAL.finditer(operations))
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    digest = _digest((code.co_code.hex(), code.co_exceptiontable, code.co_names, arguments))
    return digest, tuple(dict.fromkeys(code.co_names[index] for index in loads))
