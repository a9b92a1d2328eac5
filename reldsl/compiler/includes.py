"""Replaces each `include` by the declarations of the file that it names."""

from __future__ import annotations

import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from reldsl import limits
from reldsl.compiler.units import ModelUnit
from reldsl.data.file_access import Files
from reldsl.decoding import decode
from reldsl.diagnostics import Diagnostic, ReldslError, error, located
from reldsl.syntax import nodes
from reldsl.syntax.parser import Reading
from reldsl.syntax.scanner import source_of

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def script_text(raw: bytes, name: str) -> str:
    """The script that an included file stands for.

    This is the one place where a file of another format is turned into script text. Errors in
    the result are shown against that text, under the file's name.
    """
    if name.lower().endswith(_TABLES):
        hint = f'write `let eq = read("{name}")`'
        raise error("wrong-type", f"`{name}` is a table, not a script", hint)
    return decode(raw)


@dataclass
class Includes:
    """The files that one script includes, with the warnings from parsing them."""

    files: Files
    warnings: list[Diagnostic] = field(default_factory=list)
    _done: set[Path] = field(default_factory=set)
    _open: dict[Path, str] = field(default_factory=dict)
    _characters: int = 0
    _tokens: int = 0

    def expand(self, written: Sequence[nodes.Statement]) -> list[nodes.Statement]:
        """The statements with every `include` replaced. A file counts once, however often named.

        Any error here ends the compilation, since all the file's names would seem undeclared.
        """
        if not any(isinstance(one, nodes.Include) for one in written):
            return list(written)
        return _with_one_unit(self._expanded(written, ""))

    def _expanded(self, written: Sequence[nodes.Statement], folder: str) -> list[nodes.Statement]:
        statements: list[nodes.Statement] = []
        for statement in written:
            if isinstance(statement, nodes.Include):
                with located(statement.path.span):
                    statements += self._declarations_of(_joined(folder, statement.path.value))
            else:
                statements.append(_reading_from(folder, statement) if folder else statement)
        return statements

    def _declarations_of(self, name: str) -> list[nodes.Statement]:
        path = self.files.real_path(name)
        if path in self._open:
            circle = [*list(self._open.values())[list(self._open).index(path) :], name]
            message = f"`{name}` includes itself: {' -> '.join(circle)}"
            raise error("cycle", message, "move what the files share to a file of its own")
        if path in self._done:
            return []
        self._done.add(path)
        hint = "include fewer or smaller files"
        limits.enforce(len(self._done), limits.INCLUDED_FILES, "included files", hint)
        limits.enforce(len(self._open) + 1, limits.NESTING, "levels of `include`", hint)
        text = script_text(self.files.content(name), name)
        self._characters += len(text)
        limits.enforce(self._characters, limits.SOURCE_CHARACTERS, "included characters", hint)
        reading = Reading(replace(source_of(text, name), is_included=True))
        self._tokens += len(reading.tokens)
        limits.enforce(self._tokens, limits.SOURCE_TOKENS, "included words and symbols", hint)
        reading.read_all()
        script = reading.script()
        self.warnings += script.warnings
        declarations = [one for one in script.statements if not isinstance(one, nodes.Analysis)]
        self._open[path] = name
        expanded = self._expanded(declarations, posixpath.dirname(name.replace("\\", "/")))
        del self._open[path]
        return expanded


def _joined(folder: str, name: str) -> str:
    """A path that was written in a file in `folder`, as seen from the script."""
    return name if name.startswith("~") or Path(name).drive else posixpath.join(folder, name)


def _reading_from(folder: str, tree: Any) -> Any:
    """The tree with each path written in a `read` starting from `folder`."""
    if isinstance(tree, tuple):
        return tuple(_reading_from(folder, part) for part in tree)
    if not isinstance(tree, nodes.Node):
        return tree
    if isinstance(tree, nodes.Call) and tree.function.text.lower() == "read":
        moved = (_moved_path(folder, one) for one in tree.arguments)
        tree = replace(tree, arguments=tuple(moved))
    parts = {one.name: _reading_from(folder, getattr(tree, one.name)) for one in fields(tree)}
    return replace(tree, **parts)


def _moved_path(folder: str, argument: nodes.Argument) -> nodes.Argument:
    path = argument.value
    if isinstance(path, nodes.String) and (not argument.name or argument.name.text == "path"):
        return replace(argument, value=replace(path, value=_joined(folder, path.value)))
    return argument


def _with_one_unit(statements: list[nodes.Statement]) -> list[nodes.Statement]:
    """Keep the `unit` of one file. The others must agree, or their numbers would be misread."""
    units = [one for one in statements if isinstance(one, nodes.Unit)]
    if not units:
        return statements
    kept = min(units, key=lambda one: one.span.source.is_included)
    others = [one for one in units if one.span.source is not kept.span.source]
    wanted = ModelUnit(kept.name.text).label
    conflicts = [
        Diagnostic(
            "error",
            "wrong-unit",
            f"this file is in `{one.name.text}`, but {kept.span.source.name} is in `{wanted}`",
            "use one unit in both; or take `unit` out of this file, and give each of its numbers "
            "a unit, as in `48 hours`",
            one.span,
        )
        for one in others
        if ModelUnit(one.name.text).label != wanted
    ]
    if conflicts:
        raise ReldslError(conflicts)
    dropped = set(map(id, others))
    return [one for one in statements if id(one) not in dropped]
