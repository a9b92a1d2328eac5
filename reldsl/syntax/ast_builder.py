"""Builds the syntax tree, with one method for each rule of the grammar."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from reldsl.diagnostics import Span, error
from reldsl.syntax import nodes
from reldsl.syntax.scanner import Token
from reldsl.syntax.transitions import transition, with_states_as_text

# The tokens and nodes that a rule matched. The grammar, not the type checker, knows which is which.
Parts: TypeAlias = Sequence[Any]


class _Builder:
    """Makes the AST node of each grammar rule, in the method with the rule's name."""

    def unit(self, parts: Parts) -> nodes.Unit:
        return nodes.Unit(parts[1], span=_span(parts))

    def let(self, parts: Parts) -> nodes.Let:
        return nodes.Let(parts[1], parts[3], span=_span(parts))

    def function(self, parts: Parts) -> nodes.Let:
        function = nodes.Function(_nodes(parts[2:-1]), parts[-1], span=_span(parts[1:]))
        return nodes.Let(parts[1], function, span=_span(parts))

    def include(self, parts: Parts) -> nodes.Include:
        return nodes.Include(self.string(parts[1:]), span=_span(parts))

    def component(self, parts: Parts) -> nodes.Component:
        tilde = 2
        while type(parts[tilde]) is not Token or parts[tilde].text != "~":
            tilde += 1
        names, settings = tuple(parts[1:tilde:2]), tuple(parts[tilde + 3 :: 2])
        return nodes.Component(names, parts[tilde + 1], settings, span=_span(parts))

    def block(self, parts: Parts) -> nodes.Block:
        name, shape = parts[1].name, parts[1].shape
        return nodes.Block(name, parts[3], _nodes(parts[4:]), shape, span=_span(parts))

    def system(self, parts: Parts) -> nodes.Block:
        name = nodes.Name("system", span=parts[0].span)
        return nodes.Block(name, parts[2], _nodes(parts[3:]), span=_span(parts))

    def gate(self, parts: Parts) -> nodes.Gate:
        name, shape = parts[1].name, parts[1].shape
        return nodes.Gate(name, parts[3], _nodes(parts[4:]), shape, span=_span(parts))

    def phase(self, parts: Parts) -> nodes.Phase:
        name, shape = parts[1].name, parts[1].shape
        return nodes.Phase(name, parts[3], _nodes(parts[4:]), shape, span=_span(parts))

    def top(self, parts: Parts) -> nodes.Gate:
        name = nodes.Name("top", span=parts[0].span)
        return nodes.Gate(name, parts[2], _nodes(parts[3:]), span=_span(parts))

    def random(self, parts: Parts) -> nodes.Random:
        return nodes.Random(_nodes(parts[:-1]), parts[-1], span=_span(parts))

    def uncertain(self, parts: Parts) -> nodes.Uncertain:
        return nodes.Uncertain(_nodes(parts[:-1]), parts[-1], span=_span(parts))

    def process(self, parts: Parts) -> nodes.Process:
        return nodes.Process(parts[1], parts[3], span=_span(parts))

    def depend(self, parts: Parts) -> nodes.Depend:
        return nodes.Depend(_nodes(parts[:-1]), parts[-1], span=_span(parts))

    def simulate(self, parts: Parts) -> nodes.Analysis:
        return nodes.Analysis("simulate", tuple(parts[2:]), runs=parts[1], span=_span(parts))

    def exact(self, parts: Parts) -> nodes.Analysis:
        return nodes.Analysis("exact", tuple(parts[1:]), span=_span(parts))

    def explain(self, parts: Parts) -> nodes.Analysis:
        options = tuple(
            part if isinstance(part, nodes.Option) else nodes.Option("for", (part,), span=part.span)
            for part in parts[1:]
        )
        return nodes.Analysis("explain", options, span=_span(parts))

    def plot(self, parts: Parts) -> nodes.Analysis:
        return nodes.Analysis("plot", tuple(parts[2:]), plot_kind=parts[1], span=_span(parts))

    def declared(self, parts: Parts) -> nodes.Declared:
        if len(parts) == 1:
            return nodes.Declared(parts[0], (), span=parts[0].span)
        return nodes.Declared(parts[0], tuple(parts[2::2]), span=_span(parts))

    def setting(self, parts: Parts) -> nodes.Argument:
        return nodes.Argument(parts[0], parts[2], span=_span(parts))

    def option(self, parts: Parts) -> nodes.Option:
        return nodes.Option(parts[0].word, _nodes(parts), span=_span(parts))

    def sweep(self, parts: Parts) -> nodes.Option:
        return nodes.Option("sweep", (parts[3],), parts[1], span=_span(parts))

    def _chain(self, parts: Parts) -> nodes.Chain:
        operators = tuple([operator.word for operator in parts[1::2]])
        return nodes.Chain(tuple(parts[::2]), operators, span=_span(parts))

    expression = disjunction = conjunction = comparison = _chain
    parallel = series = sum = product = power = _chain

    def unary(self, parts: Parts) -> nodes.Unary:
        return nodes.Unary(parts[0].word, parts[1], span=_span(parts))

    def k_of(self, parts: Parts) -> nodes.KOf:
        return nodes.KOf(parts[0], parts[2], span=_span(parts))

    def quantity(self, parts: Parts) -> nodes.WithUnit:
        return nodes.WithUnit(parts[0], parts[1].word, span=_span(parts))

    def name(self, parts: Parts) -> nodes.Name:
        return nodes.Name(parts[0].text, span=parts[0].span)

    def number(self, parts: Parts) -> nodes.Number:
        return nodes.Number(_value(parts[0]), span=parts[0].span)

    def string(self, parts: Parts) -> nodes.String:
        return nodes.String(parts[0].text[1:-1], span=parts[0].span)

    def host_value(self, parts: Parts) -> nodes.HostValue:
        return nodes.HostValue(parts[0].text[1:], span=parts[0].span)

    def parentheses(self, parts: Parts) -> nodes.Node:
        if len(parts) != 3:
            return self.brackets(parts)
        inner: nodes.Node = parts[1]
        parts[1].span = _span(parts)  # Nothing else holds this node yet.
        return inner

    def brackets(self, parts: Parts) -> nodes.List:
        return nodes.List(_nodes(parts), span=_span(parts))

    def comprehension(self, parts: Parts) -> nodes.Comprehension:
        if parts[2].word != "for":
            hint = "write it as in `[2 * x for x in list]`"
            raise error("syntax", f"expected `for`, not `{parts[2].text}`", hint, parts[2].span)
        item, variable, over, *condition = _nodes(parts)
        return nodes.Comprehension(item, variable, over, *condition, span=_span(parts))

    def call(self, parts: Parts) -> nodes.Call:
        arguments, transitions = [], []
        for part in parts[2:-1:2]:
            if type(part) is not nodes.Argument:
                part = nodes.Argument(None, part, span=part.span)
            elif not part.name:
                transitions.append(part)
            arguments.append(part)
        if parts[0].text.lower() == "markov":
            arguments = list(map(with_states_as_text, arguments))
        elif transitions:
            hint = "write `markov(ok -> failed: 1e-3, down = [failed])`"
            message = f"a transition belongs in `markov`, not in `{parts[0].text}`"
            raise error("syntax", message, hint, transitions[0].span)
        return nodes.Call(parts[0], tuple(arguments), span=_span(parts))

    def transition(self, parts: Parts) -> nodes.Argument:
        return nodes.Argument(None, transition(parts[0], parts[2]), span=_span(parts))

    def index(self, parts: Parts) -> nodes.Index:
        return nodes.Index(parts[0], _nodes(parts[1:]), span=_span(parts))

    def column(self, parts: Parts) -> nodes.Column:
        return nodes.Column(parts[0], parts[2], span=_span(parts))


