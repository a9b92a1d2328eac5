"""Warns of a unit on only some values of one list, call or sum, as in `at 1, 2, 5 years`."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from reldsl.compiler.context import Context
from reldsl.compiler.evaluation.binding import Bound
from reldsl.compiler.types import InTime, Kind, LawOf, Number, Numbers
from reldsl.compiler.units import RATE, TIME, ModelUnit, period_named
from reldsl.compiler.values import Numeric, Value, quoted
from reldsl.diagnostics import Span, listed
from reldsl.formulas.tree import Formula

# Their arguments may have any dimension, but all have the same one.
_OF_ONE_DIMENSION = ("min", "max", "sum", "if", "range", "normal_pdf", "normal_cdf")
_NEEDS_NO_BRACKETS = re.compile(r"[\w.$]+([eE][-+]\d+)?|\[[^][]*\]")


def warn_of_mixed_units(values: Iterable[tuple[Value, Span]], context: Context) -> None:
    """Check values that are listed, added or compared together. Each comes with its place."""
    numbers = [(value, span) for value, span in values if isinstance(value, Numeric)]
    # Of the values in one unit, the largest decides.
    largest: dict[tuple[str, float], tuple[float, Span]] = {}
    for number, span in numbers:
        if number.dimension and number.dimension.word:
            key, size = (number.dimension.word, number.dimension.power), _size(number)
            if size > largest.get(key, (0.0,))[0]:
                largest[key] = size, span
    if not largest:
        return
    bare = [(_size(n), span) for n, span in numbers if not n.dimension and not n.is_condition]
    for (word, power), (size, written) in largest.items():
        low, high = _ambiguous_range(size, word, power, context.unit)
        if ambiguous := [span for number, span in bare if low < number <= high]:
            _warn(ambiguous, written, word, power, context)
            return


def warn_of_mixed_arguments(name: str, bound: Bound, context: Context) -> None:
    """Check the times of a call together, and likewise its rates."""
    if not _has_a_dimension(bound):
        return
    groups: dict[int | None, list[tuple[Value, Span]]] = defaultdict(list)
    for parameter, given in bound.items():
        dimension = TIME if name in _OF_ONE_DIMENSION else dimension_of(parameter.kind)
        if dimension in (TIME, RATE):
            groups[dimension] += [(one.value, one.span) for one in given]
    for group in groups.values():
        if len(group) > 1:
            warn_of_mixed_units(group, context)


def _has_a_dimension(bound: Bound) -> bool:
    for given in bound.values():
        for one in given:
            if isinstance(one.value, Numeric) and one.value.dimension:
                return True
    return False


def dimension_of(kind: Kind) -> int | None:
    """The power of time that a parameter asks for, or None if it does not say."""
    if isinstance(kind, Numbers):
        return kind.each.dimension
    if isinstance(kind, LawOf):
        return TIME if kind.durations else None
    return kind.dimension if isinstance(kind, Number | InTime) else None


def _size(number: Numeric) -> float:
    """The largest finite magnitude in a number or list. It is 0 for a formula."""
    if isinstance(number.value, Formula):
        return 0.0
    return float(np.max(np.abs(number.value), where=np.isfinite(number.value), initial=0.0))


def _ambiguous_range(size: float, word: str, power: float, unit: ModelUnit) -> tuple[float, float]:
    """Which bare numbers look as if they share the unit of a value of this size."""
    one = unit.convert(1, word)
    factor = one if word == "fit" else one**power
    if factor == 1:
        return 0.0, 0.0
    written = size / factor
    if power == TIME:
        return 0.0, written * (1 + 1e-9)
    # Bare rates are small anyway. Beside `200 FIT`, warn of those nearer to 200 than to 2e-7.
    middle = math.sqrt(written) * math.sqrt(size)
    return (max(middle, written / 100), math.inf) if factor < 1 else (0.0, middle)


def _warn(bare: list[Span], written: Span, word: str, power: float, context: Context) -> None:
    own = context.unit.period
    if power == TIME:
        meant, as_read, reading = f" {period_named(word)}s", f" {own}s", f"in {own}s"
    else:
        meant = " FIT" if word == "fit" else f"/{period_named(word)}"
        as_read, reading = f"/{own}", f"per {own}"
    texts = [quoted(span.text) for span in bare[:5]]
    amounts = [text if _NEEDS_NO_BRACKETS.fullmatch(text) else f"({text})" for text in texts]
    message = (
        f"`{texts[0]}` is read {reading}: "
        f"the unit of `{quoted(written.text)}` does not apply to the values beside it"
    )
    hint = (
        f"write {listed([f'`{amount}{meant}`' for amount in amounts], most=4)}; "
        f"or `{amounts[0]}{as_read}` if that is meant"
    )
    context.warn("mixed-units", message, hint, bare[0])
