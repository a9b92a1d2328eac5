"""The errors for undeclared names and unknown functions, with their hints."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from itertools import islice

from reldsl.compiler import units
from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.names.predefined import CONSTANTS
from reldsl.compiler.networks import TERMINALS
from reldsl.compiler.values import quoted
from reldsl.diagnostics import ReldslError, Span, did_you_mean, error
from reldsl.model.analyses import GENERATORS
from reldsl.syntax import nodes

_MOST_CANDIDATES = 2_000

_METHODS = ("inversion", "rejection", "thinning", "composition", "minimum", "special", "polygon")
_FOREIGN_NAMES = {
    **dict.fromkeys((*GENERATORS, *_METHODS, "decreasing"), 'put it in quotes: `"{}"`'),
    **dict.fromkeys(("infinity", "never", "forever"), "infinity is `inf`"),
    **dict.fromkeys(("yes", "no", "on", "off"), "write `true` or `false`"),
    **dict.fromkeys(("hr", "hrs", "yr", "yrs"), "spell the unit out, as in `2/year`"),
    **dict.fromkeys(TERMINALS, "`in` and `out` belong in `network(in -> A -> out)`"),
    "time": "time is `t`",
}
_FOREIGN_FUNCTIONS = {
    "ln": "the natural logarithm is `log`",
    **dict.fromkeys(("length", "size", "count"), "did you mean `len`?"),
    "unreliability": "write `1 - reliability(law, time)`",
    **dict.fromkeys(("survival", "sf"), "write `reliability(law, time)`"),
    "round": "write `floor(x + 0.5)`",
    **dict.fromkeys(("pow", "power"), "write `x ^ y`"),
    **dict.fromkeys(("and", "all"), "write `A & B`, or `series(A, B)`"),
    **dict.fromkeys(("or", "any"), "write `A | B`, or `parallel(A, B)`"),
    **dict.fromkeys(("k_of_n", "kofn", "koon", "vote", "atleast"), "write `2 of (A, B, C)`"),
    **dict.fromkeys(("expo", "expon"), "did you mean `exponential`?"),
    **dict.fromkeys(("fixed", "deterministic"), "did you mean `constant`?"),
    **dict.fromkeys(("read_csv", "read_excel", "load", "csv"), "did you mean `read`?"),
    **dict.fromkeys(("mttf", "mtbf", "reliability"), "`simulate` and `exact` report it"),
}


def name(
    text: str,
    span: Span,
    declared: Iterable[str],
    statement_of: Callable[[str], nodes.Statement | None],
) -> ReldslError:
    """Make the error for an undeclared name, with a hint at what was meant."""
    if text == "system":
        hint = "say what must work, as in `system = A & B`, or name a target with `for`"
        return error("no-system", "no `system` is declared", hint, span)
    shown = quoted(text)
    hint = f"declare it with `component {shown} ~ ...` or `let {shown} = ...`"
    if text.lower() in _FOREIGN_NAMES:
        hint = _FOREIGN_NAMES[text.lower()].format(text)
    elif units.is_unit_word(text):
        hint = f"declare it, or for the unit put a number before it: `1 {text}`"
    candidates = [*CONSTANTS, "t", *islice(declared, _MOST_CANDIDATES)]
    hint = did_you_mean(text, candidates, hint)
    if text == "e":
        hint = "write `exp(x)` for e to the power x"
    numbered = re.fullmatch(r"(\D+?)_?(\d+)", shown)
    if numbered and _declares_a_list(statement_of(numbered[1])):
        hint = f"did you mean `{numbered[1]}[{numbered[2]}]`?"
    return error("undeclared-name", f"`{shown}` is not declared", hint, span)


def function(
    called: nodes.Name, declaration: nodes.Statement | None, own: Iterable[str]
) -> ReldslError:
    """Make the error for a call of what is neither a built-in nor one of the `own` functions."""
    shown = quoted(called.text)
    if _declares_a_list(declaration):
        hint = f"its items are `{shown}[1]` and so on, in square brackets"
    elif declaration:
        hint = f"`{shown}` is a name, not a function: use it without `(...)`"
    else:
        otherwise = did_you_mean(
            shown, [*BUILTINS, *islice(own, _MOST_CANDIDATES)], "`reldsl help` lists the built-ins"
        )
        hint = _FOREIGN_FUNCTIONS.get(shown.lower(), otherwise)
    return error("unknown-builtin", f"there is no built-in `{shown}`", hint, called.span)


def _declares_a_list(statement: nodes.Statement | None) -> bool:
    if isinstance(statement, nodes.Let):
        return isinstance(statement.value, nodes.List | nodes.Comprehension)
    return statement is not None and bool(nodes.declared_lists(statement))
