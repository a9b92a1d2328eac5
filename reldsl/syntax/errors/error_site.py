"""The place of a syntax error, with the tokens around it."""

from __future__ import annotations

from dataclasses import dataclass

from reldsl.diagnostics import Diagnostic, Span, clipped
from reldsl.lazy import lazy
from reldsl.syntax import statement_bounds
from reldsl.syntax.keywords import ANALYSES, DECLARATIONS
from reldsl.syntax.scanner import CLOSERS, END_OF_TEXT, VALUES, Token

_LONGEST_QUOTE = 40


@dataclass(frozen=True)
class ErrorSite:
    """A statement, split where it went wrong, and the terminals that could have come there."""

    before: list[Token]
    rest: list[Token]
    wanted: set[str]
    is_statement: bool

    @property
    def token(self) -> Token:
        """The token that the parser refused."""
        return self.ahead(0)

    @property
    def previous(self) -> Token:
        """The last token that the parser accepted, or an end marker if there is none."""
        return self.before[-1] if self.before else self._end

    @property
    def at_end(self) -> bool:
        """Whether the error is at the end of the statement."""
        return self.token.type in ("END", END_OF_TEXT)

    @property
    def keyword(self) -> str:
        """The word that starts the statement, if there is one."""
        return self.before[0].word if self.before and self.is_statement else ""

    @property
    def in_analysis(self) -> bool:
        """Whether the statement is an analysis."""
        return self.keyword in ANALYSES

    @property
    def follows_value(self) -> bool:
        """Whether an operand came last, as against an operator or a name being declared."""
        if self.previous.type not in {*VALUES, *CLOSERS, "UNIT_WORD"} or self.wanted == {"EQUAL"}:
            return False
        return not self.in_head and not (self.keyword == "plot" and len(self.before) == 2)

    @property
    def in_head(self) -> bool:
        """Whether a declaration has yet to reach its `=` or `~`."""
        if self.keyword not in DECLARATIONS or self.bracket:
            return False
        return not any(token.type in ("EQUAL", "TILDE") for token in self.before)

    @lazy
    def bracket(self) -> Token | None:
        """The innermost bracket that is still open."""
        brackets = statement_bounds.open_brackets(self.before)
        return brackets[-1] if brackets else None

    def ahead(self, steps: int) -> Token:
        """The token `steps` after the refused one, or an end marker."""
        return self.rest[steps] if steps < len(self.rest) else self._end

    def report(
        self, message: str, hint: str, at: Token | None = None, code: str = "syntax"
    ) -> Diagnostic:
        """Make an error that points to the token `at`, or else to the refused token."""
        return Diagnostic("error", code, message, hint, (at or self.token).span)

    @lazy
    def _end(self) -> Token:
        last = (self.rest or self.before)[-1].span
        return Token(END_OF_TEXT, "", "", Span(last.source, last.end, last.end), starts_line=False)


def shown(token: Token) -> str:
    """The token as the user wrote it, cut short if it is long."""
    return clipped(token.span.text, _LONGEST_QUOTE)
