"""One entry for each statement, option and built-in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from reldsl.compiler.builtins import BUILTINS, TOPICS
from reldsl.compiler.builtins.registry import Builtin, Parameter
from reldsl.compiler.with_settings import SETTINGS
from reldsl.diagnostics import ReldslError, did_you_mean, error
from reldsl.manual import keyword_help
from reldsl.manual.examples import EXAMPLES
from reldsl.manual.glossary import TERMS, Term, terms_for
from reldsl.syntax.keywords import FAULT_TREE_WORDS
from reldsl.vocabulary.analysis_options import OPTIONS
from reldsl.vocabulary.plot_kinds import PLOTS


@dataclass(frozen=True)
class Entry:
    """One help entry. `rows` are its parameters, keys or kinds, each a name and a meaning."""

    name: str
    topic: str
    usage: str
    text: str
    heading: str = ""
    rows: tuple[tuple[str, str], ...] = ()
    example: str = ""


@cache
def topics() -> Mapping[str, tuple[Entry, ...]]:
    """All entries, under the headings of the reference."""
    entries = [
        *map(_with_rows, _words("Statements", keyword_help.STATEMENTS)),
        *(Entry(one.name, "Options of analyses", one.usage, one.help) for one in OPTIONS.values()),
        *_words("Operator words", keyword_help.OPERATORS),
        *map(_builtin, BUILTINS.values()),
    ]
    headings = dict.fromkeys(entry.topic for entry in entries)
    return {topic: tuple(one for one in entries if one.topic == topic) for topic in headings}


def look_up(name: str) -> list[Entry]:
    """Every meaning of a word: `crew` is both a built-in and a key."""
    if found := _named(name):
        return found
    raise _no_help(name, [entry.name for entry in _entries()])


def search(query: str) -> tuple[list[Entry], list[Term]]:
    """The entries of this name, and what the glossary says of it."""
    entries = _named(query)
    terms = terms_for(query, whole=True)
    if not entries and not terms:
        terms = terms_for(query, whole=False)
    if entries or terms:
        return entries, terms
    synonyms = (word.lower() for term in TERMS for word in term.words.split(", "))
    raise _no_help(query, [*(entry.name for entry in _entries()), *synonyms])


def _entries() -> list[Entry]:
    return [*(entry for topic in topics().values() for entry in topic), *_keys(), *_plots()]


def _named(name: str) -> list[Entry]:
    word = _spelling(name)
    return [entry for entry in _entries() if entry.name == word]


def _spelling(name: str) -> str:
    return "_".join(name.lower().split()).removesuffix("()")


def _no_help(name: str, known: list[str]) -> ReldslError:
    hint = did_you_mean(_spelling(name), known, "`reldsl help` lists every name")
    return error("unknown-name", f"there is no help on `{name}`", hint)


def _words(topic: str, words: Mapping[str, tuple[str, str]]) -> Iterator[Entry]:
    return (Entry(name, topic, usage, text) for name, (usage, text) in words.items())


def _with_rows(entry: Entry) -> Entry:
    if entry.name == "plot":
        kinds = tuple((plot.name, plot.help) for plot in PLOTS.values())
        return replace(entry, heading="Kind", rows=kinds)
    name = FAULT_TREE_WORDS.get(entry.name, entry.name)
    settings = SETTINGS.get("block" if name == "system" else name)
    if settings is None:
        return entry
    rows = tuple((key, keyword_help.KEYS[key]) for key in settings.parameters)
    return replace(entry, heading="Key", rows=rows)


def _builtin(builtin: Builtin) -> Entry:
    usage = "\n".join(dict.fromkeys(map(str, builtin.forms)))
    rows = tuple((", ".join([p.name, *p.aliases]), _takes(p)) for p in builtin.parameters.values())
    topic, example = TOPICS[builtin.module], EXAMPLES[builtin.name]
    return Entry(builtin.name, topic, usage, builtin.help, "Parameter", rows, example)


def _keys() -> Iterator[Entry]:
    for statement, settings in SETTINGS.items():
        for key, parameter in settings.parameters.items():
            text = f"{keyword_help.KEYS[key]}\n\nIts value: {_takes(parameter)}."
            yield Entry(key, "Keys", f"{statement} ... with {key} = ...", text)


def _plots() -> Iterator[Entry]:
    return (Entry(kind, "Plots", f"plot {kind}", plot.help) for kind, plot in PLOTS.items())


def _takes(parameter: Parameter) -> str:
    if parameter.required or parameter.default in (None, ()):
        return str(parameter.kind)
    return f"{parameter.kind}; by default {parameter.default_text}"
