"""Mistakes within a token: symbols of other languages, open quotes, misspelt numbers."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace

from reldsl.diagnostics import Diagnostic, Span
from reldsl.syntax import digit_commas
from reldsl.syntax.errors.error_site import ErrorSite, shown
from reldsl.syntax.keywords import TERMINALS
from reldsl.syntax.transitions import TRANSITION_HINT

_COMMENTS = "comments start with `#`"
_BRACKETS = "group with `( )` and write lists with `[ ]`; a statement needs no braces"
_POWERS = "write a power with `^`, as in `t^2`"
_INSTEAD = {
    "&&": "write `&` between parts that must all work, or `and` between conditions",
    "||": "write `|` between parts of which one must work, or `or` between conditions",
    "!": "write `not` before a condition, or `!=` for unequal",
    "//": _COMMENTS,
    "/*": _COMMENTS,
    "<>": "write `!=`",
    "=>": "write `>=` to compare, or `->` in a network",
    "=<": "write `<=`",
    ":=": "write `=`",
    ":": "write a run of numbers as `range(from, to, step)`, and name an argument with `=`",
    "{": _BRACKETS,
    "}": _BRACKETS,
    "\\": "a line goes on by itself inside brackets, and after an operator or a comma",
    "%": f"`%` goes right after a number, as in `5%`; {_COMMENTS}",
    "%%": "`%%reldsl` belongs on the very first line of a notebook cell, and nowhere else",
    "$": "write the name of a value from the host right after it, as in `$rate`",
    "`": 'write text in quotes, as in `"pumps.csv"`',
    "²": _POWERS,
    "³": _POWERS,
    "∞": "write `inf`",
    "√": "write `sqrt(x)`",
    "°": "write the bare number",
    "\ufffd": "a character was lost when this text was saved; type it again, and save as UTF-8",
}


def unclosed_string(site: ErrorSite) -> Diagnostic | None:
    """Report a quote that is never closed, or an apostrophe in a number."""
    token = site.token
    if token.type != "OPEN_STRING":
        return None
    if site.previous.type == "NUMBER" and re.match(r"['’]\d{3}", token.text):
        return site.report("a number cannot hold an apostrophe", "write thousands as in `10_000`")
    quote = "'" if token.text[0] in "'‘’‚" else '"'
    return site.report("this quote is never closed", f"add `{quote}` before the end of the line")


def stray_symbol(site: ErrorSite) -> Diagnostic | None:
    """Report a symbol that the language does not have, such as `&&`."""
    token = site.token
    if token.type != "STRAY" or (token.text in (":", ":=") and site.wanted & {"EQUAL", "TILDE"}):
        return None
    symbol, span = token.text, token.span
    if not symbol.isascii():
        offset = _first_foreign(span.text)
        symbol = span.text[offset]
        span = Span(span.source, span.start + offset, span.start + offset + 1)
    hint = _INSTEAD.get(symbol, "remove it; names hold only letters, digits and `_`")
    if symbol == ":" and any(one.word == "markov" for one in site.before):
        hint = TRANSITION_HINT
    message = f"{_described(symbol[:2])} has no meaning here"
    return replace(site.report(message, hint), span=span)


def comma_in_number(site: ErrorSite) -> Diagnostic | None:
    """Report a thousands comma or a decimal comma."""
    tokens = site.before + site.rest
    for position in (len(site.before), len(site.before) - 1):
        if 0 <= position < len(tokens) and digit_commas.joins_numbers(tokens, position):
            run = digit_commas.joined_numbers_at(tokens, position)
            return run.as_error() if run.as_one_number() else None
    return None


def split_number(site: ErrorSite) -> Diagnostic | None:
    """Report a number with a space in it, or with two decimal points."""
    first, second = site.previous, site.token
    if first.type != "NUMBER" or second.type != "NUMBER":
        return None
    if first.touches(second):
        hint = "write thousands as in `1_000_000`, and a run of numbers as `range(from, to, step)`"
        return site.report("a number has only one decimal point", hint)
    if re.fullmatch(r"\d{1,3} 0\d\d", f"{first.text} {second.text}"):
        return site.report("a number cannot hold a space", "write thousands as in `10_000`")
    return None


def glued_word(site: ErrorSite) -> Diagnostic | None:
    """Report a word joined to a number, as in `2t`, `100antithetic` or `2nd_pump`."""
    glued = site.ahead(1) if "NAME" in site.wanted and site.token.type == "NUMBER" else None
    if glued and glued.type == "GLUED":
        return site.report("a name cannot start with a digit", "start it with a letter or `_`")
    if site.token.type != "GLUED":
        return None
    number, word = shown(site.previous), shown(site.token)
    if word.lower() in TERMINALS:
        hint = f"put a space between them: `{number} {word}`"
    elif re.fullmatch(r"[eEkKM]|_.*|[dD]\d+", word):
        hint = "write numbers as in `1500`, `1_500` or `1.5e3`"
    else:
        hint = f"to multiply, write `{number} * {word}`"
    return site.report(f"`{number}{word}` is neither a number nor a name", hint)


def _first_foreign(word: str) -> int:
    """The place of the character that keeps `word` from being a name."""
    start = int(word.startswith("$"))
    places = range(start, len(word))
    return next((place for place in places if not f"_{word[place]}".isidentifier()), start)


def _described(symbol: str) -> str:
    if symbol == "`":
        return "a backtick"
    if symbol.isprintable() and not unicodedata.combining(symbol[0]):
        return f"`{symbol}`"
    return f"the invisible character U+{ord(symbol[0]):04X}"
