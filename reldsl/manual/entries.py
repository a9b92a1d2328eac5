"""One entry for each statement, option and built-in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from reldsl.compiler.builtins import BUILTINS, TOPICS
from reldsl.compiler.builtins.registry import Builtin, Parameter
from reldsl.compiler.with_settings import SETTINGS
from reldsl.diagnostics import did_you_mean, error
from reldsl.formulas.printing import value_text
from reldsl.manual import keyword_help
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
    entries = [*(entry for topic in topics().values() for entry in topic), *_keys(), *_plots()]
    word = name.strip().lower().removesuffix("()")
    if found := [entry for entry in entries if entry.name == word]:
        return found
    hint = did_you_mean(word, (entry.name for entry in entries), "`reldsl help` lists every name")
    raise error("unknown-name", f"there is no help on `{name}`", hint)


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
    return Entry(builtin.name, TOPICS[builtin.module], usage, builtin.help, "Parameter", rows)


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
    return f"{parameter.kind}; by default {value_text(parameter.default)}"
