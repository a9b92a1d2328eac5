"""Mistakes inside an expression: brackets, units and operators."""

from __future__ import annotations

import re

from reldsl.diagnostics import Diagnostic, nearest
from reldsl.syntax.errors.error_site import ErrorSite, shown
from reldsl.syntax.keywords import OPTIONS, TERMINALS, UNIT_WORDS
from reldsl.syntax.scanner import CLOSERS, OPENERS, VALUES

_CLOSING = {"(": ")", "[": "]"}
_ABBREVIATIONS = {
    abbreviation: unit
    for unit, abbreviations in {
        "seconds": "s sec secs",
        "minutes": "min mins",
        "hours": "hr hrs",
        "days": "d",
        "weeks": "w wk wks",
        "months": "mo mos mon mth mths",
        "years": "y yr yrs",
        "FIT": "fits",
    }.items()
    for abbreviation in abbreviations.split()
}
_SEVERAL_PARTS = "join parts with `&` or `|`, and put the members after `of` in `( )`"
_SEVERAL_VALUES = {
    "system": _SEVERAL_PARTS,
    "block": _SEVERAL_PARTS,
    "phase": _SEVERAL_PARTS,
    **dict.fromkeys(("gate", "top"), "join events with `and` or `or`, or write `any(a, b)`"),
    "event": "start settings with `with`, as in `with mttr = 8 hours`",
    "component": "start settings with `with`, as in `with repair = 8 hours`",
}
_OTHER_UNITS = ("km", "mi", "mile", "miles", "cycle", "cycles", "demands", "revolutions", "starts")


def unclosed_bracket(site: ErrorSite) -> Diagnostic | None:
    """Report a bracket that is still open at the end of the statement."""
    if not (site.at_end and (bracket := site.bracket)):
        return None
    if any(token.type in CLOSERS for token in site.rest):
        return site.report("`;` ends a statement, even inside brackets", "separate values with `,`")
    message = f"this `{bracket.text}` is never closed"
    hint = f"add `{_CLOSING[bracket.text]}` where its contents end"
    return site.report(message, hint, bracket, "unclosed-bracket")


def wrong_closing_bracket(site: ErrorSite) -> Diagnostic | None:
    """Report a closing bracket that matches no opening one."""
    closer, bracket = site.token.text, site.bracket
    if site.token.type not in CLOSERS:
        return None
    if bracket is None:
        return site.report(
            f"this `{closer}` closes nothing", "remove it, or add its opening bracket"
        )
    if _CLOSING[bracket.text] == closer:
        return None
    place = f"line {bracket.span.line}, column {bracket.span.column}"
    message = f"`{closer}` cannot close the `{bracket.text}` at {place}"
    return site.report(message, f"close that with `{_CLOSING[bracket.text]}`")


def k_out_of_n(site: ErrorSite) -> Diagnostic | None:
    """Report `2 out of 3` or `2oo3`."""
    if not (site.follows_value and re.fullmatch(r"out|outof|out_of|oo\d*", site.token.word)):
        return None
    need = shown(site.previous) if site.previous.type in VALUES else "2"
    hint = f"write `{need} of (A, B, C)`, or `{need} of pump` after `component pump[3]`"
    return site.report("k out of n is written with `of` and the members", hint)


def unit_of_time(site: ErrorSite) -> Diagnostic | None:
    """Report an unknown or misspelt unit, or `per` or `percent` after a value."""
    token, word = site.token, site.token.word
    if token.type not in ("NAME", "GLUED") or not site.follows_value:
        return None
    number = shown(site.previous) if site.previous.type == "NUMBER" else ""
    if word == "per":
        period = shown(site.ahead(1)) if site.ahead(1).word in UNIT_WORDS else "year"
        return site.report("a rate is written with `/`", f"write `{number or 2}/{period}`")
    if word in ("percent", "pct"):
        return site.report("a percentage is written with `%`", f"write `{number or 5}%`")
    if not number or word in TERMINALS or site.ahead(1).type in ("LPAR", "EQUAL"):
        return None
    message = f"`{shown(token)}` is not a unit of time"
    if word in _OTHER_UNITS:
        hint = f"write `unit {word}` once, on a line of its own, and leave the numbers bare"
        return site.report(message, hint, code="unknown-unit")
    if unit := _ABBREVIATIONS.get(word) or _misspelt_unit(word):
        return site.report(message, f"write `{number} {unit}`", code="unknown-unit")
    return None


def misplaced_symbol(site: ErrorSite) -> Diagnostic | None:
    """Report a `.`, `=`, `of` or `,` that cannot stand at this place."""
    token, previous = site.token, site.previous
    if previous.type == "DOT" or (token.text.startswith(".") and previous.touches(token)):
        hint = 'write `d.hours`, or `d["Hours run"]` for any other heading'
        return site.report("`.` needs the name of a column after it", hint)
    if not site.follows_value:
        return None
    if token.type == "EQUAL":
        hint = "write `==` to compare; `name = value` belongs in a call, or after `with`"
        return site.report("`=` cannot stand inside an expression", hint)
    if token.type == "OF":
        return site.report("`of` cannot follow another `of`", "put the inner group in `( )`")
    if token.type == "COMMA" and not site.in_analysis:
        hint = _SEVERAL_VALUES.get(site.keyword, "put a list in `[ ]`")
        return site.report("only one value can stand here", hint)
    return None


def missing_operator(site: ErrorSite) -> Diagnostic | None:
    """Report two values with nothing between them."""
    token, previous = site.token, site.previous
    is_value = token.type in VALUES | OPENERS or token.text.isidentifier()
    if not (site.follows_value and is_value):
        return None
    if token.word in OPTIONS and not site.in_analysis and not site.bracket:
        hint = "options go after `simulate`, `exact` or `plot`"
        return site.report(f"`{shown(token)}` is an option of an analysis", hint)
    if token.word in UNIT_WORDS and previous.type == "UNIT_WORD":
        return site.report("a value takes only one unit", "write a rate as in `2/year`")
    if "COMMA" in site.wanted:
        hint = "put `,` between separate values, or an operator such as `*` or `&`"
    elif site.keyword in ("system", "block", "phase"):
        hint = "write `&` if both must work, or `|` if one is enough; a name cannot hold a space"
    elif site.keyword in ("gate", "top"):
        hint = "join events with `and` or `or`; other gates are calls, as in `xor(a, b)`"
    elif previous.type == "NAME" and token.type == "NUMBER":
        hint = f"put arguments in brackets, as in `{shown(previous)}({shown(token)})`"
    elif previous.type == "NUMBER" and token.type == "NAME":
        hint = "to multiply, put `*` between them; the units of time are `seconds` to `years`"
    else:
        hint = "put an operator such as `*` between them"
    return site.report(f"nothing joins `{shown(previous)}` and `{shown(token)}`", hint)


def _misspelt_unit(word: str) -> str | None:
    match = nearest(word, (*UNIT_WORDS, *OPTIONS)) if len(word) > 3 else None
    return match if match in UNIT_WORDS else None
