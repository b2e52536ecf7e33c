"""Running pyslang over the files of a netlist, and finding its tokens in them."""

from __future__ import annotations

import codecs
import functools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyslang
from pyslang.parsing import ParserOptions, PreprocessorOptions
from pyslang.syntax import SyntaxTree

from vlsi_tct.core.errors import InputError
from vlsi_tct.core.files import InputFiles, read_input
from vlsi_tct.formats.verilog.limits import (
    MAX_INCLUDE_DEPTH,
    MAX_NESTING,
    TOO_DEEP,
    check_blocks,
    check_calls,
    check_macros,
)
from vlsi_tct.formats.verilog.records import Source, place_of, source_of
from vlsi_tct.formats.verilog.runs import Span, cut_runs

Node = Any  # a syntax node or token of pyslang

# Netlists use names such as `do`, `bit` and `cell`, which later standards reserve, so the older words are tried first.
_KEYWORD_SETS = ("1364-2001-noconfig", "1800-2017")
_SIMULATOR_DIRECTIVES = {"suppress_faults", "nosuppress_faults", "enable_portfaults", "disable_portfaults"}
_ENCRYPTED = pyslang.Diags.ProtectedEnvelope  # pyslang would pass over the text with a warning
_DEFINE = re.compile(r"[A-Za-z_][\w$]*(=[ -~]*)?", re.ASCII)
_PLAIN_NAME = re.compile(r"[A-Za-z_][\w$]*", re.ASCII)
_LIKE_A_KEYWORD = re.compile(r"[a-z][a-z_]+[01]?")
# Verilog's own gates have no named pins, so before those, such a word can only be the name of an instance.
_GATE_AS_NAME = re.compile(
    r"(?<=\s)(?:buf|not|n?and|n?or|xn?or|(?:buf|not|r?tran)if[01]|r?[npc]mos|r?tran|pullup|pulldown)(?=\s*+\(\s*+\.)"
)
_INCLUDE = re.compile(r'(?m)^[ \t]*+`include[ \t]*+"([^"\n]++)"')
# One character for each byte keeps offsets true in any encoding. pyslang takes DEL in comments and strings only.
_TO_ASCII = bytes(byte if 0 < byte < 128 else 127 for byte in range(256))


def _ascii(data: bytes) -> str:
    if data.startswith(codecs.BOM_UTF8):
        data = b"   " + data[3:]
    return data.translate(_TO_ASCII).decode("ascii")


def _as_unicode(path: Path) -> str:
    return os.fsencode(path).decode(errors="replace")


def _find_include(name: str, including: Path) -> Path | None:
    path = next(filter(os.path.exists, (including.parent / name, Path(name))), None)
    return None if path is None or path.is_dir() else path.resolve()


def _included_texts(given: Sequence[tuple[str, Source]], files: InputFiles) -> Iterator[tuple[str, Source]]:
    """The files that may be included, so that the limits hold for them before pyslang opens them."""
    waiting, seen = list(given), set()
    while waiting:
        text, source = waiting.pop()
        for name in _INCLUDE.findall(text) if "`include" in text else ():
            path = files.recall(("include", name, source.path), functools.partial(_find_include, name, source.path))
            if path is not None and path not in seen:
                seen.add(path)
                data = files.read(path)
                waiting.append((_ascii(data), Source(path, data, 0)))
                yield waiting[-1]


