"""Mistakes in the frame of a statement: its first word, its `=` or `~`, and its options."""

from __future__ import annotations

from reldsl.diagnostics import Diagnostic, did_you_mean, listed, nearest
from reldsl.syntax.errors.error_site import ErrorSite, shown
from reldsl.syntax.keywords import DECLARATIONS, OPTIONS, STATEMENTS
from reldsl.syntax.scanner import OPENERS, OPERATORS, VALUES, Token
from reldsl.syntax.statement_bounds import LEAVE_LINE_OPEN
from reldsl.vocabulary import analysis_options

_EXAMPLES = {
    "unit": "unit hours",
    "let": "let rate = 0.001",
    "component": "component pump ~ weibull(9000, 1.8)",
    "block": "block cooling = fan | pump",
    "system": "system = valve & pump",
    "event": "event leak ~ exponential(1e-5)",
    "gate": "gate blind = at_least(2, sensor)",
    "top": "top = burst or (leak and blind)",
    "phase": "phase launch = bus & engine with duration = 0.5 h",
    "random": "random stress ~ normal(100, 15)",
    "uncertain": "uncertain rate ~ lognormal(median = 1e-5, error_factor = 3)",
    "process": "process shocks ~ hpp(0.1)",
    "depend": "depend A, B ~ gaussian(0.5)",
    "simulate": "simulate 1e5 for pump at 1000",
    "exact": "exact for pump at 1000",
    "explain": "explain pump",
    "plot": "plot reliability for pump",
    "with": "with repair = 8 hours, age = 1 year",
    **{
        name: option.example or option.usage
        for name, option in analysis_options.OPTIONS.items()
        if option.form != "flag"
    },
}
_BINDERS = ("=", "~", ":", ":=", "==", "<")
_JOINERS = OPERATORS | OPENERS | {"COMMA"}
_TAKE_VALUES = ("LIST_OPTION", "VALUE_OPTION", "SWEEP")


def unknown_start(site: ErrorSite) -> Diagnostic | None:
    """Report a statement that does not start with a keyword."""
    if site.before or not site.is_statement:
        return None
    token = site.token
    if token.text.isidentifier():
        hint = _continuation_hint(token) or _keyword_hint(token, site.ahead(1), site.rest)
    elif token.type in OPERATORS or token.type in ("COMMA", "EQUAL", "TILDE"):
        hint = f"to go on from the line above, put the `{token.text}` at the end of that line"
    else:
        hint = _all_statements()
    message = f"a statement cannot start with `{shown(token)}`"
    return site.report(message, hint, code="unknown-statement")


def missing_runs(site: ErrorSite) -> Diagnostic | None:
    """Report a `simulate` without its number of runs."""
    if site.keyword != "simulate":
        return None
    words = [token.word for token in site.before[1:3]]
    if (site.at_end and not words) or (words and words[0] in OPTIONS):
        hint = f"write it first, as in `{_EXAMPLES['simulate']}`"
        return site.report("`simulate` needs the number of runs", hint, site.before[0])
    return None


def dangling_operator(site: ErrorSite) -> Diagnostic | None:
    """Report a statement that ends in an operator, a comma, `=`, `~` or `with`."""
    last = site.previous
    if not site.at_end or last.type not in LEAVE_LINE_OPEN:
        return None
    is_operator = last.type in OPERATORS or last.type == "COMMA"
    hint = "finish the line, or remove it" if is_operator else _example(site)
    return site.report(f"nothing follows this `{shown(last)}`", hint, last)


def wrong_binder(site: ErrorSite) -> Diagnostic | None:
    """Report another sign where `=` or `~` is needed."""
    token = site.token
    due = next((sign for sign, kind in (("~", "TILDE"), ("=", "EQUAL")) if kind in site.wanted), "")
    if not due or token.text not in _BINDERS:
        return None
    if site.bracket or _last_clause(site) != site.keyword:
        return site.report(f"`=` is needed here, not `{shown(token)}`", _example(site))
    hint = _example(site)
    if site.keyword == "let" and token.text == "~":
        hint = "`let` names a value with `=`; to draw one in each run, write `random x ~ law`"
    return site.report(f"`{site.keyword}` takes `{due}`, not `{shown(token)}`", hint)


