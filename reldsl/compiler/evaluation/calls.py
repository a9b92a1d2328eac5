"""Calls a built-in: checks its arguments, repeats it over lists, defers it for random values."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from reldsl import limits
from reldsl.array_types import Floats
from reldsl.compiler.builtins.registry import Builtin, Form, Parameter
from reldsl.compiler.context import Budget, Context
from reldsl.compiler.evaluation.binding import Bound, Given, bind_arguments
from reldsl.compiler.slips.in_calls import CHECKED_FOR_EACH, check_arguments, check_result
from reldsl.compiler.types import Number, Slot
from reldsl.compiler.values import Numeric, Value, items_of, length_of, list_of, spread
from reldsl.data.file_access import Files
from reldsl.diagnostics import Diagnostic, ReldslError, Span, error, located
from reldsl.estimates import FitSummary
from reldsl.formulas.printing import call_text
from reldsl.formulas.random_parameters import Deferred, variables_in
from reldsl.formulas.tree import Formula, Variable
from reldsl.laws.law import AnyLaw, Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.model.components import RandomValue
from reldsl.syntax.keywords import STATEMENTS
from reldsl.syntax.scanner import watched

_STEPS_IN_A_CALL = 6


@dataclass(eq=False, slots=True)
class Call:
    """One call of a built-in: its place, its arguments and the compiler's context.

    A call that waited for random values is past compiling: it has no context, and cannot warn.
    """

    span: Span
    bound: Bound
    compiling: Context | None

    @property
    def context(self) -> Context:
        """The compiler's context. A deferred call must not ask for it."""
        assert self.compiling is not None, "a deferred call has no context"
        return self.compiling

    @property
    def files(self) -> Files:
        """The data files that the script may read."""
        return self.context.files

    @property
    def has_unit(self) -> bool:
        """Whether the script has a `unit` statement."""
        return self.compiling is not None and self.compiling.unit.declared is not None

    def argument(self, name: str) -> Given | None:
        """The first argument given for the parameter `name`, or None."""
        for parameter, given in self.bound.items():
            if parameter.name == name:
                return given[0]
        return None

    def span_of(self, name: str) -> Span:
        """The place of that argument, or of the whole call if it was not given."""
        given = self.argument(name)
        return given.span if given else self.span

    def is_positional(self, name: str) -> bool:
        """Whether that argument was given without its name."""
        given = self.argument(name)
        return given is not None and given.name is None

    def is_bare(self, name: str) -> bool:
        """Whether that argument is a number without a unit."""
        given = self.argument(name)
        return given is not None and isinstance(given.value, Numeric) and not given.value.dimension

    def slot(self, name: str) -> Slot:
        """The slot of that argument, for a built-in that checks it itself."""
        return Slot(f"`{name}`", self.span_of(name), self.context)

    def warn(self, code: str, message: str, hint: str, argument: str = "") -> None:
        """Add a warning at `argument`, or at the whole call. A deferred call adds none."""
        if self.compiling:
            self.compiling.warn(code, message, hint, self.span_of(argument))

    def record_fit(self, summary: FitSummary) -> None:
        """Record a fit and its warnings, for the reports that depend on this statement."""
        self.context.statement.fits.append(summary)
        for diagnostic in summary.findings.diagnostics:
            self.context.warnings[diagnostic.placed(self.span)] = None

    def draw_in_each_run(self, source: RandomObject) -> tuple[Variable, ...]:
        """Add a list-shaped random object that has no name, and return its variables."""
        name = f"{self.context.statement.name or 'fit'}@{self.span.line}:{self.span.column}"
        while f"{name}[1]" in self.context.randoms:
            name += "'"
        variables = tuple(f"{name}[{number}]" for number in range(1, source.shape[0] + 1))
        self.context.add_random(RandomValue(name, source, variables, self.span))
        return tuple(map(Variable, variables))


