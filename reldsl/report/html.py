"""Cards as HTML.

Sanitisers remove style sheets and `svg` elements, so styles are inline and drawings are embedded
images. Text takes its colour from the page, and all else is translucent, so any theme suits.
"""

from __future__ import annotations

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator, Sequence
from html import escape

from reldsl.diagnostics import Diagnostic, printable
from reldsl.report import sparkline
from reldsl.report.layout_model import Card, Cell, Headline, Listing, Sparkline, Table, shortened
from reldsl.results import Chart

_RULE = "1px solid rgba(128,128,128,0.3)"
_CARD = (
    f"border:{_RULE};border-radius:8px;padding:12px 16px;margin:4px 0 10px 0;max-width:880px;"
    "font-family:system-ui,sans-serif;font-size:13px;line-height:1.4;text-align:left;overflow:auto"
)
_PANEL = "display:inline-block;vertical-align:top;margin:12px 28px 0 0"
_TABLE = "border-collapse:collapse;border:0;margin:0;font-size:13px;color:inherit;width:auto"
_CELL = "border:0;max-width:none;vertical-align:baseline;white-space:nowrap"
_QUIET = "opacity:0.7;font-size:12px"
_CODE = "font-family:monospace;font-size:12px"
_TINTS = {
    "error": "220,60,60",
    "warning": "225,160,20",
    "": "128,128,128",
    **dict.fromkeys(("best", "lowest"), "40,165,95"),
    # Neither is good or bad in itself.
    **dict.fromkeys(("higher", "lower"), "59,138,217"),
}
_BAR_PIXELS = 120
_LONGEST_TEXT = 80
_MOST_DIAGNOSTICS = 20
_UNFOLDED_ROWS = 12
_MOST_PRINTED = 200
_WIDEST_TABLE = 125
DARKEN = "filter:invert(.93) hue-rotate(180deg)"
MORE = ' class="more"'


def fragment(
    cards: Sequence[Card], diagnostics: Sequence[Diagnostic], is_whole: bool = False
) -> str:
    """The cards as HTML to embed in a page. Each diagnostic goes in the card that it is about.

    If it `is_whole`, nothing is cut short, and the page's style sheet folds long tables.
    """
    shown = diagnostics if is_whole else diagnostics[:_MOST_DIAGNOSTICS]
    owners = {one: n for n, card in reversed(list(enumerate(cards))) for one in card.diagnostics}
    # The others are of the whole script. Among several cards, they would seem to be of the first.
    general = 0 if len(cards) == 1 else None
    notices: defaultdict[int | None, str] = defaultdict(str)
    for one in shown:
        notices[owners.get(one, general)] += _diagnostic(one)
    if len(diagnostics) > len(shown):
        notices[general] += _tag("div", _QUIET, f"and {len(diagnostics) - len(shown):,} more")
    bodies = [_card(card, notices[n], is_whole) for n, card in enumerate(cards)]
    return "\n".join(framed(body) for body in (notices[None], *bodies) if body)


def framed(body: str) -> str:
    """HTML in the frame of a card."""
    # The last two classes keep MathJax away from dollar signs in users' text.
    return f'<div class="reldsl-card tex2jax_ignore mathjax_ignore" style="{_CARD}">{body}</div>'


def folded(content: str, style: str, count: int, shown: int, what: str) -> str:
    """HTML whose items after the first `shown`, which are marked `MORE`, unfold on a click."""
    if count <= shown:
        return _tag("div", style, content)
    words = f'<span class="shut">{count - shown:,} more {what}</span><span class="open">fold</span>'
    kind = "long" if count <= _MOST_PRINTED else "very-long"
    switch = f"<details><summary>{words}</summary></details>"
    return f'<div class="{kind}" style="{style}">{content}{switch}</div>'


def _card(card: Card, notices: str, is_whole: bool) -> str:
    def table(one: Table) -> str:
        return "".join(_table(part, is_whole) for part in _parts_that_fit(one))

    title = _tag("span", "font-size:15px;font-weight:600;margin-right:8px", _short(card.title))
    facts = _tag("span", _QUIET, escaped(" · ".join(card.facts)))
    # A plot has its own title.
    parts = [] if card.chart else [_tag("div", "", f"{title} {facts}")]
    if card.alert:
        parts.append(_notice("warning", _tag("b", "", escaped(card.alert))))
    if card.verdict:
        verdict = _tag("b", "", escaped(card.verdict))
        parts.append(_notice("best" if card.passed else "error", verdict))
    parts.append(notices)
    parts += [_tag("div", "", "".join(map(table, card.decisions)))] * bool(card.decisions)
    parts.append(_tag("div", "", "".join(map(_headline, card.headlines))))
    if card.chart:
        parts.append(_plot(card.chart, card.unit, card.title, is_whole))
        has_seed = card.chart.kind == "timeline"
        seeds = (fact for fact in card.facts if fact.startswith("seed ") and not has_seed)
        parts += [_tag("div", _QUIET, escaped(fact)) for fact in seeds]
    panels = [_sparkline(card.sparkline) if card.sparkline else "", *map(table, card.tables)]
    parts.append(_tag("div", "overflow:auto", "".join(panels)))
    parts += map(_listing, card.listings)
    if card.notes:
        notes = "".join(_tag("div", "", _prose(note)) for note in card.notes)
        parts.append(_tag("div", f"{_QUIET};margin-top:10px", notes))
    return "".join(parts)


