"""Reading inputs once and within a size limit, and writing outputs all or not at all."""

from __future__ import annotations

import contextlib
import gzip
import os
import secrets
import shutil
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from vlsi_tct.core.errors import InputError

Answer = TypeVar("Answer")

MAX_FILE_BYTES = 2 << 30  # uncompressed
_CHUNK = 1 << 24
_ANY_WRITE_PERMISSION = 0o222
# Opened by name, a redirected stream would get an offset of its own, and the shell would later write over the text.
_OWN_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


@contextlib.contextmanager
def open_input(path: Path) -> Iterator[BinaryIO]:
    """A stream of the bytes of `path`, unpacked if they are compressed, whatever the file is called."""
    from xopen import xopen  # `--help` need not wait for its decompressors

    try:
        # By its descriptor, the file has no name that xopen would trust over the content.
        with open(path, "rb") as named, open(named.fileno(), "rb", closefd=False) as file:
            yield xopen(file, "rb", threads=0)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"cannot read the file: {error.strerror}", path) from None
        if isinstance(error, OSError | EOFError) or type(error).__module__ != "builtins":  # each codec has its own
            raise InputError(f"the gzip data is damaged or cut short ({error})", path) from None
        raise


def read_input(path: Path) -> bytes:
    """All the bytes of `open_input`, of a text file within the size limit."""
    chunks: list[bytes] = []
    total = 0
    with open_input(path) as stream:
        size = os.fstat(stream.fileno()).st_size
        while max(size, total) <= MAX_FILE_BYTES and (chunk := stream.read(_CHUNK)):
            if not chunks and b"\0" in chunk[:4096]:
                raise InputError("this is not a text file in ASCII, UTF-8 or Latin-1", path)
            chunks.append(chunk)
            total += len(chunk)
    if max(size, total) > MAX_FILE_BYTES:
        raise InputError(f"the file is over the limit of {MAX_FILE_BYTES >> 20} MiB uncompressed", path)
    return b"".join(chunks)


def as_text(content: bytes) -> str:
    """Without a byte-order mark. What is not UTF-8, such as Latin-1 in a comment, becomes U+FFFD."""
    return content.decode("utf-8-sig", errors="replace")


class InputFiles:
    """What the files of one design held when they were first read.

    Reading again gives the same, whatever has become of the files or of the working folder, and a pipe works too.
    """

    def __init__(self) -> None:
        self._answers: dict[Hashable, Any] = {}
        self._real_paths: dict[Path, Path] = {}

    def read(self, path: Path) -> bytes:
        """As `read_input`. Only the first call for a path opens it."""
        self.note([path])
        return self.recall(("bytes", path), lambda: read_input(path))

    def recall(self, question: Hashable, ask: Callable[[], Answer]) -> Answer:
        """The first answer to anything else that is asked of the outside world, such as whether a file exists."""
        if question not in self._answers:
            self._answers[question] = ask()
        return self._answers[question]

    def note(self, paths: Iterable[Path]) -> None:
        """Count these among `real_paths`, though they were read by other means."""
        for path in paths:
            if path not in self._real_paths:
                self._real_paths[path] = Path(os.path.realpath(path))

    @property
    def real_paths(self) -> tuple[Path, ...]:
        """Where each file was when it was read: absolute, and with links followed. No output may replace one."""
        return tuple(dict.fromkeys(self._real_paths.values()))


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/stdout, must be written in place and never replaced."""
    return path.exists() and not path.is_dir() and (not path.is_file() or str(path).startswith("/dev/std"))


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", path) from None


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that is an input, is named twice or cannot be written."""
    sources = [path for path in inputs if os.path.isfile(path)]
    seen = set()
    for path in outputs:
        with _writing(path):
            target = Path(os.path.realpath(path))
            if target.is_file() and any(map(target.samefile, sources)):
                raise InputError("this output would overwrite an input", path)
            if _is_stream(path):
                continue
            if target in seen:
                raise InputError("two outputs have this path", path)
            seen.add(target)
            _check_replaceable(path, target)
            _stage(target, b"").unlink()


def _check_replaceable(path: Path, target: Path) -> None:
    """Renaming needs no permission of the old file, so that has to be asked for."""
    with contextlib.suppress(FileNotFoundError):
        path.stat()  # fails on a circle of links
    path.parent.stat()  # `realpath` lets `missing/..` pass
    if target.is_dir():
        raise InputError("cannot write the file: it is a folder", path)
    if target.exists() and not target.is_file():
        raise InputError("cannot write the file: a link leads to a device through a missing folder", path)
    if target.exists() and not (target.stat().st_mode & _ANY_WRITE_PERMISSION and os.access(target, os.W_OK)):
        raise InputError("cannot write the file: it is write-protected", path)


def _beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".{secrets.token_hex(8)}.{suffix}")


def _stage(target: Path, content: bytes) -> Path:
    partial = _beside(target, "partial")
    try:
        with open(partial, "xb") as file:
            file.write(content)
            file.flush()
            if content:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise
    return partial


class _Replacement:
    """A new file that waits beside its target. The old one is kept under another name until all is done."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path, self._target = path, Path(os.path.realpath(path))
        self._old = _beside(self._target, "old")
        self._new = _stage(self._target, content)

    def move_old_aside(self) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._target.rename(self._old)

    def move_new_in(self) -> None:
        self._new.replace(self._target)

    def undo(self) -> None:
        """From whichever step it has reached."""
        with contextlib.suppress(OSError):
            if self._old.exists():
                self._old.replace(self._target)
            elif not self._new.exists():
                self._target.unlink()
            self._new.unlink(missing_ok=True)

    def finish(self) -> None:
        with contextlib.suppress(OSError):
            self._old.unlink()


@contextlib.contextmanager
def writing_outputs(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Write every file and run the block. If any of that fails, every old file is put back.

    All the old files leave before any new one comes, so even a crash cannot leave old and new side by side. Streams
    come last, as they cannot be taken back. A name that ends in .gz is compressed.
    """
    check_outputs(contents, inputs)
    replacements: list[_Replacement] = []
    streams: dict[Path, bytes] = {}
    try:
        for path, content in contents.items():
            data = gzip.compress(content, compresslevel=6, mtime=0) if path.suffix == ".gz" else content
            with _writing(path):
                if _is_stream(path):
                    streams[path] = data
                else:
                    replacements.append(_Replacement(path, data))
        for step in (_Replacement.move_old_aside, _Replacement.move_new_in):
            for replacement in replacements:
                with _writing(replacement.path):
                    step(replacement)
        for path, data in streams.items():
            is_own = str(path) in _OWN_STREAMS
            with _writing(path), open(_OWN_STREAMS.get(str(path), path), "ab", closefd=not is_own) as stream:
                stream.write(data)
        yield
    except BaseException:
        for replacement in replacements:
            replacement.undo()
        raise
    for replacement in replacements:
        replacement.finish()


def write_outputs(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """Write all of the files or none, and never over one of the `inputs`."""
    with writing_outputs(contents, inputs):
        pass
