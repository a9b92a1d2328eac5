"""Errors and warnings, their places in a script, and helpers for wording them."""

from __future__ import annotations

import bisect
import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from reldsl.lazy import lazy

Severity = Literal["error", "warning"]

_EXCERPT_WIDTH = 100


@dataclass(frozen=True, eq=False)
class Source:
    """A script's text, with "\\n" line ends, and the name that messages give it."""

    text: str = field(repr=False)
    name: str = "<script>"
    is_included: bool = False

    @lazy
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


# Never changed, but not `frozen`, which would triple the cost of making one for each token.
@dataclass(unsafe_hash=True, slots=True)
class Span:
    """The characters from `start` up to `end` of a source. Lines and columns count from 1."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        """The line on which the span starts."""
        return bisect.bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        """The column at which the span starts."""
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        """The source text that the span covers."""
        return self.source.text[self.start : self.end]

    def excerpt(self) -> tuple[str, str]:
        """The span's first line, cut to a readable width, and the carets that go under it."""
        line = self.source.text[self.start - self.column + 1 :].partition("\n")[0]
        before, after = line[: self.column - 1], line[self.column - 1 :]
        if len(line) > _EXCERPT_WIDTH and len(before) > _EXCERPT_WIDTH // 2:
            before = "..." + before[-_EXCERPT_WIDTH // 2 :]
        room = max(_EXCERPT_WIDTH - len(before), 1)
        marked = after[: min(self.end - self.start, room)]
        if len(after) > room:
            after = after[:room] + "..."
        carets = " " * display_width(before) + "^" * max(display_width(marked), 1)
        return printable(before + after), carets


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """One error or warning. `code` is stable; `message` and `hint` are for people."""

    severity: Severity
    code: str
    message: str
    hint: str | None = None
    span: Span | None = None

    @property
    def line(self) -> int | None:
        """The line in the script, counted from 1, or None if it has no place."""
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """The column in the script, counted from 1, or None if it has no place."""
        return self.span.column if self.span else None

    def placed(self, span: Span | None) -> Diagnostic:
        """This diagnostic at `span`, unless it already has a place."""
        return self if self.span else replace(self, span=span)

    def to_dict(self) -> dict[str, str | int | None]:
        """The diagnostic as it stands in a JSON report. In an included file, it has a `file`."""
        fields = ("severity", "code", "message", "hint", "line", "column")
        source = self.span.source if self.span else None
        file = {"file": source.name} if source and source.is_included else {}
        return {name: getattr(self, name) for name in fields} | file

    def __str__(self) -> str:
        lines = [printable(f"{self.severity}[{self.code}]: {self.message}")]
        margin = " " * len(str(self.line or ""))
        if self.span:
            text, carets = self.span.excerpt()
            lines += [
                f"{margin}--> {printable(self.span.source.name)}:{self.line}:{self.column}",
                f"{self.line} | {text}",
                f"{margin} | {carets}",
            ]
        if self.hint:
            lines.append(f"{margin} = hint: {printable(self.hint)}")
        return "\n".join(lines)


class ReldslError(Exception):
    """An error in a model or its data. `diagnostics` holds all that was found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))

    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a Python traceback."""
        return str(self).split("\n")


def error(
    code: str, message: str, hint: str | None = None, span: Span | None = None
) -> ReldslError:
    """An exception with one error diagnostic, for the caller to raise."""
    return ReldslError([Diagnostic("error", code, message, hint, span)])


def warning(
    code: str, message: str, hint: str | None = None, span: Span | None = None
) -> Diagnostic:
    """A diagnostic with the severity of a warning."""
    return Diagnostic("warning", code, message, hint, span)


def conflict(first: str, second: str, hint: str, span: Span | None = None) -> ReldslError:
    """The error for two features that do not combine."""
    return error("does-not-combine", f"{first} does not combine with {second}", hint, span)


@contextmanager
def located(span: Span | None) -> Iterator[None]:
    """Give a place to errors from code that knows nothing of the script."""
    try:
        yield
    except ReldslError as caught:
        caught.diagnostics[:] = [diagnostic.placed(span) for diagnostic in caught.diagnostics]
        raise


def nearest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` is most likely a misspelling of."""
    by_lower_case = {candidate.lower(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str], otherwise: str) -> str:
    """A hint that names the nearest candidate, or `otherwise` if none is near."""
    match = nearest(word, candidates)
    return f"did you mean `{match}`?" if match else otherwise


def listed(words: Sequence[str], last: str = "and", most: int = 8) -> str:
    """Join words as `a, b and c`, cut short when there are many."""
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def clipped(text: str, longest: int) -> str:
    """The first `longest` characters, and dots if there are more."""
    return text if len(text) <= longest else f"{text[:longest]}..."


def on_one_line(text: str, longest: int) -> str:
    """The start of a user's text, with its white space closed up, to quote in a message."""
    return clipped(" ".join(text[: 10 * longest].split()), longest)


def printable(text: str) -> str:
    """`text` without control characters, which a terminal would obey and not show."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "\ufffd", text.replace("\t", " "))


def display_width(text: str) -> int:
    """The number of terminal columns that the text takes."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)
