"""Bring the generated parts of the manual up to date: the flags, the JSON keys and their schema, and the results.

A page marks each such part with `<!-- generated: NAME -->` and `<!-- end -->`. NAME is `flags`, `json`, or a file in
benchmarks/results without its `.md`, which holds what a benchmark printed.
"""

from __future__ import annotations

import argparse
import dataclasses
import inspect
import json
import re
import types
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from vlsi_tct import results
from vlsi_tct.cli import build_parser
from vlsi_tct.reports.data import SCHEMA_VERSION, json_keys

ROOT = Path(__file__).resolve().parent.parent
DOCUMENTS = (results.Analysis, results.Sizing, results.Comparison, results.Sweep)
_PART = re.compile(r"(<!-- generated: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SCALARS = {str: "string", int: "integer", bool: "boolean", float: "number", type(None): "null"}


def table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = ("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows))
    first, *rest = lines
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def _flag(action: argparse.Action) -> tuple[str, str]:
    """Its usage and its meaning."""
    value = "|".join(action.choices) if action.choices else str(action.metavar or "")
    usage = ", ".join(f"`{name} {value}".rstrip() + "`" for name in action.option_strings) or f"`{value}`"
    about = re.sub(r"(?<![\w-])--[a-z][\w-]*", r"`\g<0>`", (action.help or "") % vars(action))
    return usage, about


def flags() -> Iterator[str]:
    """A flag is described under the first command that has it."""
    commands = next(action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    described: set[tuple[str, str]] = set()
    for name, command in commands.choices.items():
        yield f"### {name}\n\n{command.description}"
        shared: list[str] = []
        rows: list[tuple[str, ...]] = []
        for group in command._action_groups:
            for action in (action for action in group._group_actions if action.dest != "help"):
                if _flag(action) in described:
                    shared.append(f"`{(action.option_strings or [action.metavar])[-1]}`")
                else:
                    rows.append(_flag(action))
                    described.add(_flag(action))
            if rows and name == next(iter(commands.choices)):
                yield f"**{(group.title or '').capitalize()}.** {group.description or ''}".rstrip()
                yield table(("Flag", "Meaning"), rows)
                rows = []
        if rows:
            yield table(("Flag", "Meaning"), rows)
        if shared:
            yield f"As above: {', '.join(shared)}."


class Key(NamedTuple):
    name: str
    hint: Any
    about: str


def keys(record: type) -> Iterator[Key]:
    """A field is described by the comment on its line, and a property by its docstring."""
    source = "".join(inspect.getsource(base) for base in record.__mro__[:-1])
    comments, hints = dict(re.findall(r"(?m)^    (\w+): .*  # (.*)$", source)), typing.get_type_hints(record)
    for name in json_keys(record):
        if name in hints:
            yield Key(name, hints[name], comments.get(name, ""))
        else:
            getter = getattr(record, name).fget
            yield Key(name, typing.get_type_hints(getter)["return"], getter.__doc__[0].lower() + getter.__doc__[1:-1])


def records() -> list[type]:
    """Every record that JSON holds, each after the one that first names it."""
    found: dict[type, None] = {}

    def visit(hint: Any) -> None:
        if isinstance(hint, type) and dataclasses.is_dataclass(hint) and hint not in found:
            found[hint] = None
            for key in keys(hint):
                visit(key.hint)
        for part in typing.get_args(hint):
            visit(part)

    found.update(dict.fromkeys(DOCUMENTS))
    for key in (key for document in DOCUMENTS for key in keys(document)):
        visit(key.hint)
    return list(found)


def _about(record: type) -> str:
    return " ".join((record.__doc__ or "").split())


def _type_name(hint: Any) -> str:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        return " or ".join(map(_type_name, parts))
    if origin is tuple:
        return f"{'list' if ... in parts else len(parts)} of {_type_name(parts[0])}"
    if origin is Mapping:
        return f"map to {_type_name(parts[1])}"
    return _SCALARS.get(hint) or f"[{hint.__name__}](#{hint.__name__.lower()})"


def json_reference() -> Iterator[str]:
    for record in records():
        inherited = json_keys(results.Analysis) if record is results.Sizing else ()
        rows: list[tuple[str, ...]] = []
        for key in (key for key in keys(record) if key.name not in inherited):
            row = (f"`{key.name}`", _type_name(key.hint), key.about)
            if rows and not key.about and rows[-1][1:] == row[1:]:  # neighbours whose names say all share a row
                row = (f"{rows.pop()[0]}, {row[0]}", *row[1:])
            rows.append(row)
        yield f"### {record.__name__}\n\n{_about(record)}"
        yield table(("Key", "Type", "Meaning"), rows)


def _schema_of(hint: Any) -> dict[str, Any]:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if float in (hint, *(parts if origin is types.UnionType else ())):
        return {"type": ["number", "null"]}  # null if it is not finite
    if origin is types.UnionType:
        return {"anyOf": list(map(_schema_of, parts))}
    if origin is tuple:
        size = {} if ... in parts else {"minItems": len(parts), "maxItems": len(parts)}
        return {"type": "array", "items": _schema_of(parts[0]), **size}
    if origin is Mapping:
        return {"type": "object", "additionalProperties": _schema_of(parts[1])}
    return {"type": _SCALARS[hint]} if hint in _SCALARS else {"$ref": f"#/$defs/{hint.__name__}"}


def schema() -> dict[str, Any]:
    def definition(record: type) -> dict[str, Any]:
        properties = {
            key.name: _schema_of(key.hint) | ({"description": key.about} if key.about else {}) for key in keys(record)
        }
        return {"description": _about(record), "type": "object", "required": list(properties), "properties": properties}

    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "The JSON of vlsi-tct report, optimize, compare and sweep",
        "required": ["schema_version"],
        "properties": {"schema_version": {"const": SCHEMA_VERSION}},
        "anyOf": list(map(_schema_of, DOCUMENTS)),
        "$defs": {record.__name__: definition(record) for record in records()},
    }


def _part(name: str) -> str:
    made = {"flags": flags, "json": json_reference}
    if name in made:
        return "\n\n".join(made[name]())
    return (ROOT / "benchmarks/results" / f"{name}.md").read_text(encoding="utf-8").strip()


def generated() -> dict[Path, str]:
    """The text that each file should have."""
    texts = {ROOT / "docs/schema.json": json.dumps(schema(), indent=1) + "\n"}
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        texts[page] = _PART.sub(lambda at: f"{at[1]}{_part(at[2])}\n{at[3]}", page.read_text(encoding="utf-8"))
    return texts


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
