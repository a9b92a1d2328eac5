"""Cards as lines of styled text. Without the styles they are the plain report."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from reldsl.diagnostics import display_width, printable
from reldsl.report.layout_model import Card, Cell, Listing, Table, shortened


class Piece(NamedTuple):
    """A piece of text in one style, named as in the Rich library."""

    text: str
    style: str = ""


Line: TypeAlias = list[Piece]

WIDTH = 100
BAR = "█"
_BAR_LENGTH = 20
_LONGEST_CELL = 60
_INDENT = "  "
_GAP = "   "
_PLOT_HINT = "a picture, which a notebook shows and `--plots DIR` or `--html FILE` saves"


def plain_text(lines: Sequence[Line]) -> str:
    """The lines as one string, without styles."""
    return "\n".join("".join(piece.text for piece in line) for line in lines)


def lines_of(cards: Sequence[Card], width: int = WIDTH) -> list[Line]:
    """Lay out the cards as styled lines for a terminal that is `width` columns wide."""
    paragraphs = [part for card in cards for part in _paragraphs(card, width) if part]
    return [_trimmed(line) for paragraph in paragraphs for line in ([], *paragraph)][1:]


def _paragraphs(card: Card, width: int) -> Iterator[list[Line]]:
    title = Piece(printable(shortened(card.title, 2 * _LONGEST_CELL)), "bold cyan")
    facts = Piece(printable(f"{_INDENT}{' · '.join(card.facts)}"), "dim")
    heading = [[title, facts]] if _width([title, facts]) <= width else [[title], [facts]]
    heading += _wrapped(card.alert, width, "bold yellow")
    heading += _wrapped(card.verdict, width, "bold green" if card.passed else "bold red")
    if card.chart:
        heading += _wrapped(_PLOT_HINT, width, "dim")
    yield heading
    for table in card.decisions:
        yield _table(table, width)
    yield _headlines(card)
    for table in card.tables:
        yield _table(table, width)
    for listing in card.listings:
        yield _listing(listing, width)
    yield [line for note in card.notes for line in _wrapped(note, width, "dim", f"{_INDENT}- ")]


def _headlines(card: Card) -> list[Line]:
    figures = card.headlines
    if not figures:
        return []
    columns = [
        _padded(["", *(figure.label for figure in figures)], ""),
        _padded(["", *(figure.value for figure in figures)], "bold", right=True),
        _padded(["", *(figure.unit for figure in figures)], ""),
        _padded([card.interval_name, *(figure.interval for figure in figures)], "dim"),
    ]
    lines = [
        [Piece(_INDENT), label, Piece(_GAP), value, Piece(" "), unit, Piece(_GAP), interval]
        for label, value, unit, interval in zip(*columns, strict=True)
    ]
    return lines if any(figure.interval for figure in figures) else lines[1:]


def _table(table: Table, width: int) -> list[Line]:
    """Lay out a table. Columns that do not fit go on below, after the key columns again."""
    headers = [text.split("\n") for text in table.header or [""] * len(table.rows[0])]
    depth = max(map(len, headers)) if table.header else 0
    columns = [
        _column(["", *headers[index]][-depth:] if depth else [], cells, index < table.keys)
        for index, cells in enumerate(zip(*table.rows, strict=True))
    ]
    repeated = max(table.keys, 1)
    bands = [columns[: repeated + 1]]
    for column in columns[repeated + 1 :]:
        if sum(_width(other[0]) + len(_GAP) for other in (*bands[-1], column)) > width + 1:
            bands.append(columns[:repeated])
        bands[-1].append(column)
    lines = _wrapped(table.title, width, "bold")
    for band in bands:
        lines += [] if band is bands[0] else [[]]
        for number, cells in enumerate(zip(*band, strict=True)):
            pieces = [piece for cell in cells for piece in (Piece(_GAP), *cell)]
            if number < depth - 1 and not _trimmed(pieces):
                continue  # Only another band has a header of two lines.
            lines.append([Piece(_INDENT), *pieces[1:]])
    return lines + _wrapped(table.footnote, width, "dim")


def _column(header: Sequence[str], cells: Sequence[Cell], is_key: bool) -> list[Line]:
    """Lines of one width, in which texts, details, marks and bars each line up."""
    parts = [
        _padded([cell.text for cell in cells], "", right=not is_key),
        _padded([cell.bracketed for cell in cells], "dim"),
        _padded([cell.mark for cell in cells], "bold green"),
        _padded([BAR * round(_BAR_LENGTH * (cell.bar or 0)) for cell in cells], "cyan"),
    ]
    used = parts[:1] + [part for part in parts[1:] if part[0].text]
    lines = [
        [p for piece in row for p in (Piece(" "), piece)][1:] for row in zip(*used, strict=True)
    ]
    lines[:0] = [[Piece(printable(shortened(text, _LONGEST_CELL)), "dim")] for text in header]
    widest = max(map(_width, lines))
    fills = [Piece(" " * (widest - _width(line))) for line in lines]
    right = not is_key and len(used) == 1
    return [[f, *line] if right else [*line, f] for line, f in zip(lines, fills, strict=True)]


def _padded(texts: Sequence[str], style: str, right: bool = False) -> list[Piece]:
    shown = [printable(shortened(text, _LONGEST_CELL)) for text in texts]
    widths = [display_width(text) for text in shown]
    fills = [" " * (max(widths) - width) for width in widths]
    return [
        Piece(fill + text if right else text + fill, "dim" if text == "unclear" else style)
        for text, fill in zip(shown, fills, strict=True)
    ]


def _listing(listing: Listing, width: int) -> list[Line]:
    lines = _wrapped(listing.title, width, "bold")
    names = _padded([name for name, _ in listing.lines], "")
    for padded, (name, text) in zip(names, listing.lines, strict=True):
        lead = f"{_INDENT}{padded.text}{_GAP}" if name else _INDENT
        lines += _wrapped(text, width, "", lead, hang=0 if name else 4)
    return lines


def _wrapped(text: str, width: int, style: str, lead: str = _INDENT, hang: int = 0) -> list[Line]:
    margin = display_width(lead)
    room = max(width - margin, 30)
    parts = textwrap.wrap(
        printable(text), room, subsequent_indent=" " * hang, break_on_hyphens=False
    )
    return [[Piece((" " * margin if n else lead) + part, style)] for n, part in enumerate(parts)]


def _width(line: Line) -> int:
    return sum(display_width(piece.text) for piece in line)


def _trimmed(line: Line) -> Line:
    kept = list(line)
    while kept and not kept[-1].text.strip():
        kept.pop()
    return [*kept[:-1], kept[-1]._replace(text=kept[-1].text.rstrip())] if kept else []
