"""Formats a script: one statement a line, even spacing, plain characters, lower-case keywords.

It works on tokens, so comments, brackets and the writer's line breaks within a statement stay.
"""

from __future__ import annotations

import heapq
import re
from collections.abc import Iterable

from reldsl import cancellation
from reldsl.diagnostics import Diagnostic
from reldsl.syntax.keywords import UNIT_WORDS
from reldsl.syntax.parser import Reading, read
from reldsl.syntax.scanner import CLOSERS, END_OF_TEXT, OPENERS, VALUES, Token

_INDENT = "    "
_ENDS_OF_OPERANDS = VALUES | CLOSERS | {"UNIT_WORD"}


def format_script(text: str, name: str = "<script>") -> str:
    """`text` in canonical form. Raises `ReldslError` if it has syntax errors."""
    reading = read(text, name)
    reading.script()
    return _Formatter(reading).text()


class _Formatter:
    """Writes the tokens and comments of a parsed script with canonical spacing."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._firsts = {reading.tokens[extent.start] for extent in reading.extents}
        self._lasts = {reading.tokens[extent.stop - 1] for extent in reading.extents}
        # Spacing these out would hide the warning that they may be thousands commas.
        self._ambiguous_commas = _commas_in(reading.warnings)
        self._parts: list[str] = []
        self._indent = ""
        self._bracket_indents: list[str] = []
        self._in_statement = False

    def text(self) -> str:
        code = [token for token in self._reading.tokens if token.type not in ("END", END_OF_TEXT)]
        tight = self._tight_tokens(code)
        previous = None
        for token in heapq.merge(code, self._reading.comments, key=lambda each: each.span.start):
            if previous:
                self._parts.append(self._gap(previous, token, token in tight))
            self._write(token)
            previous = token
        return "".join(self._parts) + "\n" * bool(self._parts)

    def _gap(self, previous: Token, token: Token, is_tight: bool) -> str:
        breaks = token.span.source.text.count("\n", previous.span.end, token.span.start)
        if not breaks and token not in self._firsts:
            return "  " if token.type == "COMMENT" else "" if is_tight else " "
        cancellation.checkpoint()
        if not self._in_statement:
            self._indent = ""
            return "\n\n" if breaks > 1 else "\n"
        outer = self._bracket_indents[-1] if self._bracket_indents else ""
        self._indent = outer if token.type in CLOSERS else outer + _INDENT
        return "\n" + self._indent

    def _write(self, token: Token) -> None:
        self._parts.append(_spelling(token))
        if token.type in OPENERS:
            self._bracket_indents.append(self._indent)
        elif token.type in CLOSERS:
            self._bracket_indents.pop()
        if token.type != "COMMENT":
            self._in_statement = token not in self._lasts

    def _tight_tokens(self, code: list[Token]) -> set[Token]:
        """The tokens that take no space before them."""
        tight: set[Token] = set()
        for before, token, after in zip(code, code[1:], [*code[2:], *code[:1]], strict=False):
            follows_operand = before.type in _ENDS_OF_OPERANDS
            if token.type == "POWER" or (token.text == "/" and _is_period(after)):
                tight |= {token, after}
            elif token.type in OPENERS:
                tight |= {token, after} if follows_operand else {after}
            elif token.type == "DOT":
                tight |= {after} if before.type == "NUMBER" else {token, after}
            elif token.type in CLOSERS or token.type in ("COMMA", "COLON"):
                tight |= {token, after} if token.span.start in self._ambiguous_commas else {token}
            elif token.type == "SIGN" and not follows_operand:
                tight.add(after)
        return tight


def _is_period(token: Token) -> bool:
    return token.type == "NAME" and token.word in UNIT_WORDS


def _commas_in(warnings: Iterable[Diagnostic]) -> set[int]:
    spans = (warning.span for warning in warnings if warning.span)
    return {span.start + comma.start() for span in spans for comma in re.finditer(",", span.text)}


def _spelling(token: Token) -> str:
    match token.type:
        case "NAME" | "HOST_VALUE":
            return token.text
        case "COMMENT":
            return token.text.rstrip()
        case "STRING":
            content = token.text[1:-1]
            return f"'{content}'" if '"' in content else f'"{content}"'
        case "UNIT_WORD" if token.word == "fit":
            return "FIT"
    return token.word.replace(" ", "")
