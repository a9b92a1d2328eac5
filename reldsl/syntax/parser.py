"""Parses text into a syntax tree.

A broken statement is reported and skipped, so one pass finds every error.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import lark
from lark.parsers.lalr_interactive_parser import InteractiveParser

from reldsl import cancellation, limits
from reldsl.diagnostics import Diagnostic, ReldslError, Source, Span, error
from reldsl.garbage_collection import collector_paused
from reldsl.syntax import digit_commas, nodes, statement_bounds
from reldsl.syntax.grammar import StartRule, lark_parser
from reldsl.syntax.keywords import FAULT_TREE_WORDS, TERMINALS
from reldsl.syntax.reductions import Form, Recording, Reduction, form_of
from reldsl.syntax.scanner import (
    CLOSERS,
    END_OF_TEXT,
    OPENERS,
    VALUES,
    Token,
    scan,
    source_of,
    watched,
)

_BRACKETS = OPENERS | CLOSERS
_MOST_TOKENS_IN_A_FORM = 200
_OPTION_TERMINALS = ("FLAG_OPTION", "VALUE_OPTION", "LIST_OPTION", "SWEEP")


def parse(text: str, name: str = "<script>") -> nodes.Script:
    """The tree of a script. Raises `ReldslError` with all its syntax errors."""
    return read(text, name).script()


def parse_leniently(
    text: str, name: str = "<script>"
) -> tuple[nodes.Script, list[Diagnostic], frozenset[str]]:
    """The statements that parse, the errors of the rest, and the names those seem to declare.

    Only a script too large to read, or the time limit, raises `ReldslError`.
    """
    reading = read(text, name)
    return reading.partial_script(), reading.errors, frozenset(reading.broken_names)


def parse_expression(text: str, name: str = "<expression>") -> nodes.Expression:
    """The tree of one expression, such as `5 years`."""
    reading = Reading(source_of(text, name))
    if len(reading.tokens) == 1:
        hint = "give a number, a name or a formula"
        raise error("syntax", "a value is missing", hint, reading.tokens[0].span)
    end = reading.read_one("expression", 0)
    if reading.errors:
        raise ReldslError(reading.errors)
    if reading.tokens[end].type != END_OF_TEXT:
        hint = "give one expression, on one line"
        raise error("syntax", "there is more text after the value", hint, reading.tokens[end].span)
    if reading.warnings:
        # A bare expression has nowhere to carry a warning, so it becomes an error.
        first_warning = reading.warnings[0]
        raise error(
            first_warning.code, first_warning.message, first_warning.hint, first_warning.span
        )
    expression: nodes.Expression = reading.trees[0]
    return expression


@collector_paused()
def read(text: str, name: str) -> Reading:
    """Parse all the statements of a script, collecting syntax errors without raising them."""
    reading = Reading(source_of(text, name))
    reading.read_all()
    return reading


@dataclass(eq=False, repr=False)
class Reading:
    """One pass of the parser over a source, with its trees, errors and warnings.

    `extents` holds the range of tokens of each tree.
    """

    source: Source
    trees: list[Any] = field(default_factory=list)
    extents: list[slice] = field(default_factory=list)
    errors: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)
    broken_names: set[str] = field(default_factory=set)
    _recordings: dict[Form, Recording] = field(default_factory=dict)
    _last: Reduction = field(init=False)

    def __post_init__(self) -> None:
        self.tokens, self.comments = scan(self.source)

    def script(self) -> nodes.Script:
        """The tree of the script. Raises `ReldslError` if there were syntax errors."""
        if self.errors:
            raise ReldslError(self.errors)
        return self.partial_script()

    def partial_script(self) -> nodes.Script:
        whole = Span(self.source, 0, len(self.source.text))
        warnings = tuple(self.warnings[: limits.SYNTAX_ERRORS])
        return nodes.Script(tuple(self.trees), warnings, span=whole)

    def read_all(self) -> None:
        position = 0
        while (token := self.tokens[position]).type != END_OF_TEXT:
            if len(self.errors) >= limits.SYNTAX_ERRORS:
                self._give_up(token)
                return
            position = position + 1 if token.type == "END" else self._read_statement(position)

    def _read_statement(self, start: int) -> int:
        """Like `read_one`, but repeat Lark's reductions if it has parsed this form already."""
        end = statement_bounds.earliest_end(self.tokens, start, _MOST_TOKENS_IN_A_FORM)
        if end is None:
            return self.read_one("statement", start)
        tokens = self.tokens[start:end]
        form = form_of(tokens)
        if recording := self._recordings.get(form):
            cancellation.checkpoint()
            try:
                self._keep(recording.repeat(tokens), tokens, start)
            except ReldslError:
                # Lark finds the first error, and the place at which to go on.
                return self.read_one("statement", start)
            return end
        position = self.read_one("statement", start)
        if self.extents[-1:] == [slice(start, end)] and not any(map(_depends_on_layout, tokens)):
            self._recordings[form] = Recording(tokens, self._last)
        return position

    def read_one(self, rule: StartRule, start: int) -> int:
        """Parse from token `start`, and return the position of the first token left over."""
        parser, tokens = lark_parser().parse_interactive("", start=rule), self.tokens
        feed = cast("Callable[[Token], object]", parser.parser_state.feed_token)
        position, depth = start, 0
        try:
            while True:
                if position % 1024 == 0:
                    cancellation.checkpoint()
                token, following = tokens[position], tokens[position + 1]
                if token.type == "NAME" and token.word in TERMINALS:
                    token.type = _terminal_of(parser, token, following)
                # Lark reads only a token's `type`, and hands the token itself to the AST builder.
                feed(token)
                if token.type in _BRACKETS:
                    depth += statement_bounds.depth_change(token)
                    if depth > limits.NESTING:
                        raise _too_deep(token.span)
                position += 1
                may_end = following.starts_line or following.type == "END"
                if may_end and statement_bounds.ends_before(following, token, depth):
                    break
            self._last = parser.feed_eof()
            self._keep(self._last.node, tokens[start:position], start)
        except lark.UnexpectedToken:
            return self._recover(rule, start, position, parser.accepts())
        except ReldslError as caught:
            if caught.diagnostics[0].code == "timeout":
                raise
            self.errors += caught.diagnostics
            return self._skip(start, position)
        return position

    def _keep(
        self, node: nodes.Statement | nodes.Expression, tokens: list[Token], start: int
    ) -> None:
        if len(tokens) > limits.NESTING:
            _check_depth(node)
        self.warnings += digit_commas.check(tokens)
        self.trees.append(node)
        self.extents.append(slice(start, start + len(tokens)))

    def _recover(self, rule: StartRule, start: int, position: int, wanted: set[str]) -> int:
        from reldsl.syntax.errors import ErrorSite, explain

        tokens = self.tokens
        # An open bracket or a last operator may have swallowed the statements that follow it.
        swallowed = (
            later
            for later in watched(range(start + 1, position + 1))
            if statement_bounds.looks_like_statement(tokens, later)
        )
        cut = next(swallowed, None)
        position = cut or position
        end = self._skip(start, position)
        site = ErrorSite(tokens[start:position], tokens[position:end], wanted, rule == "statement")
        self.errors.append(explain(site))
        return end

    def _skip(self, start: int, position: int) -> int:
        end = statement_bounds.next_statement(self.tokens, start, position)
        self.broken_names |= statement_bounds.declared_names(self.tokens[start:end])
        return end

    def _give_up(self, token: Token) -> None:
        message = f"stopped reading after {len(self.errors)} errors"
        hint = "check that this is a reldsl script"
        self.errors.append(Diagnostic("error", "too-many-errors", message, hint, token.span))
        # Half a script would only give false reports of undeclared names.
        self.trees.clear()


