"""Mistakes in comprehensions, in the heads of functions, and in `include`."""

from __future__ import annotations

from reldsl.diagnostics import Diagnostic
from reldsl.syntax.errors.error_site import ErrorSite, shown

COMPREHENSION = "[series(item[eq.area == a]) for a in areas]"


def broken_include(site: ErrorSite) -> Diagnostic | None:
    """Report an `include` that is not followed by one path in quotes."""
    if site.keyword != "include":
        return None
    at = site.before[0] if site.at_end else site.token
    hint = 'write it as in `include "library.rel"`'
    return site.report("`include` takes the name of one file, in quotes", hint, at)


def broken_parameters(site: ErrorSite) -> Diagnostic | None:
    """Report anything but names between the brackets of `let f(...)`."""
    if site.keyword != "let" or len(site.before) < 3 or site.bracket is not site.before[2]:
        return None
    hint = "write it as in `let drive(rate, n) = ...`, and give the values in each call"
    return site.report(f"the parameters of a function are names, not `{shown(site.token)}`", hint)


def broken_comprehension(site: ErrorSite) -> Diagnostic | None:
    """Report a `for` in the wrong brackets, or one that is not followed by `name in list`."""
    if site.bracket is None or site.at_end:
        return None
    hint = f"write it as in `{COMPREHENSION}`, with `if condition` at its end to leave some out"
    inside = site.before[site.before.index(site.bracket) :]
    depth, has_for = 0, False
    for token in inside:
        depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
        has_for |= depth == 1 and token.type == "LIST_OPTION" and token.word == "for"
    if has_for and site.token.word == "for":
        hint = "put one inside the other, as in `[[f(a, b) for a in A] for b in B]`"
        return site.report("a comprehension takes one `for`", hint)
    if has_for and site.wanted in ({"NAME"}, {"IN"}) and site.previous.type != "DOT":
        return site.report("`for` needs one name, `in` and a list", hint)
    if site.token.word == "if" and site.follows_value and site.bracket.type == "LSQB":
        hint = "write `[x for x in list if x > 0]`; to choose a value, write `if(condition, a, b)`"
        return site.report("`if` stands once, at the end of a comprehension", hint)
    if site.token.word == "for" and site.ahead(2).word == "in":
        return site.report("a comprehension needs square brackets of its own", hint)
    return None
