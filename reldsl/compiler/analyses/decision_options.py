"""Compiles `require`, `minimize` and `maximize`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from reldsl import limits
from reldsl.compiler.analyses.sensitivity_inputs import inputs_of
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.scope import Scope
from reldsl.compiler.types import Number, domains
from reldsl.compiler.units import PLAIN, RATE, TIME, Dimension
from reldsl.compiler.values import Numeric, Value, quoted
from reldsl.diagnostics import ReldslError, conflict, did_you_mean, error, located
from reldsl.estimates import Label
from reldsl.formulas.tree import Constant, Formula, Variable
from reldsl.model.analyses import Options
from reldsl.model.components import Crew, Stock
from reldsl.model.criteria import Criteria, Criterion, ScriptValue
from reldsl.model.structures import Structure, name_of
from reldsl.model.targets import Target
from reldsl.syntax import nodes
from reldsl.vocabulary import measures
from reldsl.vocabulary.analysis_options import CRITERIA, OBJECTIVES

_OF_RESULTS = tuple(name for name in measures.MEASURES if name not in measures.OF_DECISIONS)
_AT_A_TIME = (
    *measures.measures_in("over_time", "importance"),
    measures.CAUSE_BY,
    measures.PROBABILITY,
)
_AT_A_FRACTION = (measures.LIFE, measures.QUANTILE, measures.PRODUCTION_QUANTILE)
_TIME = Number(domains.NON_NEGATIVE, TIME, fixed=True)
_FRACTION = Number(domains.FRACTION, fixed=True)
_ANY_NUMBER = Number(dimension=None, fixed=True)


def criteria_in(node: nodes.Analysis) -> list[nodes.Option]:
    """The options whose expressions may name measures."""
    return [option for option in node.options if option.keyword in CRITERIA]


def check_criteria(node: nodes.Analysis, scope: Scope) -> Iterator[ReldslError]:
    """The errors of the names in these options, and of how the options are combined."""
    for option in criteria_in(node):
        for name in _free_names(option.values[0]):
            if name.text.lower() in _OF_RESULTS and name.text in scope.names.declared:
                message = f"`{name.text}` is both a measure and a name that the script declares"
                hint = f"rename the declaration, so that `{option.keyword}` can mean only one"
                yield error("ambiguous-name", message, hint, name.span)
        words = scope.names.uses_in(option.values)
        for word in words.unknown:
            if isinstance(word, nodes.Call):
                yield from scope.names.unknown_name_errors(replace(words, unknown=[word]))
            elif word.text.lower() not in _OF_RESULTS:
                otherwise = "use a `let`, or a measure such as `mttf` or `reliability[1000]`"
                hint = did_you_mean(word.text, [*_OF_RESULTS, *scope.names.declared], otherwise)
                message = f"`{word.text}` is not a measure, and is not declared"
                yield error("unknown-name", message, hint, word.span)
    yield from _check_search({option.keyword: option for option in node.options})


def _check_search(options: dict[str, nodes.Option]) -> Iterator[ReldslError]:
    goals = [options[word] for word in OBJECTIVES if word in options]
    if len(goals) > 1:
        hint = "a search has one objective; state the other as a `require`"
        yield conflict("`minimize`", "`maximize`", hint, goals[1].span)
    elif goals and "sweep" not in options:
        message = f"`{goals[0].keyword}` has no values to choose from"
        hint = "add some, as in `sweep n = range(1, 6)` or `sweep x = between(100, 5000)`"
        yield error("nothing-to-search", message, hint, goals[0].span)
    elif goals and "compare" in options:
        hint = "each target gets a search of its own, so leave `compare` out"
        yield conflict(f"`{goals[0].keyword}`", "`compare`", hint, options["compare"].span)


def _free_names(root: nodes.Expression) -> list[nodes.Name]:
    parts = nodes.subexpressions(root)
    local = {id(name) for part in parts for name in nodes.local_uses(part)}
    return [part for part in parts if type(part) is nodes.Name and id(part) not in local]


@dataclass
class _MeasureEvaluator(Evaluator):
    """An evaluator to which the nodes in `measured`, by their `id`, are variables for rows."""

    measured: frozenset[int] = frozenset()
    rows: dict[str, Label] = field(default_factory=dict)

    def evaluate(self, node: nodes.Expression) -> Value:
        name, indices = (node.base, node.indices) if type(node) is nodes.Index else (node, ())
        if not isinstance(name, nodes.Name) or id(name) not in self.measured:
            return super().evaluate(node)
        label = Label(name.text.lower())
        for index in indices:
            with located(index.span):
                label = self._narrowed(label, index)
        self.rows[repr(label)] = label
        return Numeric(Variable(repr(label)), self._dimension_of(label.measure))

    def _narrowed(self, label: Label, index: nodes.Expression) -> Label:
        value, slot = self.evaluate(index), self.slot(f"what is in `{label.measure}[...]`", index)
        if isinstance(value, Numeric) and label.at is None:
            kind = _TIME if label.measure in _AT_A_TIME else _ANY_NUMBER
            kind = _FRACTION if label.measure in _AT_A_FRACTION else kind
            return label._replace(at=kind.accept(value, slot))
        if label.of is not None:
            hint = 'give at most a time and a name, as in `cause_by[1000, "pump"]`'
            raise error("wrong-length", f"`{label.measure}` has too much in its brackets", hint)
        if isinstance(value, Numeric):
            return label._replace(of=f"{_ANY_NUMBER.accept(value, slot):g}")
        named = value.name if isinstance(value, Crew | Stock) else value
        named = name_of(named) if isinstance(named, Structure) else named
        if not isinstance(named, str):
            raise slot.wrong_kind("a time, a fraction or a name", value)
        return label._replace(of=named)

    def _dimension_of(self, measure: str) -> Dimension | None:
        if measure == measures.PFH:
            # It is per hour in any model, so a rate in another unit must not be compared with it.
            return Dimension(RATE if self.context.unit.period == "hour" else PLAIN)
        return Dimension(TIME) if measures.measure_of(measure).is_time else None


def criteria_of(node: nodes.Analysis, scope: Scope) -> Criteria | None:
    """Compile the requirements and the objective. None means that an error has been logged."""
    written = criteria_in(node)
    used = scope.names.uses_in(option.values[0] for option in written).declared
    if not scope.has_values(used) or scope.error_log.add_all(check_criteria(node, scope)):
        return None
    found = [scope.error_log.attempt(one.span, _criterion, one, scope) for one in written]
    criteria = [one for one in found if one]
    if len(criteria) < len(written):
        return None
    objective = next((one for one in criteria if one.keyword in OBJECTIVES), None)
    return Criteria(tuple(one for one in criteria if one.keyword == "require"), objective)


def _criterion(option: nodes.Option, scope: Scope) -> Criterion:
    [node], plain = option.values, scope.evaluator
    measured = frozenset(id(one) for one in _free_names(node) if one.text.lower() in _OF_RESULTS)
    evaluator = _MeasureEvaluator(plain.context, plain.host, plain.values, measured=measured)
    value, slot = evaluator.evaluate(node), plain.slot(f"what follows `{option.keyword}`", node)
    is_one = isinstance(value, Numeric) and not value.levels and not value.uses_time
    is_required = option.keyword == "require"
    if not isinstance(value, Numeric) or not is_one or value.is_condition != is_required:
        if is_required:
            hint = "compare a measure with a limit, as in `require mttf >= 5000`"
            raise slot.wrong_kind("a condition", value, hint)
        hint = f"write `{option.keyword} cost`, for instance; a condition goes after `require`"
        raise slot.wrong_kind("a number", value, hint)
    formula = value.value if isinstance(value.value, Formula) else Constant(value.value)
    for name in formula.variables:
        if name not in evaluator.rows:
            message = f"`{option.keyword}` cannot use `{quoted(name)}`, which differs run by run"
            hint = "use a measure, such as `mttf`, or `mean` for a random value after `for`"
            raise error("wrong-type", message, hint, node.span)
    rows = {name: evaluator.rows[name] for name in formula.variables}
    return Criterion(option.keyword, " ".join(node.span.text.split()), formula, rows, node.span)


def with_rows_asked(options: Options, criteria: Criteria) -> Options:
    """The options, with the times and fractions in brackets added to `at` and `life`."""
    labels = [label for one in criteria.expressions for label in one.rows.values()]
    placed = [(label.measure, label.at) for label in labels if label.at is not None]
    times = {*options.at, *(at for measure, at in placed if measure in _AT_A_TIME)}
    lives = {*options.life, *(at for measure, at in placed if measure in _AT_A_FRACTION)}
    limits.enforce(len(times) + len(lives), 2 * limits.REPORTED_TIMES, "times", "ask for fewer")
    return replace(options, at=tuple(sorted(times)), life=tuple(sorted(lives)))


def with_inputs(
    criteria: Criteria,
    targets: Sequence[tuple[nodes.Expression, Target]],
    swept: Sequence[str],
    scope: Scope,
) -> Criteria:
    """The criteria, with the inputs that each target rests on, for `sensitivity`."""
    inputs = {target.name: inputs_of(node, scope) for node, target in targets}
    values = {name: ScriptValue(scope.values[name], scope.fits.get(name, ())) for name in swept}
    return replace(criteria, inputs=inputs, swept=values)