def call_builtin(builtin: Builtin, given: Sequence[Given], span: Span, context: Context) -> Any:
    """Bind and check the arguments, and return the built-in's result."""
    form, bound = bind_arguments(builtin, given, span)
    try:
        numbers = 0
        for one in given:
            if type(one.value) is Numeric and type(one.value.value) is not float:
                numbers += one.value.size - 1
        if numbers:
            context.spend(numbers, Budget.NUMBERS)
        made = _call_for_each(builtin, form, Call(span, bound, context))
        check_arguments(builtin.name, bound, context)
        return made
    except ReldslError:
        with located(span):
            raise


def _call_for_each(builtin: Builtin, form: Form, call: Call) -> Any:
    """One call, or a list of them where parameters that take one value were given lists."""
    lists = {}
    for parameter, given in call.bound.items():
        if parameter.takes_one and length_of(given[0].value) is not None:
            lists[parameter] = given[0].value
    if not lists:
        return _call_once(builtin, form, call)
    if rows := _rows_of_numbers(builtin, form, call):
        call.context.spend(len(rows) * _STEPS_IN_A_CALL)
        names = _names_in(call)
        return tuple([_shared_law(form, row, names, call) for row in watched(rows)])
    return _call_for_items(builtin, form, call, {p: items_of(one) for p, one in lists.items()})


def _rows_of_numbers(builtin: Builtin, form: Form, call: Call) -> list[dict[str, float]] | None:
    """The checked arguments of each call, if a law is given only fixed numbers and lists of them.

    Such lists are checked whole. Anything else gives None, an error too: it is found item by item.
    """
    if form.makes is not Law or builtin.name in CHECKED_FOR_EACH:
        return None
    columns: dict[str, Floats] = {}
    for parameter, given in call.bound.items():
        kind, number = parameter.kind, given[0].value
        if type(kind) is not Number or kind.fixed or not parameter.takes_one:
            return None
        if not isinstance(number, Numeric) or isinstance(number.value, Formula):
            return None
        try:
            kind.check(number, Slot("", given[0].span, call.context))
        except ReldslError:
            return None
        columns[parameter.keyword] = np.asarray(number.value)
    shape, *others = {column.shape for column in columns.values()} - {()}
    if others or len(shape) > 1 or shape[0] > limits.COMPONENTS:
        return None
    call.context.afford(shape[0] * _STEPS_IN_A_CALL, Budget.STEPS)
    rows: list[dict[str, float]] = [{} for _ in range(shape[0])]
    for keyword, column in columns.items():
        items = column.tolist() if column.ndim else [column.item()] * len(rows)
        for row, item in zip(rows, items, strict=True):
            row[keyword] = item
    return rows


def _call_for_items(
    builtin: Builtin, form: Form, call: Call, lists: dict[Parameter, tuple[Value, ...]]
) -> Any:
    lengths = {len(items) for items in lists.values()}
    if len(lengths) > 1:
        each = ", ".join(f"`{p.name}` has {len(items)}" for p, items in lists.items())
        message = f"the lists given to `{form.name}` differ in length: {each}"
        raise error("wrong-length", message, "give lists of one length, or single values")
    numbers = (call.bound[parameter][0].value for parameter in lists)
    calls = max(*lengths, *(one.size for one in numbers if isinstance(one, Numeric)), 0)
    call.context.afford(calls * _STEPS_IN_A_CALL, Budget.STEPS)
    results = []
    for row in zip(*lists.values(), strict=True):
        bound = dict(call.bound)
        for position, parameter in enumerate(lists):
            bound[parameter] = [bound[parameter][0].with_value(row[position])]
        results.append(_call_for_each(builtin, form, Call(call.span, bound, call.compiling)))
    return list_of(results)


def _call_once(builtin: Builtin, form: Form, call: Call) -> Any:
    context = call.context
    context.spend(_STEPS_IN_A_CALL)
    made = (_call_or_defer if form.is_deferrable else _call_now)(builtin, form, call)
    check_result(builtin.name, call.bound, made, call.span, context)
    return made