def _diagnostic(diagnostic: Diagnostic) -> str:
    place = f" in line {diagnostic.line}" if diagnostic.line else ""
    body = f"<b>{diagnostic.severity.capitalize()}{place}:</b> {_prose(diagnostic.message)}"
    if diagnostic.hint:
        body += _tag("div", _QUIET, _prose(diagnostic.hint))
    return _notice(diagnostic.severity, body)


def _notice(severity: str, body: str) -> str:
    tint = _TINTS[severity]
    colours = f"border-left:3px solid rgb({tint});background-color:rgba({tint},0.12)"
    return _tag("div", f"{colours};padding:4px 10px;margin-top:8px", body)


def _headline(figure: Headline) -> str:
    value = _tag("span", "font-size:20px;font-weight:600", escaped(figure.value))
    lines = (
        _tag("div", _QUIET, _short(figure.label)),
        _tag("div", "line-height:1.2", f"{value} {_tag('span', _QUIET, _short(figure.unit))}"),
        _tag("div", _QUIET, escaped(figure.interval)),
    )
    return _tag("div", _PANEL, "".join(lines))


def _sparkline(small: Sparkline) -> str:
    drawing = sparkline.svg(small)
    if not drawing:
        return ""
    title = small.title.capitalize()
    image = _image("svg+xml", drawing.encode(), f"{title} against {small.axis}", sparkline.WIDTH)
    return _tag("div", f"{_PANEL};margin-right:16px;float:left", _title(title) + image)


def _plot(chart: Chart, unit: str | None, title: str, has_style_sheet: bool) -> str:
    from reldsl.report.plots import figures

    figure = figures.draw(chart, unit)
    width = figures.screen_width(figure)
    picture, description = figures.png(figure), f"{chart.kind} plot of {title}"
    if not figures.is_light(figure):
        return _image("png", picture, description, width)
    if has_style_sheet:
        return f'<div class="light-plot">{_image("png", picture, description, width)}</div>'
    height = round(width * figure.get_figheight() / figure.get_figwidth())
    return _image("svg+xml", _following_the_theme(picture, width, height), description, width)


def _following_the_theme(png: bytes, width: int, height: int) -> bytes:
    """A picture inside an SVG image, which alone may have a style sheet in a notebook."""
    size = f'width="{width}" height="{height}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">'
        f"<style>@media screen and (prefers-color-scheme:dark){{image{{{DARKEN}}}}}</style>"
        f'<image {size} href="data:image/png;base64,{b64encode(png).decode()}"/></svg>'
    ).encode()


def _image(kind: str, content: bytes, description: str, width: int) -> str:
    source = f"data:image/{kind};base64,{b64encode(content).decode()}"
    style = "display:block;max-width:100%;height:auto;margin:0;border-radius:4px"
    return f'<img alt="{_short(description)}" width="{width}" style="{style}" src="{source}">'


def whole_table(table: Table) -> str:
    """A table with no text cut short, folded if it is long, in several parts if it is wide."""
    return "".join(_table(part, is_whole=True) for part in _parts_that_fit(table))


def _parts_that_fit(table: Table) -> Iterator[Table]:
    """Columns that would run off the paper go on below, after the key columns again."""
    widths = [
        3
        + max(len(cell.text) + len(cell.bracketed) + len(cell.mark) for cell in column)
        + 20 * any(cell.bar is not None for cell in column)
        for column in zip(*table.rows, strict=True)
    ]
    for index, text in enumerate(table.header):
        widths[index] = max(widths[index], *(3 + len(line) for line in text.split("\n")))
    keys = list(range(max(table.keys, 1)))
    parts = [list(range(min(len(keys) + 1, len(widths))))]
    for index in range(len(keys) + 1, len(widths)):
        if sum(widths[other] for other in (*parts[-1], index)) > _WIDEST_TABLE:
            parts.append([*keys])
        parts[-1].append(index)
    for part in parts:
        yield table._replace(
            title=table.title * (part is parts[0]),
            header=[table.header[index] for index in part if table.header],
            rows=[[row[index] for index in part] for row in table.rows],
            footnote=table.footnote * (part is parts[-1]),
        )


