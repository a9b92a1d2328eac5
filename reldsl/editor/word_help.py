"""Finds the word at a place in a script, and the manual's entry on it."""

from __future__ import annotations

from dataclasses import dataclass

from reldsl.compiler.builtins import BUILTINS
from reldsl.editor.next_words import open_statement
from reldsl.manual import keyword_help
from reldsl.manual.render import Page, help_page
from reldsl.syntax import keywords, statement_bounds
from reldsl.syntax.parser import Reading
from reldsl.syntax.scanner import Token
from reldsl.vocabulary.plot_kinds import PLOT_KINDS

_WORDS = ("NAME", "STRING", "HOST_VALUE")


@dataclass(frozen=True)
class Word:
    """A word or string of a script, with the tokens next to it in lower case."""

    token: Token
    previous: str
    following: str

    @property
    def is_value(self) -> bool:
        """Whether it can refer to a declaration. Columns, keys and kinds of plot cannot."""
        is_key = self.following == "=" and self.previous in ("(", ",", "with")
        return self.token.type == "NAME" and not is_key and self.previous not in (".", "plot")


def word_at(reading: Reading, offset: int) -> Word | None:
    """The word that the cursor is in, or at either end of."""
    tokens = reading.tokens
    for position, token in enumerate(tokens[:-1]):
        if token.span.start > offset:
            break
        if offset <= token.span.end and (token.type in _WORDS or token.text.isidentifier()):
            previous = tokens[position - 1].word if position else ""
            return Word(token, previous, tokens[position + 1].word)
    return None


def help_on(word: Word) -> Page | None:
    """The help on a statement, option, key or built-in. For a parameter, that of its built-in."""
    name, span = word.token.word, word.token.span
    if word.token.type == "UNIT_WORD" or word.previous == ".":
        return None
    if word.following == "=" and (call := help_on_call(span.source.text[: span.start])):
        return call
    if word.previous == "plot":
        return _page(name) if name in PLOT_KINDS else None
    if word.following == "=" and name in keyword_help.KEYS:
        return _page(name)
    known = (BUILTINS, keywords.STATEMENTS, keywords.OPTIONS, keyword_help.OPERATORS)
    return _page(name) if any(name in words for words in known) else None


def help_on_call(before: str) -> Page | None:
    """The help on the innermost built-in whose brackets are open at the end of `before`."""
    tokens = open_statement(before) or []
    for bracket in reversed(statement_bounds.open_brackets(tokens)):
        name = tokens[tokens.index(bracket) - 1].word
        if bracket.type == "LPAR" and name in BUILTINS:
            return _page(name)
    return None


def _page(name: str) -> Page:
    return help_page(name, "reldsl help")
