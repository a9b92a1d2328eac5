"""Writes Open-PSA's numeric expressions, deviates and laws as script expressions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist

from reldsl.importers.open_psa_model import Definition, OpenPsaModel
from reldsl.importers.script_writer import (
    MISSION_TIME,
    NEVER,
    ScriptWriter,
    malformed,
    number_in,
    number_text,
    shown,
    unsupported,
)
from reldsl.importers.xml_elements import Node

_OPERATORS = {"add": " + ", "sub": " - ", "mul": " * ", "div": " / "}
_COMPARISONS = {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
_FUNCTIONS = ("abs", "cos", "sin", "exp", "log", "log10", "sqrt", "ceil", "floor")
_FORMULAS = {
    "pi": (0, "pi"),
    "neg": (1, "-{0}"),
    "pow": (2, "{0} ^ {1}"),
    "mod": (2, "{0} - {1} * floor({0} / {1})"),
    "tan": (1, "sin({0}) / cos({0})"),
    "sinh": (1, "(exp({0}) - exp(-{0})) / 2"),
    "cosh": (1, "(exp({0}) + exp(-{0})) / 2"),
    "tanh": (1, "1 - 2 / (exp(2 * {0}) + 1)"),
}
# The mean and the law of each deviate of two arguments.
_DEVIATES = {
    "uniform-deviate": ("({0} + {1}) / 2", "uniform({0}, {1})"),
    "normal-deviate": ("{0}", "normal({0}, {1})"),
    "lognormal-deviate": ("exp({0} + {1} ^ 2 / 2)", "lognormal({0}, {1})"),
    "gamma-deviate": ("{0} * {1}", "gamma({0}, {1})"),
    "beta-deviate": ("{0} / ({0} + {1})", "beta({0}, {1})"),
}
_LAWS = {"exponential": (2, 2), "Weibull": (4, 4), "GLM": (4, 4), "periodic-test": (4, 5)}


@dataclass(slots=True)
class Expression:
    """A number or condition as script text. `text` is empty if it has no closed form.

    `value` is known for a written number, also through parameters. If the number is the chance
    that a component is down at the mission time, `law` and `upkeep` declare that component.
    """

    text: str
    is_atom: bool = False
    is_condition: bool = False
    value: float | None = None
    uses_time: bool = False
    is_time: bool = False
    is_uncertain: bool = False
    law: str = ""
    upkeep: str = ""

    @property
    def operand(self) -> str:
        """The text, safe to put beside any operator."""
        return self.text if self.is_atom else f"({self.text})"


def _from(parts: Sequence[Expression], text: str, is_atom: bool = False) -> Expression:
    uses_time = any(part.uses_time for part in parts)
    return Expression(
        text, is_atom, uses_time=uses_time, is_uncertain=any(p.is_uncertain for p in parts)
    )


def truth_in(node: Node) -> str:
    """`true` or `false`, from a `<constant>` or `<bool>`."""
    word = {"1": "true", "0": "false"}.get(node["value"], node["value"].lower())
    if word not in ("true", "false"):
        message = f"{shown(node['value'])} is neither `true` nor `false`"
        raise malformed(message, "write one of those", node.span)
    return word


@dataclass
class Expressions:
    """Converts expressions. `parameters` must hold each parameter before it is used."""

    model: OpenPsaModel
    writer: ScriptWriter
    uncertain: bool
    parameters: dict[Definition, Expression] = field(default_factory=dict)
    averaged: list[Node] = field(default_factory=list)

    def declare(self, parameter: Definition, node: Node, name: str) -> None:
        """Write a parameter under the script's `name` for it."""
        if self.uncertain and (node.tag in _DEVIATES or node.tag == "histogram"):
            found = self._deviate(node, parameter, name)
        elif (found := self.of(node, parameter)).text:
            self.writer.add(f"let {name} = {found.text}")
        self.parameters[parameter] = replace(found, text=found.text and name, is_atom=True)

    def of(self, node: Node, owner: Definition) -> Expression:
        """Convert an expression in the definition `owner`."""
        tag = node.tag
        if tag in ("float", "int"):
            value = number_in(node["value"], node)
            return Expression(number_text(value), value >= 0, value=value)
        if tag == "bool":
            return Expression(truth_in(node), True, is_condition=True)
        if tag == "system-mission-time":
            return Expression(MISSION_TIME, True, uses_time=True, is_time=True)
        if tag == "parameter":
            return self.parameters[self.model.resolve(node, owner.container)]
        if tag in _DEVIATES or tag == "histogram":
            found = self._deviate(node, owner)
        elif tag in _LAWS:
            found = self._law(node, owner)
        elif tag in ("ite", "switch"):
            found = self._choice(node, owner)
        elif tag in (*_COMPARISONS, "and", "or", "not"):
            found = replace(self._logic(node, owner), is_condition=True)
        else:
            found = self._arithmetic(node, owner)
        # Some forms repeat an argument, and so double in size at each level.
        self.writer.spend(len(found.text), node)
        return found

    def number(self, node: Node, owner: Definition) -> Expression:
        """Convert an expression whose value is needed as a number."""
        found = self.of(node, owner)
        if not found.text:
            hint = "make it the whole expression of a basic event, up to `<system-mission-time/>`"
            raise unsupported("`<periodic-test>` with repair in this place", hint, node.span)
        return _from([found], f"if({found.text}, 1, 0)", True) if found.is_condition else found

    def _condition(self, node: Node, owner: Definition) -> Expression:
        found = self.of(node, owner)
        if found.is_condition:
            return found
        return _from([found], f"{found.operand if found.text else self.number(node, owner)} != 0")

    def _arguments(
        self,
        node: Node,
        owner: Definition,
        least: int,
        most: int | None,
        convert: Callable[[Node, Definition], Expression] | None = None,
    ) -> list[Expression]:
        node.require_count(len(node.children), least, most)
        return [(convert or self.number)(child, owner) for child in node.children]

    def _arithmetic(self, node: Node, owner: Definition) -> Expression:
        tag = node.tag
        if tag in _OPERATORS:
            parts = self._arguments(node, owner, 1 if tag in ("add", "mul") else 2, None)
            return _from(parts, _OPERATORS[tag].join(part.operand for part in parts))
        if tag in _FORMULAS:
            count, formula = _FORMULAS[tag]
            parts = self._arguments(node, owner, count, count)
            return _from(parts, formula.format(*(part.operand for part in parts)), not count)
        if tag not in (*_FUNCTIONS, "min", "max", "mean"):
            hint = "write the number as a `<float>`, or with other functions"
            raise unsupported(f"{shown(f'<{tag}>')} in an expression", hint, node.span)
        parts = self._arguments(node, owner, 1, 1 if tag in _FUNCTIONS else None)
        texts = ", ".join(part.text for part in parts)
        if tag == "mean":
            return _from(parts, f"sum({texts}) / {len(parts)}")
        return _from(parts, f"{tag}({texts})", True)

    def _logic(self, node: Node, owner: Definition) -> Expression:
        if node.tag in _COMPARISONS:
            left, right = parts = self._arguments(node, owner, 2, 2)
            return _from(parts, f"{left.operand} {_COMPARISONS[node.tag]} {right.operand}")
        parts = self._arguments(node, owner, 1, 1 if node.tag == "not" else None, self._condition)
        if node.tag == "not":
            return _from(parts, f"not {parts[0].operand}")
        return _from(parts, f" {node.tag} ".join(part.operand for part in parts))

    def _choice(self, node: Node, owner: Definition) -> Expression:
        node.require_count(len(node.children), *((3, 3) if node.tag == "ite" else (1, None)))
        *others, last = node.children
        cases = [others] if node.tag == "ite" else [_pair(one, "case") for one in others]
        parts = [otherwise := self.number(last, owner)]
        opening = []
        for condition, value in cases:
            parts += [self._condition(condition, owner), self.number(value, owner)]
            opening.append(f"if({parts[-2].text}, {parts[-1].text}, ")
        return _from(parts, "".join(opening) + otherwise.text + ")" * len(cases), bool(cases))

    def _deviate(self, node: Node, owner: Definition, name: str = "") -> Expression:
        if node.tag == "histogram":
            parts, mean, law = self._histogram(node, owner)
        elif node.tag == "lognormal-deviate" and len(node.children) == 3:
            parts = self._arguments(node, owner, 3, 3)
            mean, factor = parts[0].text, self._error_factor(node, parts[1], parts[2])
            law = f"lognormal(mean = {mean}, error_factor = {factor})"
        else:
            parts = self._arguments(node, owner, 2, 3 if node.tag == "lognormal-deviate" else 2)
            operands = [part.operand for part in parts]
            mean, law = (form.format(*operands) for form in _DEVIATES[node.tag])
        if self.uncertain:
            name = name or self.writer.fresh(f"{owner.name}_value")
            self.writer.add(f"uncertain {name} ~ {law}")
            return replace(_from(parts, name, True), is_uncertain=True)
        self.averaged.append(node)
        self.writer.comment(f"With the mean of {law}")
        return parts[0] if mean == parts[0].text else _from(parts, mean)

    def _error_factor(self, node: Node, factor: Expression, level: Expression) -> str:
        """The error factor at the level of 95%, which is the one that `lognormal` takes."""
        if level.value is None or not 0.5 < level.value < 1:
            hint = "write a number above 0.5 and below 1, such as 0.95"
            raise unsupported("this level of an error factor", hint, node.children[2].span)
        if level.value == 0.95:
            return factor.text
        power = NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(level.value)
        return f"{factor.operand} ^ {number_text(power)}"

    def _histogram(self, node: Node, owner: Definition) -> tuple[list[Expression], str, str]:
        node.require_count(len(node.children), 2, None)
        bins = [_pair(one, "bin") for one in node.children[1:]]
        ends = [self.number(one, owner) for one in (node.children[0], *(end for end, _ in bins))]
        weights = [self.number(weight, owner) for _, weight in bins]
        lows, highs, shares = (
            f"[{', '.join(one.text for one in row)}]" for row in (ends[:-1], ends[1:], weights)
        )
        mean = f"dot({lows} + {highs}, {shares}) / (2 * sum({shares}))"
        law = f"mixture(uniform({lows}, {highs}), {shares} / sum({shares}))"
        return [*ends, *weights], mean, law

    def _law(self, node: Node, owner: Definition) -> Expression:
        if node.tag == "periodic-test" and len(node.children) == 11:
            hint = (
                "use the form with 4 or 5 arguments; `test_coverage` in a script adds missed faults"
            )
            raise unsupported("`<periodic-test>` with 11 arguments", hint, node.span)
        *given, time = parts = self._arguments(node, owner, *_LAWS[node.tag])
        for part, child in zip(parts, node.children, strict=True):
            if part.value is not None and part.value < 0:
                message = f"an argument of `<{node.tag}>` is negative"
                raise malformed(message, "correct the number", child.span)
        forms = {"exponential": _exponential, "Weibull": _weibull, "GLM": _glm}
        text, law, upkeep = forms.get(node.tag, _periodic_test)(given, time.operand)
        found = _from(parts, text)
        if time.is_time and not any(part.uses_time for part in given):
            return replace(found, law=law, upkeep=upkeep)
        if not text:
            hint = "give it `<system-mission-time/>` as its last argument, and nowhere else"
            raise unsupported("`<periodic-test>` with repair at another time", hint, node.span)
        return found


