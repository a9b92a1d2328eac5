"""Gathers a script's errors and warnings, so that one pass reports them all."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import ParamSpec, TypeVar

from reldsl import limits
from reldsl.diagnostics import Diagnostic, ReldslError, Span

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_FATAL = ("timeout", "limit")
_MOST_WARNINGS_ALIKE = 10


@dataclass(eq=False, repr=False)
class ErrorLog:
    """The errors so far. Too many, or one that makes going on pointless, end the compilation."""

    found: dict[Diagnostic, None] = field(default_factory=dict)

    def add(self, error: ReldslError, span: Span | None = None) -> None:
        """Log an error, at `span` if it has no place. Raise all if compiling must stop."""
        self.found |= dict.fromkeys(one.placed(span) for one in error.diagnostics)
        is_fatal = any(one.code in _FATAL for one in error.diagnostics)
        if is_fatal or len(self.found) >= limits.SYNTAX_ERRORS:
            raise ReldslError(in_order(self.found)) from None

    def add_all(self, errors: Iterable[ReldslError]) -> bool:
        """Log the errors, and return whether there were any."""
        were_any = False
        for error in errors:
            self.add(error)
            were_any = True
        return were_any

    def attempt(
        self,
        span: Span,
        step: Callable[Arguments, Outcome],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Outcome | None:
        """What the step gives, or None if it fails. Errors without a place get `span`."""
        try:
            return step(*arguments, **named)
        except ReldslError as caught:
            self.add(caught, span)
        return None


def in_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Sort errors and warnings by their place in the script."""
    return sorted(diagnostics, key=lambda one: (one.line or 0, one.column or 0))


def abridged(warnings: Iterable[Diagnostic]) -> list[Diagnostic]:
    """One warning of a kind at each place, and only the first few of a flood."""
    by_code: dict[str, dict[Span | None, Diagnostic]] = defaultdict(dict)
    for one in warnings:
        by_code[one.code].setdefault(one.span, one)
    kept: list[Diagnostic] = []
    for alike in by_code.values():
        kept += in_order(alike.values())[:_MOST_WARNINGS_ALIKE]
        if (more := len(alike) - _MOST_WARNINGS_ALIKE) > 0:
            kept[-1] = replace(kept[-1], message=f"{kept[-1].message} (and {more:,} more like it)")
    return kept
