"""Splits text into tokens. Scanning never fails: what fits nowhere is a `STRAY` token."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

from reldsl import cancellation, limits
from reldsl.diagnostics import Source, Span
from reldsl.syntax.keywords import UNIT_WORDS

_Item = TypeVar("_Item")

# Word processors and PDF files put these in. One character stands for one, so offsets hold.
_PLAIN_FORMS = {
    " ": "\t\v\f\xa0\u1680\u202f\u205f\u2060\u3000\ufeff"
    + "".join(map(chr, range(0x2000, 0x200C))),
    "~": "∼˜～",
    "-": "−–‐‑",
    "*": "×∗⋅",
    "/": "÷∕",
    "|": "∣",
}
_PASTED = {ord(pasted): plain for plain, forms in _PLAIN_FORMS.items() for pasted in forms}
_SPELLINGS = {"≤": "<=", "≥": ">=", "≠": "!=", "→": "->", "↔": "<->", "**": "^"}

_DIGITS = "[0-9]+(?:_[0-9]+)*"
NUMBER = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?(?: ?%)?"
# A plain pair of quotes may hold curly ones. There are no escapes, so Windows paths paste in.
STRING = r""""[^"\n]*"|'[^'\n]*'|["“”„][^"“”\n]*["“”]|['‘’‚][^'‘’\n]*['‘’]"""
QUOTES = "\"“”„'‘’‚"
# Wider than `\w`, which leaves out combining marks. `str.isidentifier` has the last word.
_WORD = rf"[^\x00-/:-@\[-^`{{-\x7f{QUOTES}≤≥≠→↔]+"

# Named as the terminals of grammar/reldsl.lark.
_SYMBOLS = {
    "COMMA": ",",
    "LPAR": "(",
    "RPAR": ")",
    "LSQB": "[",
    "RSQB": "]",
    "ARROW": "-> <->",
    "COMPARATOR": "< <= > >= == !=",
    "POWER": "^",
    "SIGN": "+ -",
    "TIMES": "* /",
    "DOT": ".",
    "EQUAL": "=",
    "TILDE": "~",
    "AMPERSAND": "&",
    "VBAR": "|",
    "END": ";",
}
_TYPES = {text: kind for kind, texts in _SYMBOLS.items() for text in texts.split()}
_OF_OTHER_LANGUAGES = r"&&|\|\||//|/\*|<>|=>|=<|:=|%%"
_PATTERNS = (
    r"[,()\[\]\n]",
    "#.*",
    NUMBER,
    rf"\$?{_WORD}",
    STRING,
    f"[{QUOTES}].*",
    _OF_OTHER_LANGUAGES,
    r"<?->|[<>=!]=|\*\*",
    ".",
)
# Groups would slow the pattern down, so `_classify` finds the type, once for each distinct text.
# A match has the spaces before its token too, so the lengths of the matches add up to offsets.
_TOKEN = re.compile(f" *+(?:{'|'.join(_PATTERNS)})")

_SHORTEN = "keep long lists of numbers in a data file, and `read` it"

_MAY_NEED_ADJUSTING = frozenset({"STRING", "COMMENT", "STRAY"})

END_OF_TEXT = "$END"
OPENERS = frozenset({"LPAR", "LSQB"})
CLOSERS = frozenset({"RPAR", "RSQB"})
VALUES = frozenset({"NAME", "NUMBER", "STRING", "HOST_VALUE"})
OPERATORS = frozenset(
    {"ARROW", "OR", "AND", "NOT", "COMPARATOR", "VBAR", "AMPERSAND", "OF", "SIGN", "TIMES", "POWER"}
)


@dataclass(slots=True, eq=False)
class Token:
    """A word, number or symbol of a script.

    `text` is the plain form, and `word` is that in lower case, for comparing with keywords.
    Every word is a `NAME` until the parser finds it a keyword.
    """

    type: str
    text: str
    word: str
    span: Span
    starts_line: bool

    def touches(self, following: Token) -> bool:
        """Whether `following` comes right after this token, with no space between."""
        return self.span.end == following.span.start


def source_of(text: str, name: str) -> Source:
    """Make a `Source` from `text`, with plain line ends and no byte order mark."""
    limits.enforce(
        len(text),
        limits.SOURCE_CHARACTERS,
        "characters of script",
        _SHORTEN,
    )
    for line_end in ("\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    return Source(text.removeprefix("\ufeff"), name)


def scan(source: Source) -> tuple[list[Token], list[Token]]:
    """The tokens of the code, closed by `END_OF_TEXT`, and the comments."""
    plain = source.text.translate(_PASTED).rstrip(" ")
    if len(plain) > limits.SOURCE_TOKENS:
        # Counting is far cheaper than keeping, at 200 bytes a token.
        count = sum(1 for _ in watched(_TOKEN.finditer(plain)))
        limits.enforce(count, limits.SOURCE_TOKENS, "words and symbols", _SHORTEN)
    code: list[Token] = []
    comments: list[Token] = []
    known: dict[str, tuple[str, str, str, int]] = {}
    starts_line, kind, end = True, "NEWLINE", 0
    for piece in watched(_TOKEN.findall(plain)):
        if piece not in known:
            written = piece.lstrip(" ")
            known[piece] = *_classify(written), len(written)
        previous, (kind, text, word, length) = kind, known[piece]
        end += len(piece)
        if kind == "NEWLINE":
            starts_line = True
            continue
        token = Token(kind, text, word, Span(source, end - length, end), starts_line)
        if kind in _MAY_NEED_ADJUSTING or (previous == "NUMBER" and kind == "NAME"):
            _adjust(token, previous, code)
        (comments if kind == "COMMENT" else code).append(token)
        starts_line = False
    size = len(source.text)
    code.append(Token(END_OF_TEXT, "", "", Span(source, size, size), starts_line=True))
    return code, comments


def watched(items: Iterable[_Item]) -> Iterator[_Item]:
    """Yield the items, and check now and then for cancellation or a timeout."""
    return chain.from_iterable(_stretches(iter(items)))


def _stretches(items: Iterator[_Item]) -> Iterator[Iterable[_Item]]:
    for first in items:
        cancellation.checkpoint()
        yield (first,)
        yield islice(items, 4095)


def _adjust(token: Token, previous: str, code: list[Token]) -> None:
    """Correct a token whose text or type depends on its place. `previous` is a type."""
    if token.type in ("STRING", "COMMENT"):
        token.text = token.span.text
        token.word = token.text.lower()
    elif token.type == "NAME" and previous == "NUMBER" and _is_glued(code[-1], token):
        token.type = "GLUED"
    elif token.text == ":" and len(code) > 2 and code[-2].type == "ARROW":
        token.type = "COLON"  # Only a transition has one. Any other is a mistake.


def _is_glued(number: Token, name: Token) -> bool:
    """Whether a word touches the number before it. Only a unit may, as in `48h`."""
    return number.touches(name) and name.word not in UNIT_WORDS


def _classify(text: str) -> tuple[str, str, str]:
    """The type of a token, its plain form, and that in lower case."""
    if text.isascii() and text.isidentifier():
        return "NAME", text, text.lower()
    text = _SPELLINGS.get(text, text)
    if text in _TYPES:
        kind = _TYPES[text]
    elif text[0] in ".0123456789":
        kind = "NUMBER"
    elif text[0] in QUOTES:
        kind = "STRING" if re.match(STRING, text) else "OPEN_STRING"
    elif text[0] in "#\n":
        kind = "NEWLINE" if text == "\n" else "COMMENT"
    else:
        text = unicodedata.normalize("NFC", text)
        kind = "HOST_VALUE" if text[0] == "$" else "NAME"
        kind = kind if text.removeprefix("$").isidentifier() else "STRAY"
    return kind, text, text.lower()
