"""Explains the errors that come from a tag written as a name: `P-101A` for `item["P-101A"]`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reldsl.compiler.tags import Tag, folded
from reldsl.diagnostics import Diagnostic, Span, listed, nearest
from reldsl.lazy import lazy_pattern
from reldsl.syntax import nodes

_WORD = lazy_pattern(r"\w+(?:[-–‐‑./]\w+)*")
_USUAL_TAG = lazy_pattern(r"(?:\d+-)?[A-Z]+-\d\w*(?:-\w+)*")
_DECLARING = lazy_pattern(r"(?i)\s*(component|block|let|random|process)\b[^=~[]*")
_IN_A_STRUCTURE = lazy_pattern(r"(?i)\s*(system|block|depend)\b|.*[&|]")
_REACH = 60
_MOST_CANDIDATES = 20_000


def with_tag_hints(
    errors: Iterable[Diagnostic], tags: Iterable[Tag], statements: Sequence[nodes.Statement]
) -> list[Diagnostic]:
    """The errors, with each that lies in a bare tag replaced by one that says how to write it."""
    known: dict[str, list[Tag]] = {}
    for tag in tags:
        known.setdefault(folded(tag.text), []).append(tag)
    # A declaration has given no tags if it failed, or is in a notebook cell that was not needed.
    owners = (one for one in statements if isinstance(one, nodes.Component))
    owner = next((one.names[0].name.text for one in owners if nodes.may_declare_tags(one)), None)
    return list(dict.fromkeys(_explained(one, known, owner) or one for one in errors))


def _explained(
    found: Diagnostic, known: dict[str, list[Tag]], owner: str | None
) -> Diagnostic | None:
    span = found.span
    if span and found.code in ("syntax", "undeclared-name", "unknown-unit", "unknown-option"):
        span = _word_at(span)
    elif found.code != "wrong-type":
        return None
    if span is None:
        return None
    word = span.text.strip("\"'")
    tags = known.get(folded(word), [])
    if found.code == "wrong-type" and not (tags and "component or block" in found.message):
        return None
    line_start = span.start - span.column + 1
    before = span.source.text[max(line_start, span.start - 10 * _REACH) : span.start]
    # Elsewhere, an undeclared `N-1` is more likely a difference.
    may_be_a_tag = found.code != "undeclared-name" or _IN_A_STRUCTURE.match(before)
    if declaring := _DECLARING.fullmatch(before):
        if declaring[1].lower() != "component" or not _USUAL_TAG.fullmatch(word):
            return None
        hint = f'write `component item["{word}"] ~ ...`, or join its parts with `_`'
    elif tags and not word.isdigit():
        hint = "write " + listed([f"`{tag}`" for tag in tags], "or")
    elif may_be_a_tag and _USUAL_TAG.fullmatch(word):
        hint = _hint_for_unknown(word, known, owner)
    else:
        return None
    message = f"`{span.text}` is not a name: a tag goes in quotes, after the name of its list"
    return Diagnostic("error", "bare-tag", message, hint, span)


def _hint_for_unknown(word: str, known: dict[str, list[Tag]], owner: str | None) -> str:
    if close := nearest(word, list(known)[:_MOST_CANDIDATES]):
        return f"did you mean `{known[close][0]}`?"
    if owner:
        return f'write `{owner}["{word}"]`'
    return f'declare `component item["{word}"] ~ ...`, and write `item["{word}"]`'


def _word_at(span: Span) -> Span | None:
    """The run of letters, digits and hyphens that the span starts in."""
    words = _WORD.finditer(span.source.text, max(span.start - _REACH, 0), span.start + _REACH)
    word = next((one for one in words if one.start() <= span.start < one.end()), None)
    return Span(span.source, *word.span()) if word else None
