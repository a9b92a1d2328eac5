"""What a report rests on: the script, the files that it read, and its inputs as entered."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import NamedTuple

from reldsl.compiler.entered_inputs import EnteredInputs
from reldsl.compiler.external_values import Host, Written
from reldsl.data.file_access import FileRead
from reldsl.data.table import Column, Table
from reldsl.diagnostics import ReldslError, Source
from reldsl.model.as_written import EnteredInput
from reldsl.syntax import nodes

_MOST_ITEMS = 50


class DataFile(NamedTuple):
    """A file that was read. `columns` has the header and cells of those that the script names."""

    name: str
    size: int
    sha256: str
    rows: int | None
    columns: tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Provenance:
    """The script of a report, with all else that it took in, and the time when it ended."""

    name: str
    script: str
    ended: datetime
    given: Mapping[str, str]
    inputs: tuple[EnteredInput, ...]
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
    entered: EnteredInputs,
    files: Sequence[FileRead],
) -> Provenance:
    """Gather the provenance of a run that has just ended, from the statements that were in use."""
    words = _column_words(statements) if any(one.table for one in files) else []
    return Provenance(
        source.name,
        source.text,
        datetime.now().astimezone(),
        entered.given,
        tuple(entered.by_position.values()),
        tuple(
            DataFile(one.name, one.size, one.sha256, one.rows, _named_columns(one.table, words))
            for one in files
        ),
    )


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