BUILDERS: dict[str, Callable[[Parts], nodes.Node]] = {
    rule: getattr(_Builder(), rule) for rule in vars(_Builder) if not rule.startswith("_")
}
"""The function that builds the node of each rule."""


def _span(parts: Parts) -> Span:
    first = parts[0].span
    return Span(first.source, first.start, parts[-1].span.end)


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple([part for part in parts if type(part) is not Token]) if parts else ()


def _value(number: Token) -> float:
    if number.text[-1] != "%" and 0 < (value := float(number.text)) < math.inf:
        return value
    digits, _, exponent = number.word.rstrip(" %").replace("_", "").partition("e")
    if number.text.endswith("%"):
        # Moving the point makes 99.9% the same float as 0.999, which dividing by 100 does not.
        whole, _, fraction = digits.partition(".")
        digits = f"{whole[:-2]}.{whole[-2:]:0>2}{fraction}"
    value = float(f"{digits}e{exponent or 0}")
    if math.isinf(value):
        hint = "numbers go up to 1e308; write `inf` for infinity"
        raise error("number-range", "this number is too large", hint, number.span)
    if value == 0 and digits.strip("0."):
        hint = "numbers go down to 1e-308; write `0` for zero"
        raise error("number-range", "this number is too small", hint, number.span)
    return value
