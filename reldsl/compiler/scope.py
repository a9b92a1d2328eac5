"""Evaluates a script's declarations in order, and goes on past those that fail."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from reldsl.compiler import units
from reldsl.compiler.context import Context, Statement
from reldsl.compiler.declarations import declare, require_defined
from reldsl.compiler.declared_items import items_declared
from reldsl.compiler.error_log import ErrorLog
from reldsl.compiler.evaluation.expressions import Evaluator
from reldsl.compiler.names.predefined import unit_of
from reldsl.compiler.names.resolver import Names
from reldsl.compiler.uncertain_values import declare_uncertain
from reldsl.compiler.units import Dimension
from reldsl.compiler.values import Numeric, Value, quoted
from reldsl.diagnostics import ReldslError, Span, error
from reldsl.estimates import FitSummary
from reldsl.model.components import RandomValue
from reldsl.syntax import nodes


def require_value(let: nodes.Let, span: Span | None) -> None:
    """Refuse to give a function another value."""
    if isinstance(let.value, nodes.Function):
        message = f"`{let.name.text}` is a function, and cannot be given a value"
        raise error("wrong-type", message, "vary a `let` that it uses, or an argument", span)


@dataclass(eq=False, repr=False)
class Scope:
    """The values of the statements at `order`. A name whose declaration failed has none.

    `uncertain` holds the items of each uncertain name. They are at their medians, or as in `draw`.
    """

    names: Names
    order: Sequence[int]
    evaluator: Evaluator
    error_log: ErrorLog = field(default_factory=ErrorLog)
    fits: dict[str, tuple[FitSummary, ...]] = field(default_factory=dict)
    drawn_dimensions: dict[str, Dimension] = field(default_factory=dict)
    uncertain: dict[str, tuple[RandomValue, ...]] = field(default_factory=dict)
    draw: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def context(self) -> Context:
        """The context of this compilation."""
        return self.evaluator.context

    @property
    def values(self) -> MutableMapping[str, Value]:
        """The value of each name declared so far."""
        return self.evaluator.values

    def declare_all(self) -> None:
        """Evaluate the declarations in order, and log their errors.

        A `let` that has its value already, as in a sweep, keeps it.
        """
        serving_randoms = self.names.serving_randoms(self.order)
        expects_tags = False
        for position in self.order:
            node = self.names.statements[position]
            if not expects_tags and nodes.may_declare_tags(node):
                self.context.tags.expect(self.names.declared, self._all_tags())
                expects_tags = True
            is_settled = isinstance(node, nodes.Let) and node.name.text in self.values
            uses = self.names.uses_of(position)
            if (
                isinstance(node, nodes.Declaration)
                and not is_settled
                and self.has_values(uses.declared)
            ):
                try:
                    self._declare(node, uses.declared, uses.size, position in serving_randoms)
                except ReldslError as caught:
                    self.error_log.add(caught, node.span)

    def _all_tags(self) -> Iterator[str]:
        """The tags of all declarations. The order of evaluation puts what they use first."""
        evaluator = self.evaluator.fork()
        for position in self.order:
            node = self.names.statements[position]
            for declared in () if isinstance(node, nodes.Random) else nodes.declared_lists(node):
                if self.has_values(self.names.uses_in(declared.shape).declared):
                    # An error here is reported when its statement is evaluated.
                    with suppress(ReldslError):
                        yield from items_declared(declared, evaluator).tags

    def _declare(
        self, node: nodes.Declaration, used: list[str], size: int, is_random: bool
    ) -> None:
        own = [name.text for name in nodes.declared_names(node)]
        context = self.evaluator.context
        context.spend(size)
        statement = context.statement = Statement(own[0] if own else None, is_random)
        if is_random:
            statement.drawn_dimension = next(
                filter(None, map(self.drawn_dimensions.get, used)), None
            )
        if isinstance(node, nodes.Let) and own[0] in self.evaluator.host.params:
            require_value(node, node.name.span)
            self.values[own[0]] = require_defined(self.evaluator.host_value(own[0]), node.span)
            self.warn_if_unit_is_lost(node, self.values[own[0]], node.value.span)
            return
        if isinstance(node, nodes.Uncertain):
            values, laws = declare_uncertain(node, self.evaluator, self.draw)
            self.uncertain |= laws
        else:
            values = declare(node, self.evaluator)
        self.values.update(values)
        if (self.fits or statement.fits) and (fits := self.fits_behind(used)):
            self.fits |= dict.fromkeys(own, fits)
        if statement.drawn_dimension and isinstance(node, nodes.Let):
            self.drawn_dimensions[own[0]] = statement.drawn_dimension

    def warn_if_unit_is_lost(self, let: nodes.Let, value: Value, span: Span) -> None:
        """Warn when a bare number replaces a `let` such as `5 years`, and so loses its unit."""
        word, unit = unit_of(let.value, self.names.declared), self.context.unit
        if word is None or not isinstance(value, Numeric) or value.dimension or not unit.period:
            return
        unit.saw_unit_word = True
        if units.period_named(word) != unit.period:
            message = (
                f"`{let.name.text}` is written as `{quoted(let.value.span.text)}`, "
                f"but a bare number in its place is read in {unit.label}"
            )
            self.context.warn("lost-unit", message, "give the new value its unit too", span)

    def begin(self, name: str | None = None) -> None:
        """Start a new statement, which declares `name`."""
        self.context.statement = Statement(name)

    def has_values(self, used: Iterable[str]) -> bool:
        return not used or all(map(self.values.__contains__, used))

    def is_ready_for(self, expressions: Iterable[nodes.Expression]) -> bool:
        """Whether the expressions can be evaluated. If not, the reason has been reported."""
        words = self.names.uses_in(expressions)
        self.context.spend(words.size)
        return not words.unknown and self.has_values(words.declared)

    def fits_behind(self, used: Iterable[str]) -> tuple[FitSummary, ...]:
        """The fits made since `begin`, and those that the used names rest on."""
        inherited = [fit for name in used for fit in self.fits.get(name, ())] if self.fits else []
        return tuple(dict.fromkeys([*inherited, *self.context.statement.fits]))