def _terminal_of(parser: InteractiveParser, token: Token, following: Token) -> str:
    """The terminal of a word that can be a keyword: that keyword if it fits here, or `NAME`."""
    keyword = TERMINALS[token.word]
    fits = keyword in parser.choices() and not _is_a_name(token, following)
    if fits and keyword in _OPTION_TERMINALS and "NAME" in parser.choices():
        fits = _starts_option_of_explain(token, following)
    return keyword if fits else "NAME"


def _depends_on_layout(token: Token) -> bool:
    """Whether spaces and line ends can decide the terminal of this word, or of the next."""
    return token.word == "explain" or (token.word == "not" and token.text != "not")


def _starts_option_of_explain(token: Token, following: Token) -> bool:
    """Whether the first word after `explain` is an option, and not a target such as `life`."""
    if following.starts_line:
        return False
    if token.word == "confidence":
        is_name = following.type == "NAME" and following.word not in TERMINALS
        return following.type == "NUMBER" or is_name
    return token.word == "one_sided" and following.word == "confidence"


def _is_a_name(token: Token, following: Token) -> bool:
    """Whether a word such as `NOT` is a name here, and not the operator.

    Only lower-case `not` is reserved: `NOT` is the operator just when an operand follows.
    """
    if token.word != "not" or token.text == "not":
        return False
    if following.starts_line or following.type not in VALUES | OPENERS:
        return True
    if following.type == "LSQB":
        return token.touches(following)
    operands = ("not", "in", "if", "include", *FAULT_TREE_WORDS)
    return following.word in TERMINALS and following.word not in operands


def _check_depth(root: nodes.Statement | nodes.Expression) -> None:
    level = [root] if isinstance(root, nodes.Expression) else nodes.expressions_in(root)
    for _ in range(limits.NESTING):
        level = [child for node in watched(level) for child in nodes.children(node)]
        if not level:
            return
    raise _too_deep(level[0].span)


def _too_deep(span: Span) -> ReldslError:
    message = f"this is nested more deeply than the limit of {limits.NESTING} levels"
    return error("limit", message, "name the inner parts with `let` or `block`", span)