def _call_or_defer(builtin: Builtin, form: Form, call: Call) -> Any:
    """Make a law or the like, or a `Deferred` one. Equal calls of a law share what they make."""
    arguments = _accept_all(builtin, call)
    # Plain numbers are not random, and hold no other law.
    is_plain = {float}.issuperset(map(type, arguments.values()))
    if is_plain and form.makes is Law:
        return _shared_law(form, arguments, _names_in(call), call)
    known = call.context.laws
    key = _sharing_key(form, arguments)
    spelling = key, _names_in(call)
    if key and spelling in known.by_call:
        return known.by_call[spelling]
    given = [] if is_plain else [one.value for own in call.bound.values() for one in own]
    nesting = None if is_plain else known.nesting_of(given)
    made: Any
    if not is_plain and any(variables_in(tuple(arguments.values()))):
        text = call_text(form.name, **arguments)
        made = Deferred(_DeferredForm(form, call.span), arguments, text, form.makes)
    else:
        made = form.run(arguments, call)
    if key:
        made = known.by_call[spelling] = known.by_call.setdefault(key, made)
    if nesting:
        known.record(made, nesting)
        known.record_processes(made, given)
    return made


def _shared_law(form: Form, numbers: dict[str, float], names: Hashable, call: Call) -> AnyLaw:
    """The law with these parameters. It is made once for each way to name the arguments."""
    known, key = call.context.laws.by_call, (form, frozenset(numbers.items()))
    if (law := known.get((key, names))) is None:
        law = known[key, names] = known.setdefault(key, form.run(numbers, call))
    return law


def _names_in(call: Call) -> tuple[str | None, ...]:
    # The names matter to the built-in, which may warn of an argument that has none.
    return tuple([given[0].name for given in call.bound.values()])


def _call_now(builtin: Builtin, form: Form, call: Call) -> Any:
    """Run a built-in that takes no random argument. Bounds give a fit other values through this."""
    context, fits = call.context, call.context.statement.fits
    earlier = len(fits)
    place = context.statement.name, call.span, earlier
    if context.given_fits and place in context.given_fits:
        fit, made = context.given_fits[place]
        fits.append(fit)
        return made
    made = form.run(_accept_all(builtin, call), call)
    if len(fits) > earlier and not fits[-1].with_uncertainty:
        context.fit_calls[place] = fits[-1], made
    return made


def _accept_all(builtin: Builtin, call: Call) -> dict[str, Any]:
    """Check and convert all the arguments, and raise their errors together."""
    arguments: dict[str, Any] = {}
    errors: list[Diagnostic] = []
    context = call.context
    for parameter, given in call.bound.items():
        try:
            arguments[parameter.keyword] = _accept(builtin, parameter, given, context)
        except ReldslError as caught:
            errors += caught.diagnostics
    if errors:
        raise ReldslError(dict.fromkeys(errors))
    return arguments


def _accept(builtin: Builtin, parameter: Parameter, given: list[Given], context: Context) -> Any:
    kind = parameter.kind
    accepted: list[Any] = []
    for argument in given:
        title = _title(argument.name or parameter.name, builtin.name)
        slot = Slot(title, argument.span, context, builtin.by_dimension)
        if not parameter.repeats:
            return kind.accept(argument.value, slot)
        if kind.one_by_one:
            context.spend(len(items := spread([argument.value])))
            accepted += [kind.accept(item, slot) for item in items]
        else:
            accepted.append(kind.accept(argument.value, slot))
    if not kind.one_by_one:
        context.spend(len(given))
    return tuple(accepted)


@cache
def _title(parameter: str, builtin: str) -> str:
    return f"`{parameter}`" if builtin in STATEMENTS else f"`{parameter}` of `{builtin}`"


def _sharing_key(form: Form, arguments: dict[str, Any]) -> Hashable:
    """What equal calls of a law have in common, or None."""
    try:
        return (form, frozenset(arguments.items())) if form.makes is Law else None
    except TypeError:
        return None


@dataclass(frozen=True, eq=False)
class _DeferredForm:
    """Runs a built-in once its random arguments have been drawn."""

    form: Form
    span: Span

    def __call__(self, **drawn: Any) -> Any:
        with located(self.span):
            for parameter in self.form.parameters:
                if parameter.keyword in drawn and not parameter.repeats:
                    title = _title(parameter.name, self.form.name)
                    drawn[parameter.keyword] = parameter.kind.check_drawn(
                        drawn[parameter.keyword], title
                    )
            return self.form.run(drawn, Call(self.span, {}, None))