def broken_head(site: ErrorSite) -> Diagnostic | None:
    """Report a mistake between a declaration's keyword and its `=` or `~`."""
    token, name = site.token, shown(site.previous)
    if not site.in_head or site.previous.type != "NAME":
        return None
    if token.type == "LPAR" and "LSQB" in site.wanted:
        return site.report("a size goes in square brackets", f"write it as in `{name}[3]`")
    if token.text in ("-", ".") and site.previous.touches(token):
        return site.report(f"a name cannot hold `{token.text}`", "join its words with `_`")
    if token.type in VALUES and site.ahead(1).text in ("~", "=", ","):
        hint = "join its words with `_`" + ", or put `,` between names" * ("COMMA" in site.wanted)
        return site.report("a name cannot hold a space", hint)
    if token.type == "COMMA":
        return site.report(f"`{site.keyword}` takes one name", "write one statement for each")
    return None


def two_on_a_line(site: ErrorSite) -> Diagnostic | None:
    """Report a second statement on a line, with no `;` before it."""
    if site.token.word in STATEMENTS and "$END" in site.wanted and not site.in_analysis:
        message = f"`{shown(site.token)}` starts a new statement"
        return site.report(message, "put it on a new line, or put `;` before it")
    return None


def misplaced_settings(site: ErrorSite) -> Diagnostic | None:
    """Report a `with` that is missing, repeated, or on a statement that takes none."""
    token = site.token
    if token.word == "with" and "$END" in site.wanted:
        if _last_clause(site) == "with":
            return site.report("`with` is written only once", "put `,` between the settings")
        hint = (
            "write the options without it, as in `simulate 1e5 antithetic seed 7`"
            if site.in_analysis
            else "settings go on a `component`, a `block` or `system`"
        )
        return site.report(f"`{site.keyword or shown(site.previous)}` takes no `with`", hint)
    if "WITH" in site.wanted and token.text.isidentifier() and site.ahead(1).type == "EQUAL":
        hint = f"write `with {shown(token)} = ...`"
        return site.report("settings need `with` before them", hint)
    return None


def _has_option(site: ErrorSite) -> bool:
    return any(token.type.endswith("_OPTION") for token in site.before)


def broken_option(site: ErrorSite) -> Diagnostic | None:
    """Report an option of an analysis with wrong punctuation or a wrong number of values."""
    token, previous = site.token, site.previous
    if not site.in_analysis or site.bracket:
        return None
    if site.keyword == "explain" and len(site.before) > 1 and not _has_option(site):
        message = "`explain` takes one target, and then only `confidence` and `one_sided`"
        return site.report(message, _example(site))
    if previous.type in ("LIST_OPTION", "VALUE_OPTION") and token.type == "EQUAL":
        return site.report(f"`{previous.word}` takes its value without `=`", _example(site))
    if previous.type == "FLAG_OPTION" and token.type in ("EQUAL", "NUMBER", "LPAR"):
        return site.report(
            f"`{previous.word}` takes no value", "write the word alone, or leave it out"
        )
    if token.type == "COMMA" and site.ahead(1).word in OPTIONS:
        return site.report("options are separated by spaces", "remove this `,`")
    if token.type == "COMMA" and (clause := _last_clause(site)) in OPTIONS and site.follows_value:
        return site.report(f"`{clause}` takes one value", _example(site))
    if previous.word in OPTIONS and site.before[-2].type == "COMMA":
        return site.report("options are separated by spaces", "remove this `,`", site.before[-2])
    if site.keyword == "plot" and len(site.before) == 2 and previous.word in ("for", "at"):
        return site.report("`plot` needs the kind of plot first", _example(site), previous)
    return None


