"""Warns where a declared name stands in the place of a unit, as `h` does in `1e-5/h`."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from reldsl.compiler.context import Context
from reldsl.compiler.evaluation.arithmetic import operate
from reldsl.compiler.evaluation.binding import Bound
from reldsl.compiler.names.predefined import is_literal
from reldsl.compiler.slips.mixed_units import dimension_of
from reldsl.compiler.units import PERIODS, RATE, TIME, ModelUnit, is_unit_word, period_named
from reldsl.compiler.values import Numeric, Value, quoted
from reldsl.diagnostics import Span
from reldsl.syntax import nodes

# A month of 30 days and a year of 365.25 are still a month and a year.
_SAME_LENGTH = 0.02
_ONE_PER_H = re.compile(r"1(\.0*)?\s*/\s*h")


def warn_of_hidden_units(chain: nodes.Chain, values: Mapping[str, Value], context: Context) -> None:
    """Check a product or quotient. `values` holds the declared names."""
    for left, operator, right in zip(
        chain.operands, chain.operators, chain.operands[1:], strict=False
    ):
        is_power = isinstance(right, nodes.Chain) and right.operators[0] == "^"
        name = right.operands[0] if isinstance(right, nodes.Chain) and is_power else right
        if isinstance(name, nodes.Name) and name.text in values and is_unit_word(name.text):
            word, value = name.text, values[name.text]
            is_own_unit = _defines_the_unit(word, value, context.unit)
            if not is_own_unit and _reads_as_unit(left, operator, word, value):
                _warn(word, chain.span, context)


def warn_of_one_per_h(bound: Bound, context: Context) -> None:
    """Check a call's rates. `1/h` may be the mean for a hazard `h`, but not where a rate is due."""
    for parameter, given in bound.items():
        rate, span = given[0].value, given[0].span
        if span.source.text[span.end - 1 : span.end] != "h":
            continue
        # The unit would have given it a dimension.
        is_bare = isinstance(rate, Numeric) and not rate.dimension and isinstance(rate.value, float)
        if is_bare and _ONE_PER_H.fullmatch(span.text) and dimension_of(parameter.kind) == RATE:
            h = operate("/", [Numeric(1.0), rate], context)
            if not _defines_the_unit("h", h, context.unit):
                _warn("h", span, context)


def _reads_as_unit(left: nodes.Expression, operator: str, word: str, value: Value) -> bool:
    """Whether the spelling is that of a unit, and not plain arithmetic such as `2 * h`."""
    amounts = left.items if isinstance(left, nodes.List) else (left,)
    is_amount = all(is_literal(one) or isinstance(one, nodes.HostValue) for one in amounts)
    if word.lower() == "fit":
        return word == "FIT" and operator == "*" and is_amount
    if word.lower() == period_named(word):
        return operator == "/" or is_amount
    if operator != "/" or not is_amount:
        return False
    count = left.value if isinstance(left, nodes.Number) else math.nan
    if word.lower() == "h":
        return not (count == 1 and _may_be_a_hazard(value))
    # `3 / hours` is a count of failures over a time in service.
    return count % 1 > 0


def _may_be_a_hazard(value: Value) -> bool:
    if not isinstance(value, Numeric):
        return False
    if value.dimension:
        return value.dimension.power == RATE
    return not isinstance(value.value, float) or value.value < 1


def _defines_the_unit(word: str, value: Value, unit: ModelUnit) -> bool:
    """Whether the name is the script's own version of that unit, as in `let year = 8760`."""
    if unit.period is None:
        return True
    if not isinstance(value, Numeric) or not isinstance(value.value, float):
        return False
    if value.dimension and value.dimension.power == TIME and word.lower() == period_named(word):
        return True
    is_free = not unit.declared and not unit.saw_unit_word and word.lower() != "h"
    units = [ModelUnit(period) for period in PERIODS] if is_free else [unit]
    return any(math.isclose(value.value, _length(word, u), rel_tol=_SAME_LENGTH) for u in units)


def _length(word: str, unit: ModelUnit) -> float:
    # A new ModelUnit, since converting notes that the script has used a unit word.
    return ModelUnit(unit.declared).convert(1, word)


def _warn(word: str, span: Span, context: Context) -> None:
    message = f"in `{quoted(span.text)}`, `{word}` is the name that you declared, and not the unit"
    hint = f"give your `{word}` another name, so that `{word}` means the unit"
    context.warn("hidden-unit", message, hint, span)