class Syntax:
    """The tree of several files, read as one text, so that a macro holds in the files after its own."""

    def __init__(
        self, paths: Sequence[Path], defines: Sequence[str], contents: Sequence[bytes] | None, files: InputFiles
    ) -> None:
        self._files = files
        self._includes: dict[Path, bytes] = files.recall("includes", dict)  # all that any reading has found
        for define in defines:
            if not _DEFINE.fullmatch(define):
                raise InputError(f"cannot define {define!r}: expected NAME or NAME=VALUE")
        self.sources: list[Source] = []
        for path, data in zip(paths, contents or map(read_input, paths), strict=True):
            self._add_source(path, data)
        self._given = len(paths)
        self._runs: dict[int, Span] = {}
        texts = []
        for source in self.sources:
            text, runs = cut_runs(_ascii(source.data), source.start)
            texts.append(text)
            self._runs.update(runs)
        checked = [*zip(texts, self.sources, strict=True)]
        checked += _included_texts(checked, files)
        for text, source in checked:
            check_blocks(text, source)
            check_calls(text, source)
        check_macros([text for text, _ in checked], paths[0])
        self._gate_names: dict[int, str] = {}  # by position
        errors = []
        for attempt, keywords in self._attempts(texts):
            if (error := self._parse(attempt, defines, keywords)) is None:
                return
            errors.append(error)
        raise max(errors, key=lambda error: error[0])[1]

    def _attempts(self, texts: Sequence[str]) -> Iterator[tuple[Sequence[str], str]]:
        """The texts and the keywords to try. In the end, instances that are named after gates get a disguise."""
        yield from ((texts, keywords) for keywords in _KEYWORD_SETS)
        for text, source in zip(texts, self.sources, strict=False):
            self._gate_names |= {source.start + found.start(): found[0] for found in _GATE_AS_NAME.finditer(text)}
        if self._gate_names:
            disguised = [_GATE_AS_NAME.sub(lambda found: found[0].upper(), text) for text in texts]
            yield from ((disguised, keywords) for keywords in _KEYWORD_SETS)

    def name(self, token: Node) -> str:
        """The name that a token stands for, without its escape or its disguise."""
        return (self._gate_names and self._gate_names.get(self.locate(token)[0])) or token.valueText

    def _add_source(self, path: Path, data: bytes) -> Source:
        start = self.sources[-1].start + len(self.sources[-1].data) + 1 if self.sources else 0
        self.sources.append(Source(path, data, start))
        return self.sources[-1]

    def _parse(self, texts: Sequence[str], defines: Sequence[str], keywords: str) -> tuple[int, InputError] | None:
        """Build `tree`. Returns the first error and its position, if there is one."""
        del self.sources[self._given :]
        preprocessor, parser = PreprocessorOptions(), ParserOptions()
        preprocessor.predefines = list(defines)
        preprocessor.ignoreDirectives = _SIMULATOR_DIRECTIVES
        preprocessor.maxIncludeDepth = MAX_INCLUDE_DEPTH
        preprocessor.additionalIncludePaths = [_as_unicode(self._files.recall("working folder", Path().absolute)), "."]
        parser.maxRecursionDepth = MAX_NESTING
        self._manager = manager = pyslang.SourceManager()
        for path, data in self._includes.items():  # so that pyslang does not open them again
            manager.assignText(_as_unicode(path), _ascii(data))
        buffers = [manager.assignText(f'`begin_keywords "{keywords}"\n')]
        for number, (source, text) in enumerate(zip(self.sources, texts, strict=True)):
            folder = self._files.recall(("folder", source.path), source.path.parent.resolve)  # of its includes
            buffers.append(manager.assignText(_as_unicode(folder / f"<netlist {number}>"), text))
        self._starts = {buffer.id.id: source.start for buffer, source in zip(buffers[1:], self.sources, strict=True)}
        self._patchable = set(self._starts)
        self.tree = SyntaxTree.fromBuffers(buffers, manager, pyslang.Bag([preprocessor, parser]))
        faults = (found for found in self.tree.diagnostics if found.isError() or found.code == _ENCRYPTED)
        return next(map(self._explain, faults), None)

    def _explain(self, diagnostic: Node) -> tuple[int, InputError]:
        position = self._position(diagnostic.location)
        source = source_of(self.sources, position)
        offset = position - source.start
        rest = source.data[offset : offset + 200].strip()
        try:
            message = pyslang.DiagnosticEngine(self._manager).formatMessage(diagnostic)
        except UnicodeDecodeError:
            message = "this is not Verilog"
        if diagnostic.code == pyslang.Diags.ParseTreeTooDeep:
            message = TOO_DEEP
        elif diagnostic.code == _ENCRYPTED:
            message = "encrypted Verilog cannot be read"
        elif not rest[:1].isascii():
            message = "a character outside ASCII may stand only in a comment or a string"
        elif not source.data[offset:].strip():
            message = f"the file is cut short: {message}"
        elif rest:
            message = f"{message}, at {rest.splitlines()[0][:40].decode('latin-1')!r}"
        return position, InputError(message, *place_of(self.sources, position))

    def _position(self, location: Node) -> int:
        location = self._manager.getFullyExpandedLoc(location)
        buffer = location.buffer
        if buffer.id not in self._starts:
            if not self._manager.isIncludedFileLoc(location):
                return 0
            self._starts[buffer.id] = self._included(buffer).start
        return self._starts[buffer.id] + location.offset

    def _included(self, buffer: Node) -> Source:
        path = Path(self._manager.getFullPath(buffer))
        known = next((source for source in self.sources[self._given :] if source.path == path), None)
        return known or self._add_source(path, self._includes.setdefault(path, self._files.read(path)))

    def find_includes(self) -> None:
        """Complete `sources` with the included files that hold only macros or declarations."""
        for include in self.tree.getIncludeDirectives():
            if include.buffer:
                self._included(include.buffer.id)

    def locate(self, token: Node) -> tuple[int, bool]:
        """A token's position, and whether it is written there, in a given file, and not by a macro."""
        location = token.location
        buffer = location.buffer.id
        if buffer in self._patchable:
            return self._starts[buffer] + location.offset, True
        return self._position(location), False

    def source(self, token: Node) -> Source:
        return source_of(self.sources, self.locate(token)[0])

    def text(self, start: int, end: int) -> bytes:
        source = source_of(self.sources, start)
        return source.data[start - source.start : end - source.start]

    def run_after(self, token: Node) -> tuple[str, int] | None:
        """The text and the position of the run that was blanked after the statement that `token` begins."""
        position, written = self.locate(token)
        span = self._runs.get(position) if written else None
        return span and (_ascii(self.text(*span)), span[0])

    def error(self, message: str, node: Node) -> InputError:
        return InputError(message, *self.place(node))

    def place(self, node: Node) -> tuple[Path, int]:
        """The file and line of a node or a token. For text in a run, `node` is a function that finds its position."""
        if callable(node):
            return place_of(self.sources, node())
        waiting = [node.parent, node] if hasattr(node, "parent") else [node]
        while not getattr(node := waiting.pop(), "rawText", ""):  # getFirstToken can overflow the stack
            if hasattr(node, "parent"):
                waiting += reversed(list(node))
        return place_of(self.sources, self.locate(node)[0])


def spelled(name: str) -> str:
    """`name` with an escape, unless it is a plain name under every standard."""
    is_plain = _PLAIN_NAME.fullmatch(name) and not (_LIKE_A_KEYWORD.fullmatch(name) and _is_keyword(name))
    return name if is_plain else f"\\{name} "


def _is_keyword(word: str) -> bool:
    tree = SyntaxTree.fromText(f"module {word}; endmodule", pyslang.SourceManager())
    return any(diagnostic.isError() for diagnostic in tree.diagnostics)
