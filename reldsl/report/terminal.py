"""Printing to a stream, in colour if it is a terminal, and in characters that it can take."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TextIO

from reldsl.diagnostics import Diagnostic
from reldsl.report.report import Report
from reldsl.report.text import BAR, WIDTH, Line, Piece, lines_of, plain_text

_STAND_INS = {
    BAR: "#",
    "·": "|",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "–": "-",
    "…": "...",
    "\ufffd": "?",
}
_SEVERITY_STYLES = {"error": "bold red", "warning": "bold yellow"}


def print_report(report: Report, file: TextIO) -> None:
    """Print the results, but not the diagnostics, which belong on another stream."""
    from reldsl.report.cards import cards_of

    _print(lines_of(cards_of(report), _width(file)), file)


def print_diagnostics(diagnostics: Iterable[Diagnostic], file: TextIO) -> None:
    """Print errors and warnings, each with its place and hint."""
    _print([line for diagnostic in diagnostics for line in _diagnostic_lines(diagnostic)], file)


def _diagnostic_lines(diagnostic: Diagnostic) -> Iterator[Line]:
    colour = _SEVERITY_STYLES[diagnostic.severity]
    first, *rest = str(diagnostic).split("\n")
    name, colon, message = first.partition(":")
    yield [Piece(name, colour), Piece(colon + message, "bold")]
    # After each line's gutter come the place, the script's line, the carets and the hint.
    layout = [("-->", ""), ("|", ""), ("|", colour)] if diagnostic.span else []
    for line, (edge, style) in zip(rest, [*layout, ("= hint:", "")], strict=False):
        gutter, _, text = line.partition(edge)
        yield [Piece(gutter + edge, "bold blue"), Piece(text, style)]
    yield []


def _print(lines: Sequence[Line], file: TextIO) -> None:
    if not lines:
        return
    encoding = getattr(file, "encoding", None) or "utf-8"
    lines = [[Piece(_encodable(text, encoding), style) for text, style in line] for line in lines]
    if not file.isatty():
        file.write(plain_text(lines) + "\n")
        return
    from rich.console import Console
    from rich.text import Text

    text = Text("\n").join(Text.assemble(*line) for line in lines)
    Console(file=file, force_jupyter=False).print(text, soft_wrap=True)


def _encodable(text: str, encoding: str) -> str:
    if text.isascii():
        return text
    plain = (c if c.encode(encoding, "ignore") else _STAND_INS.get(c, c) for c in text)
    return "".join(plain).encode(encoding, "backslashreplace").decode(encoding)


def _width(file: TextIO) -> int:
    try:
        return min(os.get_terminal_size(file.fileno()).columns, 2 * WIDTH) or WIDTH
    except (OSError, ValueError):
        return WIDTH