def _pair(node: Node, tag: str) -> list[Node]:
    if node.tag != tag:
        raise malformed(f"a `<{tag}>` belongs here", f"put it in a `<{tag}>`", node.span)
    node.require_count(len(node.children), 2, 2)
    return node.children


# Each of these gives the chance of being down at `time`, and the law and upkeep that have it.


def _constant_rate(rate: Expression) -> str:
    if rate.value != 0:
        return f"exponential({rate.text})"
    # A parameter that is 0 may still be set to something else, and `exponential` refuses 0.
    return NEVER if rate.text == "0" else f"hazard({rate.text})"


def _exponential(given: list[Expression], time: str) -> tuple[str, str, str]:
    return f"1 - exp(-{given[0].operand} * {time})", _constant_rate(given[0]), ""


def _weibull(given: list[Expression], time: str) -> tuple[str, str, str]:
    scale, shape, start = given
    age = time if start.text == "0" else f"max({time} - {start.operand}, 0)"
    location = "" if start.text == "0" else f", location = {start.text}"
    text = f"1 - exp(-(({age} / {scale.operand}) ^ {shape.operand}))"
    return text, f"weibull({scale.text}, {shape.text}{location})", ""


def _glm(given: list[Expression], time: str) -> tuple[str, str, str]:
    at_start, rate, repair = given
    total = f"({rate.operand} + {repair.operand})"
    decay = f"exp(-{total} * {time})"
    text = f"{at_start.operand} * {decay} + {rate.operand} / {total} * (1 - {decay})"
    if rate.value == 0 and repair.value == 0:
        text = f"if({total} > 0, {text}, {at_start.text})"
    if at_start.text == "0" and repair.text == "0":
        return text, _constant_rate(rate), ""
    if at_start.text == "0" and repair.value != 0:
        return text, _constant_rate(rate), f"repair = exponential({repair.text})"
    # A law with a chance of being dead at 0 would have it again after each repair.
    return text, "", ""


def _periodic_test(given: list[Expression], time: str) -> tuple[str, str, str]:
    rate, *repair, period, first = given
    upkeep = f"inspect_every = {period.text}"
    upkeep += "" if first.text == "0" else f", inspect_offset = {first.text}"
    if repair and repair[0].value == 0:
        return _exponential([rate], time)
    if repair:
        return "", _constant_rate(rate), f"{upkeep}, repair = exponential({repair[0].text})"
    tests = f"(ceil(({time} - {first.operand}) / {period.operand}) - 1)"
    last = f"if({time} > {first.operand}, {first.operand} + {tests} * {period.operand}, 0)"
    text = f"1 - exp(-{rate.operand} * ({time} - {last}))"
    # On the date of a test the value is the one just before it, as in SCRAM. With `repair = 0`,
    # a yearly test and a mission of one year would give 0.
    return text, _constant_rate(rate), f"{upkeep}, repair = 1e-9 * {period.operand}"
