"""Finds where statements start and end, also in scripts with syntax errors."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.diagnostics import nearest
from reldsl.syntax.keywords import ANALYSES, STATEMENTS
from reldsl.syntax.scanner import CLOSERS, END_OF_TEXT, OPENERS, OPERATORS, Token, watched

LEAVE_LINE_OPEN = OPERATORS | {"COMMA", "EQUAL", "TILDE", "WITH"}
_DEPTH_CHANGES = dict.fromkeys(OPENERS, 1) | dict.fromkeys(CLOSERS, -1)
_CARRY_LINE_ON = ("&", "|", "with", "sweep", "require", "minimize", "maximize")


def ends_before(token: Token, previous: Token, depth: int) -> bool:
    """Whether a statement that is `depth` brackets deep ends between the two tokens."""
    if token.type in ("END", END_OF_TEXT):
        return True
    if not token.starts_line or depth > 0:
        return False
    return previous.type not in LEAVE_LINE_OPEN and token.word not in _CARRY_LINE_ON


def earliest_end(tokens: Sequence[Token], start: int, most: int) -> int | None:
    """Where the statement at `start` ends, unless a keyword such as `or` leaves that line open.

    It is None if the statement has more than `most` tokens.
    """
    depth, token = 0, tokens[start]
    for position in range(start + 1, start + most + 1):
        following = tokens[position]
        if token.type in _DEPTH_CHANGES:
            depth += _DEPTH_CHANGES[token.type]
        if (following.starts_line or following.type == "END") and ends_before(
            following, token, depth
        ):
            return position
        token = following
    return None


def depth_change(token: Token) -> int:
    """1 for an opening bracket, -1 for a closing one, and 0 for any other token."""
    return _DEPTH_CHANGES.get(token.type, 0)


def open_brackets(tokens: Sequence[Token]) -> list[Token]:
    """The brackets that `tokens` leave open, outermost first."""
    brackets: list[Token] = []
    for token in watched(tokens):
        if token.type in OPENERS:
            brackets.append(token)
        elif token.type in CLOSERS and brackets:
            brackets.pop()
    return brackets


def looks_like_statement(tokens: Sequence[Token], position: int) -> bool:
    """Whether a new statement seems to start here, whatever was left open before it."""
    token = tokens[position]
    if token.type == END_OF_TEXT:
        return True
    if token.word not in STATEMENTS or not (token.starts_line or tokens[position - 1].text == ";"):
        return False
    following = tokens[position + 1]
    if token.word in ("system", "top"):
        return following.type == "EQUAL"
    if token.word == "include":
        return following.type == "STRING"
    if following.starts_line or following.type == "END":
        return token.word in ANALYSES
    return following.text.isidentifier() or following.type in ("NUMBER", "HOST_VALUE")


def next_statement(tokens: Sequence[Token], start: int, error_position: int) -> int:
    """The position at which to go on reading after an error in the statement at `start`."""
    depth = len(open_brackets(tokens[start:error_position]))
    for position in watched(range(error_position, len(tokens))):
        token, previous = tokens[position], tokens[position - 1]
        has_ended = depth <= 0 and ends_before(token, previous, depth)
        if position > start and (has_ended or looks_like_statement(tokens, position)):
            break
        depth += depth_change(token)
    return position


def declared_names(tokens: Sequence[Token]) -> set[str]:
    """The names that a broken statement was probably meant to declare."""
    first = tokens[0]
    if first.word in (*ANALYSES, "depend", "unit", "include"):
        return set()
    names = {"system"} if nearest(first.word, ["system"]) else set()
    if first.type == "NAME":
        # A glued keyword, as in `componentA`.
        names |= {first.text[len(word) :] for word in STATEMENTS if first.word.startswith(word)}
    depth = 0
    for token in watched(tokens):
        if token.text in ("=", "~", ":", ":=", "==") and depth <= 0:
            break
        if token.type == "NAME" and depth <= 0:
            names.add(token.text)
        depth += depth_change(token)
    return names - {""}
