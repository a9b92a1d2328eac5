"""The words that may come next in a script."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from reldsl.compiler.builtins import BUILTINS
from reldsl.compiler.with_settings import SETTINGS
from reldsl.diagnostics import Source
from reldsl.syntax import keywords, nodes, statement_bounds
from reldsl.syntax.nodes import declared_names
from reldsl.syntax.parser import parse_leniently
from reldsl.syntax.scanner import CLOSERS, VALUES, Token, scan
from reldsl.vocabulary.plot_kinds import PLOT_KINDS

Words: TypeAlias = dict[str, str]
"""Each word with its kind, which picks the icon in the menu."""

_UNITS = [word for word in keywords.UNIT_WORDS if word.endswith("s")]
_WANT_A_VALUE = (
    *keywords.LIST_OPTIONS,
    *keywords.VALUE_OPTIONS,
    *keywords.OPERATOR_WORDS,
    *keywords.COMPREHENSION_WORDS,
    "sweep",
)


def fragment_of(before: str) -> str:
    """The part of a word that `before` ends in."""
    fragment: str = re.findall(r"\w*\Z", before.rpartition("\n")[2])[0]
    return fragment


def next_words(script: str, after: str, earlier: Sequence[nodes.Statement]) -> Words:
    """The words that may stand between `script` and `after`, with the names of `earlier` too."""
    return {} if script.endswith("$") else _next_words(script, _values(script + after, earlier))


def _values(script: str, earlier: Sequence[nodes.Statement]) -> Words:
    tree, _, unparsed = parse_leniently(script)
    declared = (name.text for one in [*earlier, *tree.statements] for name in declared_names(one))
    names = [*declared, *sorted(unparsed - set(keywords.STATEMENTS))]
    constants = of_kind(keywords.CONSTANTS, "keyword")
    return of_kind(names, "instance") | of_kind(sorted(BUILTINS), "function") | constants


def _next_words(script: str, values: Words) -> Words:
    tokens = open_statement(script)
    if tokens is None:
        return {}
    if not tokens:
        return of_kind(keywords.STATEMENTS, "keyword")
    first, last = tokens[0].word, tokens[-1]
    if len(tokens) == 1:
        named = {"plot": of_kind(PLOT_KINDS, "keyword"), "unit": of_kind(_UNITS, "keyword")}
        takes_value = first in (*keywords.ANALYSES, "depend")
        options = of_kind(keywords.OPTIONS, "keyword")
        return named.get(first, options if first == "exact" else values if takes_value else {})
    brackets = statement_bounds.open_brackets(tokens)
    values = of_kind(_local_names(tokens), "instance") | values
    first = keywords.FAULT_TREE_WORDS.get(first, first)
    if last.type in VALUES | CLOSERS and last.word not in _WANT_A_VALUE:
        return _after_value(first, last, bool(brackets)) | _comprehension_word(tokens, brackets)
    if brackets and last.type in ("LPAR", "COMMA"):
        function = tokens[tokens.index(brackets[-1]) - 1].word
        builtin = BUILTINS.get(function) if brackets[-1].type == "LPAR" else None
        parameters = builtin.parameters.values() if builtin else ()
        return of_kind((f"{one.name}=" for one in parameters if not one.repeats), "param") | values
    settings = SETTINGS.get("block" if first == "system" else first)
    is_key = last.word == "with" or (last.type == "COMMA" and any(t.word == "with" for t in tokens))
    if settings and is_key:
        return of_kind((f"{key}=" for key in settings.parameters), "param")
    return {} if last.type == "DOT" else values


def _local_names(tokens: list[Token]) -> list[str]:
    """The parameters of the function being declared, and the variables of comprehensions."""
    texts = [token.text for token in tokens]
    loops = zip(tokens, tokens[1:], tokens[2:], strict=False)
    names = [name.text for a, name, b in loops if (a.word, b.word) == ("for", "in")]
    if tokens[0].word == "let" and texts[2:3] == ["("] and ")" in texts:
        names += filter(str.isidentifier, texts[3 : texts.index(")")])
    return names


def _comprehension_word(tokens: list[Token], brackets: list[Token]) -> Words:
    """The next of `for`, `in` and `if`, after a value in the square brackets of a list."""
    if not brackets or brackets[-1].type != "LSQB":
        return {}
    start = tokens.index(brackets[-1])
    before = tokens[start - 1]
    if before.type in VALUES | CLOSERS and before.word not in _WANT_A_VALUE:
        return {}
    depth, written = 0, set()
    for token in tokens[start + 1 :]:
        depth += statement_bounds.depth_change(token)
        written |= {token.word} if not depth else set()
    missing = [word for word in ("for", *keywords.COMPREHENSION_WORDS) if word not in written]
    return {} if "," in written else of_kind(missing[:1], "keyword")


def _after_value(statement: str, last: Token, in_brackets: bool) -> Words:
    words = [*_UNITS, "FIT", "of"] if last.type == "NUMBER" else []
    if not in_brackets and statement in ("simulate", "exact", "plot"):
        words = [*keywords.OPTIONS, *words]
    elif not in_brackets and statement in ("component", "block", "phase", "system"):
        words.append("with")
    return of_kind(words, "keyword")


def open_statement(script: str) -> list[Token] | None:
    """The tokens so far of the statement at the end of `script`. None in a comment or string."""
    # A stand-in for the word being typed shows whether it starts a statement.
    (*tokens, _), _ = scan(Source(f"{script} x"))
    if not tokens or tokens[-1].span.start != len(script) + 1:
        return None
    start = depth = 0
    for position, token in enumerate(tokens):
        if position > start and (
            statement_bounds.ends_before(token, tokens[position - 1], depth)
            or statement_bounds.looks_like_statement(
                [*tokens[position - 1 : position + 2], token], 1
            )
        ):
            start, depth = position + (token.type == "END"), 0
        depth += statement_bounds.depth_change(token)
    return tokens[start:-1]


def of_kind(words: Iterable[str], kind: str) -> Words:
    """The words, all of one kind."""
    return dict.fromkeys(words, kind)


def starting_with(fragment: str, words: Words) -> Words:
    """The words that start with `fragment`, in any case."""
    return {word: kind for word, kind in words.items() if word.lower().startswith(fragment.lower())}
