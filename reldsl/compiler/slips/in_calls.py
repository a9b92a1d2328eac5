"""Runs the checks for slips on each call of a built-in."""

from __future__ import annotations

from reldsl.compiler.context import Context
from reldsl.compiler.evaluation.binding import Bound
from reldsl.compiler.slips.hidden_units import warn_of_one_per_h
from reldsl.compiler.slips.lognormals import (
    check_lognormal,
    follow_lognormals,
    warn_of_long_outages,
)
from reldsl.compiler.slips.mixed_units import warn_of_mixed_arguments
from reldsl.compiler.slips.survival import warn_of_random_survivor
from reldsl.diagnostics import Span
from reldsl.syntax.keywords import STATEMENTS

_AGE_PARAMETERS = {"residual": "age", "renewal": "ages"}
CHECKED_FOR_EACH = frozenset({"lognormal", *_AGE_PARAMETERS})
"""The built-ins whose numbers `check_result` looks at."""


def check_arguments(name: str, bound: Bound, context: Context) -> None:
    """Check a call as it was written, with its lists whole."""
    # The settings after `with` are separate matters: `repair = 8, replace_every = 10 years`.
    if name not in STATEMENTS:
        warn_of_mixed_arguments(name, bound, context)
    warn_of_one_per_h(bound, context)


def check_result(name: str, bound: Bound, made: object, span: Span, context: Context) -> None:
    """Check a call for one item of its lists. `made` is what the built-in gave."""
    if name == "lognormal":
        check_lognormal(made, bound, span, context)
    elif context.laws.unnamed_lognormals:
        warn_of_long_outages(bound, context)
        follow_lognormals(made, bound, context)
    if name in _AGE_PARAMETERS:
        given = {parameter.name: arguments[0] for parameter, arguments in bound.items()}
        if age := given.get(_AGE_PARAMETERS[name]):
            warn_of_random_survivor(given["law"].value, age.value, age.span, context)
