"""Cards as HTML.

Sanitisers remove style sheets and `svg` elements, so styles are inline and drawings are embedded
images. Text takes its colour from the page, and all else is translucent, so any theme suits.
"""

from __future__ import annotations

import re
from base64 import b64encode
from collections.abc import Sequence
from html import escape

from reldsl.diagnostics import Diagnostic, listed, printable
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


def page(cards: Sequence[Card], diagnostics: Sequence[Diagnostic]) -> str:
    """A complete HTML document with the cards and diagnostics."""
    names = listed(list(dict.fromkeys(card.title for card in cards)), most=3)
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f"<title>{_escaped(shortened(names, _LONGEST_TEXT) or 'reldsl')}</title></head>\n"
        '<body style="max-width:914px;margin:24px auto;padding:0 12px">\n'
        f"{fragment(cards, diagnostics)}\n</body></html>\n"
    )


def fragment(cards: Sequence[Card], diagnostics: Sequence[Diagnostic]) -> str:
    """The cards as HTML to embed in a page. The diagnostics go in the first card."""
    notices = "".join(map(_diagnostic, diagnostics[:_MOST_DIAGNOSTICS]))
    if len(diagnostics) > _MOST_DIAGNOSTICS:
        notices += _tag("div", _QUIET, f"and {len(diagnostics) - _MOST_DIAGNOSTICS:,} more")
    bodies = [_card(card, "" if n else notices) for n, card in enumerate(cards)] or [notices]
    # The last two classes keep MathJax away from dollar signs in users' text.
    classes = "reldsl-card tex2jax_ignore mathjax_ignore"
    return "\n".join(f'<div class="{classes}" style="{_CARD}">{b}</div>' for b in bodies if b)


def _card(card: Card, notices: str) -> str:
    title = _tag("span", "font-size:15px;font-weight:600;margin-right:8px", _short(card.title))
    parts = [_tag("div", "", f"{title} {_tag('span', _QUIET, _escaped(' · '.join(card.facts)))}")]
    if card.alert:
        parts.append(_notice("warning", _tag("b", "", _escaped(card.alert))))
    if card.verdict:
        verdict = _tag("b", "", _escaped(card.verdict))
        parts.append(_notice("best" if card.passed else "error", verdict))
    parts.append(notices)
    parts += [_tag("div", "", "".join(map(_table, card.decisions)))] * bool(card.decisions)
    parts.append(_tag("div", "", "".join(map(_headline, card.headlines))))
    if card.chart:
        parts.append(_plot(card.chart, card.unit, card.title))
    panels = [_sparkline(card.sparkline) if card.sparkline else "", *map(_table, card.tables)]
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
    value = _tag("span", "font-size:20px;font-weight:600", _escaped(figure.value))
    lines = (
        _tag("div", _QUIET, _short(figure.label)),
        _tag("div", "line-height:1.2", f"{value} {_tag('span', _QUIET, _short(figure.unit))}"),
        _tag("div", _QUIET, _escaped(figure.interval)),
    )
    return _tag("div", _PANEL, "".join(lines))


def _sparkline(small: Sparkline) -> str:
    drawing = sparkline.svg(small)
    if not drawing:
        return ""
    title = small.title.capitalize()
    image = _image("svg+xml", drawing.encode(), f"{title} against {small.axis}", sparkline.WIDTH)
    return _tag("div", f"{_PANEL};float:left", _title(title) + image)


def _plot(chart: Chart, unit: str | None, title: str) -> str:
    from reldsl.report.plots import figures

    figure = figures.draw(chart, unit)
    width = figures.screen_width(figure)
    image = _image("png", figures.png(figure), f"{chart.kind} plot of {title}", width)
    return _tag("div", "margin-top:8px", image)


def _image(kind: str, content: bytes, description: str, width: int) -> str:
    source = f"data:image/{kind};base64,{b64encode(content).decode()}"
    style = "display:block;max-width:100%;height:auto;margin:0;border-radius:4px"
    return f'<img alt="{_short(description)}" width="{width}" style="{style}" src="{source}">'


def _table(table: Table) -> str:
    spans = [_span(column) for column in zip(*table.rows, strict=True)]
    rows = []
    if table.header:
        header = (_header(text, n < table.keys, spans[n]) for n, text in enumerate(table.header))
        rows.append("".join(header))
    for row in table.rows:
        rows.append("".join(_cells(cell, n < table.keys, spans[n]) for n, cell in enumerate(row)))
    footnote = _tag("div", f"{_QUIET};margin-top:2px", _escaped(table.footnote))
    return _tag("div", _PANEL, _title(table.title) + _grid(rows) + footnote)


def _span(column: Sequence[Cell]) -> int:
    """Texts, details and then marks or bars take a cell each, so that each lines up."""
    if any(cell.mark or cell.bar is not None for cell in column):
        return 3
    return 2 if any(cell.detail for cell in column) else 1


def _header(text: str, is_key: bool, span: int) -> str:
    side = "left" if is_key or span > 1 else "right"
    style = f"{_CELL};border-bottom:{_RULE};padding:1px 16px 2px 0;text-align:{side};{_QUIET}"
    style += ";font-weight:400;vertical-align:bottom"
    words = "<br>".join(map(_short, text.split("\n")))
    return f'<th colspan="{span}" style="{style}">{words}</th>'


def _cells(cell: Cell, is_key: bool, span: int) -> str:
    contents = [_short(cell.text), _tag("span", _QUIET, _escaped(cell.detail)), _bar_or_mark(cell)]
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
    return _tag("span", style, _escaped(cell.mark))


def _listing(listing: Listing) -> str:
    cell = f"{_CELL};text-align:left;padding:1px 16px 1px 0"
    wide = f"{cell};{_CODE};white-space:pre-wrap"
    rows = [
        f"{_tag('td', cell, _escaped(name))}{_tag('td', wide, _escaped(text))}"
        if name
        else f'<td colspan="2" style="{wide}">{_escaped(text)}</td>'
        for name, text in listing.lines
    ]
    return _tag("div", "margin-top:12px", _title(listing.title) + _grid(rows))


def _grid(rows: Sequence[str]) -> str:
    body = "".join(_tag("tr", "border:0;background-color:transparent", row) for row in rows)
    return _tag("table", _TABLE, body)


def _title(text: str) -> str:
    return _tag("div", "font-weight:600;margin-bottom:2px", _escaped(text))


def _tag(name: str, style: str, content: str) -> str:
    """An element around HTML. Only a table cell is worth having when it is empty."""
    if not content and name != "td":
        return ""
    return f'<{name} style="{style}">{content}</{name}>' if style else f"<{name}>{content}</{name}>"


def _prose(text: str) -> str:
    """A message, with its `script text` set as code."""
    return re.sub(r"`([^`]+)`", rf'<span style="{_CODE}">\1</span>', _escaped(text))


def _short(text: str) -> str:
    return _escaped(shortened(text, _LONGEST_TEXT))


def _escaped(text: str) -> str:
    return escape(printable(text))