def _table(table: Table, is_whole: bool = False) -> str:
    spans = [_span(column) for column in zip(*table.rows, strict=True)]
    rows = []
    if table.header:
        header = (_header(text, n < table.keys, spans[n]) for n, text in enumerate(table.header))
        rows.append("".join(header))
    for row in table.rows:
        cells = (_cells(cell, n < table.keys, spans[n], is_whole) for n, cell in enumerate(row))
        rows.append("".join(cells))
    is_long = is_whole and len(table.rows) > _UNFOLDED_ROWS + 4
    shown = _UNFOLDED_ROWS if is_long else len(table.rows)
    grid = _grid(rows, shown + bool(table.header), has_head=is_long and bool(table.header))
    footnote = _tag("div", f"{_QUIET};margin-top:2px;max-width:560px", _prose(table.footnote))
    return folded(_title(table.title) + grid + footnote, _PANEL, len(table.rows), shown, "rows")


def _span(column: Sequence[Cell]) -> int:
    """Texts, details and then marks or bars take a cell each, so that each lines up."""
    if any(cell.mark or cell.bar is not None for cell in column):
        return 3
    return 2 if any(cell.detail for cell in column) else 1


def _header(text: str, is_key: bool, span: int) -> str:
    side = "left" if is_key or span > 1 else "right"
    style = f"{_CELL};border-bottom:{_RULE};padding:1px 16px 2px 0;text-align:{side};{_QUIET}"
    style += ";font-weight:400;vertical-align:bottom;white-space:normal"
    words = "<br>".join(map(_short, text.split("\n")))
    return f'<th colspan="{span}" style="{style}">{words}</th>'


def _cells(cell: Cell, is_key: bool, span: int, is_whole: bool) -> str:
    text = escaped(cell.text)
    if len(cell.text) > _LONGEST_TEXT:
        lines = "<br>".join(map(escaped, cell.text.split("\n")))
        text = _tag("div", "white-space:normal", lines) if is_whole else _short(cell.text)
    elif "\n" in cell.text:
        text = "<br>".join(map(escaped, cell.text.split("\n")))
    contents = [text, _tag("span", _QUIET, escaped(cell.bracketed)), _bar_or_mark(cell)]
    sides = ["left" if is_key else "right", "left", "left"]
    gaps = [*[6] * (span - 1), 16]
    return "".join(
        _tag("td", f"{_CELL};padding:1px {gap}px 1px 0;text-align:{side}", content)
        for content, side, gap in zip(contents, sides, gaps, strict=False)
    )


def _bar_or_mark(cell: Cell) -> str:
    if cell.bar is not None:
        size = f"width:{round(_BAR_PIXELS * cell.bar)}px;height:9px"
        return (
            f'<span style="display:inline-block;{size};background-color:{sparkline.ACCENT}"></span>'
        )
    tint = _TINTS.get(cell.mark, _TINTS[""])
    style = f"background-color:rgba({tint},0.24);border-radius:4px;padding:0 5px;font-size:12px"
    return _tag("span", style, escaped(cell.mark))


def _listing(listing: Listing) -> str:
    cell = f"{_CELL};text-align:left;padding:1px 16px 1px 0"
    wide = f"{cell};{_CODE};white-space:pre-wrap"
    rows = [
        f"{_tag('td', cell, escaped(name))}{_tag('td', wide, escaped(text))}"
        if name
        else f'<td colspan="2" style="{wide}">{escaped(text)}</td>'
        for name, text in listing.lines
    ]
    return _tag(
        "div", "margin-top:12px", _title(listing.title, is_prose=True) + _grid(rows, len(rows))
    )


def _grid(rows: Sequence[str], shown: int, has_head: bool = False) -> str:
    """A table. In print, its head stands again on each page."""
    style = "border:0;background-color:transparent"
    lines = [f'<tr{MORE * (n >= shown)} style="{style}">{row}</tr>' for n, row in enumerate(rows)]
    if has_head:
        lines[0] = _tag("thead", "", lines[0])
    return _tag("table", _TABLE, "".join(lines))


def _title(text: str, is_prose: bool = False) -> str:
    return _tag(
        "div", "font-weight:600;margin-bottom:2px", _prose(text) if is_prose else escaped(text)
    )


def _tag(name: str, style: str, content: str) -> str:
    """An element around HTML. Only a table cell is worth having when it is empty."""
    if not content and name != "td":
        return ""
    return f'<{name} style="{style}">{content}</{name}>' if style else f"<{name}>{content}</{name}>"


def _prose(text: str) -> str:
    """A message, with its `script text` set as code."""
    return re.sub(r"`([^`]+)`", rf'<span style="{_CODE}">\1</span>', escaped(text))


def _short(text: str) -> str:
    return escaped(shortened(text, _LONGEST_TEXT))


def escaped(text: str) -> str:
    """Text as HTML, so that it stays text."""
    return escape(printable(text))