def unknown_option(site: ErrorSite) -> Diagnostic | None:
    """Report an unknown word where an option could stand."""
    token = site.token
    if not (token.type == "NAME" and "FLAG_OPTION" in site.wanted):
        return None
    word = shown(token)
    if token.word in STATEMENTS and token.word not in ("system", "top"):
        hint = "to start a new statement, put it on a new line, or put `;` before it"
    elif token.word in ("pfd", "pfd_avg", "pfdavg", "pfh", "rrf"):
        hint = "the option `sil` gives the PFD, the risk reduction factor and the PFH"
    elif token.word in ("runs", "times", "samples", "trials", "iterations"):
        hint = "the number of runs stands alone, as in `simulate 1e5`"
    else:
        known = listed([f"`{option}`" for option in OPTIONS], most=len(OPTIONS))
        hint = did_you_mean(word, OPTIONS, f"a target goes after `for`; the options are {known}")
    return site.report(f"`{word}` is not an option", hint, code="unknown-option")


def unexpected(site: ErrorSite) -> Diagnostic:
    """Report what was expected and what was found, when no other rule applies."""
    expected = _expectation(site)
    if site.at_end:
        return site.report(f"{expected} is missing after `{shown(site.previous)}`", _example(site))
    return site.report(f"expected {expected}, not `{shown(site.token)}`", _example(site))


def _expectation(site: ErrorSite) -> str:
    if site.keyword == "plot" and len(site.before) == 1:
        return "the kind of plot"
    if "NUMBER" in site.wanted:
        return "a law" if site.previous.type == "TILDE" else "a value"
    descriptions = {
        "NAME": "a name",
        "TILDE": "`~`",
        "EQUAL": "`=`",
        "RPAR": "`)`",
        "RSQB": "`]`",
        "FLAG_OPTION": "an option",
    }
    found = (text for terminal, text in descriptions.items() if terminal in site.wanted)
    return next(found, "the end of the statement" if site.is_statement else "the end of the value")


def _last_clause(site: ErrorSite) -> str:
    """The keyword of the clause in which the error lies."""
    keywords = (token for token in reversed(site.before) if token.type in (*_TAKE_VALUES, "WITH"))
    return next((token.word for token in keywords), site.keyword)


def _example(site: ErrorSite) -> str:
    if "NUMBER" in site.wanted and not site.at_end and site.previous.type in _JOINERS:
        return f"put a value after the `{shown(site.previous)}`, or remove what is left over"
    return f"write it as in `{_EXAMPLES.get(_last_clause(site), '2 * 5 years')}`"


def _continuation_hint(token: Token) -> str | None:
    if token.word in OPTIONS:
        example = _EXAMPLES.get(token.word, token.word)
        return f"an option goes on the line of its analysis, as in `simulate 1e5 {example}`"
    if token.word == "with":
        return "settings follow a `component`, a `block` or `system`, with no `;` between"
    if token.word in ("and", "or", "of"):
        return f"to go on from the line above, put the `{token.text}` at the end of that line"
    return None


def _keyword_hint(token: Token, following: Token, statement: list[Token]) -> str:
    word = shown(token)
    is_the_name = following.text in ("=", "~", ",", "[")
    for keyword in STATEMENTS:
        tail = word[len(keyword) :]
        takes_name = keyword not in ("system", "top")
        is_glued = token.word.startswith(keyword) and not tail.islower() and takes_name
        if is_glued and (is_the_name or keyword not in DECLARATIONS):
            return f"put a space after the keyword: `{keyword} {tail}`"
    if not is_the_name:
        return did_you_mean(word, STATEMENTS, _all_statements())
    symbols = {part.text for part in statement}
    if "~" in symbols:
        return f"write `component {word} ...` for a part, or `random {word} ...` for a value"
    if nearest(word, ["system"]):
        return "did you mean `system`?"
    keyword = "block" if symbols & {"&", "|", "of"} else "let"
    if symbols & {"and", "or", "at_least", "xor"} and not symbols & {"<", ">", "<=", ">=", "=="}:
        keyword = "gate"
    return f"to declare it, write `{keyword} {word} = ...`"


def _all_statements() -> str:
    keywords = [f"`{keyword}`" for keyword in STATEMENTS]
    return f"start it with {listed(keywords, 'or', most=len(keywords))}"
