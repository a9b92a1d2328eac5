"""Reads the options of an analysis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from reldsl import limits
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.slips.mixed_units import warn_of_mixed_units
from reldsl.compiler.types import Choice, Instance, Kind, Number, OrText, domains
from reldsl.compiler.units import TIME, hours_in
from reldsl.compiler.values import Numeric, Value, spread
from reldsl.diagnostics import ReldslError, Span, conflict, error, located
from reldsl.model.analyses import GENERATORS, Congruential, Options
from reldsl.syntax import keywords, nodes
from reldsl.vocabulary.analysis_options import OPTIONS, ValueType

_LEHMER = Congruential(48271, 0, 2**31 - 1)
_GENERATORS = Choice(GENERATORS)
_RUNS = domains.Domain("a whole number, 2 or more", 2, ends="[)", whole=True)

_VALUE_TYPES: dict[ValueType, Kind] = {
    "time": Number(domains.NON_NEGATIVE, TIME, fixed=True),
    "horizon": Number(domains.POSITIVE, TIME, fixed=True),
    "fraction": Number(domains.FRACTION, fixed=True),
    "whole": Number(domains.WHOLE, fixed=True),
    "sample": Number(_RUNS, fixed=True),
    "level": Number(domains.Domain("from 50% to below 100%", 0.5, 1, "[)"), fixed=True),
    "generator": OrText(
        Instance(Congruential, '`lcg(a, c, m)` or a name such as "pcg64"'), _GENERATORS
    ),
}
_TYPE_OF = {name: _VALUE_TYPES[one.value_type] for name, one in OPTIONS.items() if one.value_type}
_LISTS = {
    name: kind
    for name, kind in _TYPE_OF.items()
    if OPTIONS[name].form == "list" and isinstance(kind, Number)
}
_SINGLES = {name: kind for name, kind in _TYPE_OF.items() if OPTIONS[name].form == "value"}

_REFUSAL_HINTS = {
    "simulate": "ask `exact` for it",
    "exact": "`exact` uses no random numbers; leave it out, or use `simulate`",
    "explain": "`explain` takes only a target, `confidence` and `one_sided`",
    "plot": "no plot shows it; ask `exact` for it",
}


def check_keywords(node: nodes.Analysis) -> Iterator[ReldslError]:
    """An error for each option that is repeated, or that this analysis does not take."""
    seen: set[str] = set()
    for option in node.options:
        word = option.keyword
        if node.kind not in OPTIONS[word].analyses:
            yield conflict(f"`{word}`", f"`{node.kind}`", _REFUSAL_HINTS[node.kind], option.span)
        elif word in seen and word not in (*keywords.LIST_OPTIONS, "sweep", "require"):
            yield error("repeated-option", f"`{word}` is given twice", "keep one", option.span)
        seen.add(word)


def options_of(node: nodes.Analysis, evaluator: Evaluator) -> Options:
    """Evaluate and check the options of an analysis."""
    written = frozenset(option.keyword for option in node.options)
    settings: dict[str, Any] = {word: True for word in written if word in keywords.FLAG_OPTIONS}
    for layout in ("sobol", "latin"):
        if settings.pop(layout, False):
            settings["layout"] = layout
    times: list[tuple[Value, Span]] = []
    for word, kind in _LISTS.items():
        given = [value for one in node.options if one.keyword == word for value in one.values]
        values = [(evaluator.evaluate(one), one) for one in given]
        settings[word] = _numbers(values, kind, word, evaluator)
        times += [(value, one.span) for value, one in values if word == "at"]
    for option in node.options:
        if option.keyword in _SINGLES:
            slot = evaluator.slot(f"`{option.keyword}`", option.values[0])
            single = evaluator.evaluate(option.values[0])
            with located(slot.span):
                value = _SINGLES[option.keyword].accept(single, slot)
            if option.keyword == "until":
                times.append((single, slot.span))
            settings[option.keyword] = _LEHMER if value == "lehmer" else value
    warn_of_mixed_units(times, evaluator.context)
    if node.runs:
        settings["runs"] = evaluator.take(
            node.runs, Number(_RUNS, fixed=True), "the number of runs"
        )
        hint = "`rare`, `sobol` and `exact` reach further with fewer"
        limits.enforce(settings["runs"], limits.RUNS, "runs", hint, node.runs.span)
    if "sil" in written:
        settings["unit_in_hours"] = hours_in(evaluator.context.unit.period)
    return Options(**settings, written=written)


def _numbers(
    given: Sequence[tuple[Value, nodes.Expression]], kind: Number, word: str, evaluator: Evaluator
) -> tuple[float, ...]:
    numbers: set[float] = set()
    for value, node in given:
        slot = evaluator.slot(f"each value after `{word}`", node)
        count = len(numbers) + (value.size if isinstance(value, Numeric) else len(spread([value])))
        what = f"values after `{word}`"
        limits.enforce(count, limits.REPORTED_TIMES, what, "ask for fewer", node.span)
        if isinstance(value, Numeric) and isinstance(value.value, np.ndarray) and value.size:
            evaluator.context.spend(value.size)
            kind.check(value, slot)
            numbers.update(value.value.ravel().tolist())
            continue
        items = spread([value])
        if not items:
            raise error("wrong-length", f"`{word}` has no values", "give some", node.span)
        evaluator.context.spend(len(items))
        numbers.update(kind.accept(item, slot) for item in items)
    return tuple(sorted(numbers))
