"""What a report rests on: the script, the files that it read, and its inputs as entered."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from reldsl.compiler.external_values import Host, Written
from reldsl.data.file_access import FileRead
from reldsl.data.table import Column, Table
from reldsl.diagnostics import ReldslError, Source
from reldsl.syntax import nodes

_MOST_ITEMS = 50


class DataFile(NamedTuple):
    """A file that was read. `columns` has the header and cells of those that the script names."""

    name: str
    size: int
    sha256: str
    rows: int | None
    columns: tuple[tuple[str, tuple[str, ...]], ...]


class Input(NamedTuple):
    """One declaration as it was written, and the place where that was."""

    names: str
    text: str
    place: str


@dataclass(frozen=True)
class Provenance:
    """The script of a report, with all else that it took in, and the time when it ended."""

    name: str
    script: str
    ended: datetime
    given: Mapping[str, str]
    inputs: tuple[Input, ...]
    files: tuple[DataFile, ...]


def given_values(host: Host) -> dict[str, str]:
    """The values of `--set` or `params`, as text."""
    return {str(name): _value_text(value) for name, value in host.params.items()}


def _value_text(value: object) -> str:
    if isinstance(value, Written):
        return value.text
    if isinstance(value, str | numbers.Number | timedelta | date):
        return str(value)
    if isinstance(value, list | tuple) and len(value) <= _MOST_ITEMS:
        return f"[{', '.join(map(_value_text, value))}]"
    return f"a value of the type {type(value).__name__}, which is not repeated here"


def provenance_of(
    source: Source,
    statements: Sequence[nodes.Statement],
    given: Mapping[str, str],
    files: Sequence[FileRead],
) -> Provenance:
    """Gather the provenance of a run that has just ended, from the statements that were in use."""
    words = _column_words(statements) if any(one.table for one in files) else []
    return Provenance(
        source.name,
        source.text,
        datetime.now().astimezone(),
        given,
        tuple(one for node in statements for one in _inputs(node, source, given)),
        tuple(
            DataFile(one.name, one.size, one.sha256, one.rows, _named_columns(one.table, words))
            for one in files
        ),
    )


def _inputs(node: nodes.Statement, source: Source, given: Mapping[str, str]) -> Iterator[Input]:
    is_structure = isinstance(node, nodes.Block) and not node.settings
    if isinstance(node, nodes.Analysis | nodes.Include | nodes.Unit) or is_structure:
        return
    own = node.span.source
    place = f"line {node.span.line}" if own is source else f"{own.name}, line {node.span.line}"
    if isinstance(node, nodes.Let) and node.name.text in given:
        yield Input(node.name.text, given[node.name.text], f"given in place of {place}")
        return
    is_defined = isinstance(node, nodes.Let | nodes.Block)
    left, _, right = node.span.text.partition("=" if is_defined else "~")
    names = left.split(maxsplit=1)[-1].strip()
    yield Input(names, "\n".join(line.strip() for line in right.strip().splitlines()), place)


def _column_words(statements: Sequence[nodes.Statement]) -> list[str]:
    """All that may name a column. Other columns may be private, and stay out of the report."""
    roots = [root for node in statements for root in nodes.expressions_in(node)]
    words = []
    for node in nodes.subexpressions(*roots):
        if isinstance(node, nodes.Column):
            words.append(node.name.text)
        elif isinstance(node, nodes.Index):
            words += [one.value for one in node.indices if isinstance(one, nodes.String)]
    return list(dict.fromkeys(words))


def _named_columns(
    table: Table | None, words: Sequence[str]
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    if table is None:
        return ()
    named: dict[Column, tuple[str, ...]] = {}
    for word in words:
        with suppress(ReldslError):
            column = table.column(word)
            named[column] = column.texts()
    return tuple((one.name, named[one]) for one in table.columns if one in named)
