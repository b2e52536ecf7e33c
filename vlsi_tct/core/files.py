"""Reading inputs within a size limit, and writing outputs all or not at all."""

from __future__ import annotations

import contextlib
import gzip
import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from vlsi_tct.core.errors import InputError

MAX_FILE_BYTES = 2 << 30  # uncompressed
_CHUNK = 1 << 24
# Opened by name, a redirected stream would get an offset of its own, and the shell would later write over the text.
_OWN_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


def read_input(path: Path) -> bytes:
    """The bytes of `path`, unpacked if they are gzip data, whatever the file is called."""
    try:
        with open(path, "rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            size = os.fstat(file.fileno()).st_size
            stream = gzip.GzipFile(fileobj=file) if packed else file
            chunks: list[bytes] = []
            total = 0
            while max(size, total) <= MAX_FILE_BYTES and (chunk := stream.read(_CHUNK)):
                if not chunks and b"\0" in chunk[:4096]:
                    raise InputError("this is not a text file in ASCII, UTF-8 or Latin-1", path)
                chunks.append(chunk)
                total += len(chunk)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None
    if max(size, total) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB uncompressed", path)
    return b"".join(chunks)


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/stdout, must be written in place and never replaced."""
    return path.exists() and not path.is_dir() and (not path.is_file() or str(path).startswith("/dev/std"))


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that is an input, is named twice or cannot be written."""
    sources = [path for path in inputs if os.path.exists(path)]
    seen = set()
    for path in outputs:
        try:
            if _is_stream(path):
                continue
            target = Path(os.path.realpath(path))
            if path.exists() and any(path.samefile(source) for source in sources):
                raise InputError("this output would overwrite an input", path)
            if target in seen:
                raise InputError("two outputs have this path", path)
            if target.is_dir():
                raise InputError("cannot write the file: it is a folder", path)
            seen.add(target)
            _stage(target, b"").unlink()
        except OSError as error:
            raise InputError(f"cannot write the file: {error.strerror}", path) from None


def _stage(target: Path, content: bytes) -> Path:
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise
    return partial


def write_outputs(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target, then rename them all. A name that ends in .gz is compressed."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            data = gzip.compress(content, compresslevel=6, mtime=0) if path.suffix == ".gz" else content
            if _is_stream(path):
                with open(_OWN_STREAMS.get(str(path), path), "ab", closefd=str(path) not in _OWN_STREAMS) as stream:
                    stream.write(data)
            else:
                staged[path] = _stage(Path(os.path.realpath(path)), data)
        for path, partial in staged.items():
            partial.replace(os.path.realpath(path))
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", path) from None
    finally:
        for partial in staged.values():
            partial.unlink(missing_ok=True)
