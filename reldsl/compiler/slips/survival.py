"""Warns where survival to an age would tell something about a random parameter of the law."""

from __future__ import annotations

from reldsl.compiler.context import Context
from reldsl.compiler.values import Numeric, Value, spread
from reldsl.diagnostics import Span, listed
from reldsl.formulas.random_parameters import Deferred


def warn_of_random_survivor(law: object, age: Value, span: Span, context: Context) -> None:
    """Check a law that is conditioned on survival to `age`, which may be a list."""
    if not isinstance(law, Deferred):
        return
    # Names with `@` are a fit's own, and its data hold the survivors already.
    names = [f"`{name}`" for name in law.variables if "@" not in name]
    if names and any(isinstance(one, Numeric) and one.value != 0 for one in spread([age])):
        message = (
            f"{listed(names)} {'are' if names[1:] else 'is'} drawn as for a new unit, although "
            "surviving to this age makes the values that give a long life more likely"
        )
        hint = (
            "write the law as a `mixture`, which takes the age into account; "
            "or give the random value the law that it has among the survivors"
        )
        context.warn("random-with-age", message, hint, span)
