"""Compiled kernels on disk: one file for each, named by its fingerprint and led by a checksum.

The cache only ever saves time. Whatever goes wrong with it, the kernel is compiled and the run goes on.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import hashlib
import itertools
import os
import pickle
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
from llvmlite.binding import add_symbol
from numba.core import bytecode, serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import _nrt_python

from vlsi_tct.core.jit import shipped
from vlsi_tct.core.jit.fingerprint import fingerprints
from vlsi_tct.core.jit.pieces import Piece, widened
from vlsi_tct.core.jit.pipeline import KernelCompiler

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_PATIENCE_S = 180.0  # with another process that compiles the same kernel; it may have been suspended


def _count_symbols_afresh() -> None:
    """Numba keeps symbols apart by a counter, but kernels in the cache come from many processes."""
    bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(48))


_count_symbols_afresh()
os.register_at_fork(after_in_child=_count_symbols_afresh)


class Folders(NamedTuple):
    readable: tuple[Path, ...]
    writable: Path | None


@functools.cache
def folders() -> Folders:
    """Kernels are saved in the first folder that can be written, and also looked for in those before it."""
    readable = []
    for base in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir())):
        readable.append(folder := Path(base, "vlsi-tct").absolute())
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return Folders(tuple(readable), folder)
    return Folders(tuple(readable), None)


class CachedDispatcher(CPUDispatcher):
    """A Numba function that uses this cache."""

    _cache: Any

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions={**options, "nogil": True}, pipeline_class=KernelCompiler)
        self._piece = Piece(function, {**options, "forceinline": False})  # else it takes after its first caller

    @property
    def _numba_type_(self) -> Any:
        """What compiled code gets when it names this kernel."""
        return self._piece._numba_type_

    def compile(self, sig: Any) -> Any:
        argument_types = widened(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock:
            if argument_types in self.overloads:
                return self.overloads[argument_types].entry_point
            host = self.targetctx.codegen().magic_tuple()
            keys = fingerprints(self, argument_types, [host, *shipped.processors_served(host)])
            name, *shipped_names = (f"{self.py_func.__name__.strip('<>')}-{key}" for key in keys)
            outer, self._cache = self._cache, _Entry(name, shipped_names)  # a kernel may call itself with other types
            try:
                if self._cache.read():
                    return super().compile(argument_types)
                with _turn_to_compile(name), _without_collecting():
                    return super().compile(argument_types)
            finally:
                self._cache = outer


class _Entry(NullCache):
    """One kernel for one list of argument types, behind the interface of Numba's caches."""

    def __init__(self, name: str, shipped_names: list[str]) -> None:
        self._name = f"{name}.kernel"
        self._places = [shipped.FOLDER / f"{each}.kernel" for each in shipped_names]
        self._places += [folder / self._name for folder in folders().readable]
        self._content: bytes | None = None

    def read(self) -> bytes | None:
        for file in self._places if self._content is None else ():
            with contextlib.suppress(OSError):
                stored = file.read_bytes()
                if stored[:_CHECKSUM_BYTES] == _checksum(file.name, stored[_CHECKSUM_BYTES:]):
                    self._content = stored[_CHECKSUM_BYTES:]
                    break
        return self._content

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        content, self._content = self.read(), None
        if content is None:
            return None
        _name_runtime_functions()
        try:
            parts = pickle.loads(content)
        except Exception:  # such as a class that has moved
            return None
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, compiled: CompileResult) -> None:
        folder = folders().writable
        if folder is None or compiled.library.has_dynamic_globals:  # those are addresses in this process
            return
        content = serialize.dumps(compiled._reduce())
        draft = folder / f"{self._name}.{secrets.token_hex(8)}"
        try:
            with contextlib.suppress(OSError):
                draft.write_bytes(_checksum(self._name, content) + content)
                draft.replace(folder / self._name)
        finally:
            _remove(draft)


@functools.cache
def _name_runtime_functions() -> None:
    """A saved kernel has its own copy of all of Numba's runtime but these. Starting that would compile it again."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@contextlib.contextmanager
def _turn_to_compile(name: str) -> Iterator[None]:
    """Wait for any process that is compiling this kernel. Callers lock before callees, so waits form no circle."""
    from filelock import FileLock  # a run that compiles nothing need not wait for the import

    folder = folders().writable
    with contextlib.ExitStack() as stack:
        if folder is not None:
            with contextlib.suppress(OSError, NotImplementedError):  # no more patience, or a file system without locks
                stack.enter_context(FileLock(folder / f"{name}.lock", timeout=_PATIENCE_S))
                stack.callback(_remove, folder / f"{name}.lock")
        yield


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler keeps most of the objects that it makes, so looking for garbage among them is time lost."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
