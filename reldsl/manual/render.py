"""Help as plain text and as Markdown."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from reldsl.manual.entries import Entry, search, topics
from reldsl.manual.glossary import TERMS, Term

_WIDTH = 80
_BAR_IN_A_TABLE = r"\|"
_REFERENCE_OPENING = """\
<!-- Written by `python -m reldsl.manual > docs/builtins.md`. Edit the sources, not this page. -->

# Statements, options and built-ins

`reldsl help NAME`, or `%reldsl help NAME` in a notebook, shows any entry of this page. All these
names match in any case. In a call, `name=` must be given by name, `[name=]` may be left out, and
`name...` takes any number of values. Parameters listed under an entry but not in its calls are
optional, and given by name. The example of a built-in is a whole script, with made-up figures."""
_GLOSSARY_OPENING = """\
<!-- Written by `python -m reldsl.manual glossary > docs/glossary.md`. Edit the sources. -->

# Glossary

The words of reliability engineering, and how to write each in reldsl. `reldsl help WORD` finds
them too, as in `reldsl help MTBF`."""


@dataclass(frozen=True, repr=False)
class Page:
    """Help in both forms. A notebook shows the Markdown, and a terminal the text."""

    text: str
    markdown: str

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.markdown


def help_page(name: str | None, command: str) -> Page:
    """Help on `name`, or else the list of all names, which says how to call `command`."""
    if name is None:
        closing = (
            f"`{command} NAME` explains any of these. It also knows the words\n"
            "of the trade, such as MTBF, PFD and warranty."
        )
        text = "\n\n".join([*_index_text(), closing])
        return Page(text, "\n\n".join([*_index_markdown("`{}`"), closing]))
    entries, terms = search(name)
    return Page(
        "\n\n".join([*map(_text, entries), *map(_term_text, terms)]),
        "\n\n".join([*map(_markdown, entries), *map(_term_markdown, terms)]),
    )


def reference() -> str:
    """The whole of docs/builtins.md."""
    parts = [_REFERENCE_OPENING, *_index_markdown("[`{0}`](#{0})")]
    for topic, entries in topics().items():
        parts += [f"## {topic}", *(f"### {entry.name}\n\n{_markdown(entry)}" for entry in entries)]
    return "\n\n".join(parts)


def glossary() -> str:
    """The whole of docs/glossary.md."""
    rows = (
        f"| [{term.words}]({term.page}) | {_escaped(term.text).replace('|', _BAR_IN_A_TABLE)} |"
        for term in TERMS
    )
    return "\n".join([_GLOSSARY_OPENING, "", "| Word | In reldsl |", "| --- | --- |", *rows])


def _term_text(term: Term) -> str:
    lines = (_filled(term.words, ""), _filled(term.text, "  "), f"  See docs/{term.page}")
    return "\n\n".join(lines)


def _term_markdown(term: Term) -> str:
    return f"**{term.words}.** {_escaped(term.text)} See `docs/{term.page}`."


def _index_text() -> Iterator[str]:
    for topic, entries in topics().items():
        yield f"{topic}\n{_filled(', '.join(entry.name for entry in entries), '  ')}"


def _index_markdown(link: str) -> Iterator[str]:
    for topic, entries in topics().items():
        yield f"**{topic}:** {', '.join(link.format(entry.name) for entry in entries)}"


def _text(entry: Entry) -> str:
    parts = [entry.usage, *(_filled(paragraph, "  ") for paragraph in entry.text.split("\n\n"))]
    if entry.rows:
        width = max(len(name) for name, _ in entry.rows)
        rows = (_filled(meaning, f"  {name:{width}}  ") for name, meaning in entry.rows)
        parts.append("\n".join(rows))
    if entry.example:
        parts.append(f"  Example:\n{textwrap.indent(entry.example, '    ')}")
    return "\n\n".join(parts)


def _filled(text: str, lead: str) -> str:
    indents: dict[str, Any] = {"initial_indent": lead, "subsequent_indent": " " * len(lead)}
    return textwrap.fill(" ".join(text.split()), _WIDTH, break_on_hyphens=False, **indents)


def _markdown(entry: Entry) -> str:
    parts = [f"```text\n{entry.usage}\n```", _escaped(entry.text)]
    if entry.rows:
        meaning = "Takes" if entry.heading == "Parameter" else "Meaning"
        rows = [
            f"| `{name.replace(', ', '`, `')}` | {_escaped(text).replace('|', '&#124;')} |"
            for name, text in entry.rows
        ]
        parts.append("\n".join([f"| {entry.heading} | {meaning} |", "| --- | --- |", *rows]))
    if entry.example:
        parts.append(f"Example:\n\n```reldsl\n{entry.example}\n```")
    return "\n\n".join(parts)


def _escaped(text: str) -> str:
    """Outside code spans, a formula's stars and angle brackets are not markup."""
    return re.sub(r"(`[^`]*`)|([*<$])", lambda match: match[1] or f"\\{match[2]}", text)
