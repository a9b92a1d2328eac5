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
from reldsl.diagnostics import Diagnostic, ReldslError, Source, error, located
from reldsl.importers.script_writer import MISSION_TIME
from reldsl.importers.tree_files import ModelFile, script_of
from reldsl.syntax import nodes
from reldsl.syntax.parser import Reading
from reldsl.syntax.scanner import source_of

_TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def _model_file(raw: bytes, name: str) -> ModelFile:
    if name.lower().endswith(_TABLES):
        hint = f'write `let eq = read("{name}")`'
        raise error("wrong-type", f"`{name}` is a table, not a script", hint)
    return ModelFile.of(raw, name)


@dataclass(eq=False, repr=False)
class Includes:
    """The files that one script includes, with the warnings from parsing them."""

    files: Files
    warnings: list[Diagnostic] = field(default_factory=list)
    _done: set[Path] = field(default_factory=set)
    _open: dict[Path, str] = field(default_factory=dict)
    _from_trees: set[Source] = field(default_factory=set)
    _characters: int = 0
    _tokens: int = 0

    def expand(self, written: Sequence[nodes.Statement]) -> list[nodes.Statement]:
        """The statements with every `include` replaced. A file counts once, however often named.

        Any error here ends the compilation, since all the file's names would seem undeclared.
        """
        if not any(isinstance(one, nodes.Include) for one in written):
            return list(written)
        return _with_one_unit(self._with_one_mission_time(self._expanded(written, "")))

    def _with_one_mission_time(self, statements: list[nodes.Statement]) -> list[nodes.Statement]:
        """A script's own `mission_time` replaces the one that a fault-tree file is given."""
        lets = [
            one
            for one in statements
            if isinstance(one, nodes.Let) and one.name.text == MISSION_TIME
        ]
        given = [one for one in lets if one.span.source in self._from_trees]
        dropped = set(map(id, given if len(given) < len(lets) else given[1:]))
        return [one for one in statements if id(one) not in dropped]

    def _expanded(self, written: Sequence[nodes.Statement], folder: str) -> list[nodes.Statement]:
        statements: list[nodes.Statement] = []
        open_psa: list[ModelFile] = []
        place, span = 0, None
        for statement in written:
            if not isinstance(statement, nodes.Include):
                statements.append(_reading_from(folder, statement) if folder else statement)
                continue
            with located(statement.path.span):
                file = self._read(_joined(folder, statement.path.value))
                if file and file.format == "Open-PSA":
                    open_psa.append(file)
                    place, span = len(statements), statement.path.span
                elif file:
                    statements += self._declarations_of([file])
        if open_psa:
            # They make one model: a tree in one file often has its data in another.
            with located(span):
                statements[place:place] = self._declarations_of(open_psa)
        return statements

    def _read(self, name: str) -> ModelFile | None:
        """The file, or None if it is included already."""
        path = self.files.real_path(name)
        if path in self._open:
            circle = [*list(self._open.values())[list(self._open).index(path) :], name]
            message = f"`{name}` includes itself: {' -> '.join(circle)}"
            raise error("cycle", message, "move what the files share to a file of its own")
        if path in self._done:
            return None
        self._done.add(path)
        hint = "include fewer or smaller files"
        limits.enforce(len(self._done), limits.INCLUDED_FILES, "included files", hint)
        limits.enforce(len(self._open) + 1, limits.NESTING, "levels of `include`", hint)
        file = _model_file(self.files.content(name), name)
        self._characters += len(file.text)
        limits.enforce(self._characters, limits.SOURCE_CHARACTERS, "included characters", hint)
        return file

    def _declarations_of(self, files: Sequence[ModelFile]) -> list[nodes.Statement]:
        name, hint = files[0].name, "include fewer or smaller files"
        converted = script_of(files)
        self.warnings += converted.warnings
        self._characters += max(len(converted.text) - sum(len(file.text) for file in files), 0)
        limits.enforce(self._characters, limits.SOURCE_CHARACTERS, "included characters", hint)
        source = replace(source_of(converted.text, converted.name), is_included=True)
        if files[0].format:
            self._from_trees.add(source)
        reading = Reading(source)
        self._tokens += len(reading.tokens)
        limits.enforce(self._tokens, limits.SOURCE_TOKENS, "included words and symbols", hint)
        reading.read_all()
        script = reading.script()
        self.warnings += script.warnings
        declarations = [one for one in script.statements if not isinstance(one, nodes.Analysis)]
        path = self.files.real_path(name)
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
