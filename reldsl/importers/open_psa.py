"""Writes the fault trees of Open-PSA files as a script."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from reldsl.diagnostics import Source
from reldsl.importers.open_psa_expressions import Expression, Expressions, truth_in
from reldsl.importers.open_psa_groups import distribution_of, write_group
from reldsl.importers.open_psa_model import REFERENCES, Definition, OpenPsaModel, unknown_attributes
from reldsl.importers.script_writer import (
    MISSION_TIME,
    Converted,
    ScriptWriter,
    in_order,
    malformed,
    number_in,
    shown,
    unsupported,
)
from reldsl.importers.xml_elements import Node

# The least and the most inputs of each connective.
_CONNECTIVES: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "nand", "nor", "xor", "atleast", "cardinality"), (1, None)),
    **dict.fromkeys(("not", "null"), (1, 1)),
    **dict.fromkeys(("iff", "imply"), (2, 2)),
}
_NOTES = ("label", "attributes", "attribute")
# Such a number is from 0 to 1, and a script can have it as it is written.
_PLAIN_PROBABILITY = re.compile(r"0\.[0-9]{1,17}|[1-9](\.[0-9]{1,17})?e-0?[1-9][0-9]?")
_HOURS = {"hours", "hours-1"}
_NO_TIME = {"", "bool", "int", "float", "demands"}


def open_psa_script(sources: Sequence[Source], uncertain: bool) -> Converted:
    """Convert the files of one model. With `uncertain`, deviates become `uncertain` values."""
    return _Converter(OpenPsaModel.read(sources), ScriptWriter(sources), uncertain).script()


class _Converter:
    def __init__(self, model: OpenPsaModel, writer: ScriptWriter, uncertain: bool) -> None:
        self.model, self.writer = model, writer
        self.expressions = Expressions(model, writer, uncertain)
        self.has_notes = any(node.comments or node.tag in _NOTES for node in model.elements)
        self.meanings: dict[Node, Definition] = {}
        self.tops = self._tops()
        events = self._all("gate", "basic-event")
        spelling = writer.spell(events)
        self.names = {one: spelling[one.name] for one in events}
        self.names |= {one: writer.fresh(one.name) for one in self._all("house-event", "parameter")}
        self.names |= {one: "top" for one in self.tops if one.name == "top"}
        self.members: dict[Definition | None, list[tuple[str, str]]] = defaultdict(list)
        for event in events:
            self.members[event.group].append((event.name, self.names[event]))

    def _all(self, *kinds: str) -> list[Definition]:
        return [one for one in self.model.definitions if one.kind in kinds]

    def _uses(self, kind: str, tags: Sequence[str]) -> dict[Definition, list[Definition]]:
        """The definitions of a kind, each with those of its kind that it uses, and after them."""
        uses: dict[Definition, list[Definition]] = {}
        for one in self._all(kind):
            used = uses[one] = []
            for node in one.node.walk():
                if node.tag in tags:
                    other = self.meanings[node] = self.model.resolve(node, one.container)
                    if other.kind == kind:
                        used.append(other)
        return {one: uses[one] for one in in_order(uses)}

    def _tops(self) -> list[Definition]:
        used = {one for inputs in self._uses("gate", REFERENCES).values() for one in inputs}
        if tops := [gate for gate in self._all("gate") if gate not in used]:
            return tops
        hint = "name the file with the fault tree too, as in `reldsl run tree.xml data.xml`"
        raise malformed("the model has no gate", hint, self.model.roots[0].span)

    def script(self) -> Converted:
        writer = self.writer
        writer.start("Open-PSA", 8760)
        self._check_attributes()
        writer.gap()
        for parameter in self._uses("parameter", ["parameter"]):
            self._describe(parameter)
            self.expressions.declare(parameter, self._content(parameter), self.names[parameter])
        kind = ""
        for item in self.model.outline:
            if isinstance(item, Node):
                writer.gap()
                self._heading(item)
                kind = ""
            elif item.kind != "parameter":
                if kind and (item.kind != kind or kind == "CCF-group"):
                    writer.gap()
                kind = item.kind
                self._describe(item)
                self._define(item)
        writer.gap()
        self._warn_of_deviates()
        targets = [self.names[one] for one in self.tops]
        if not targets[1:] and targets != ["top"]:
            writer.gate("top", targets[0])
        return writer.finish(targets if targets[1:] else ())

    def _check_attributes(self) -> None:
        """Declare the unit if it is hours throughout, and warn of what has no effect."""
        units: dict[str, Node] = {}
        for node in self.model.elements:
            if "unit" in node.attributes:
                units.setdefault(node.get("unit"), node)
        for node, key in unknown_attributes(self.model.elements):
            message = f"{shown(f'{key}={node[key]}')} means nothing in `<{node.tag}>`"
            hint = "it has no effect; correct its spelling, or remove it"
            self.writer.warn("unknown-attribute", message, hint, node.span)
        others = [unit for unit in units if unit not in _HOURS | _NO_TIME]
        for unit in others:
            message = f"numbers in {shown(unit)} are used as they are written, and not converted"
            hint = f"check that all rates and times, and `{MISSION_TIME}`, are in one unit"
            self.writer.warn("unconverted-unit", message, hint, units[unit].span)
        if _HOURS & units.keys() and not others:
            self.writer.add("unit hours")

    def _warn_of_deviates(self) -> None:
        if deviates := self.expressions.averaged:
            message = f"each of {len(deviates):,} deviates" if deviates[1:] else "one deviate"
            hint = "to keep the spread, give `--uncertain` to `reldsl convert` or `reldsl run`"
            message += " stands for its mean"
            self.writer.warn("mean-of-deviate", message, hint, deviates[0].span)

    def _heading(self, container: Node) -> None:
        if name := container.get("name"):
            title = {"define-fault-tree": "Fault tree", "define-component": "Component"}
            self.writer.comment(f"{title.get(container.tag, 'Model')} {name}")
        parts = [one for one in container.children if one.tag in ("label", "attributes")]
        self._notes([container, *(node for part in parts for node in part.walk())])

    def _describe(self, definition: Definition) -> None:
        if definition.kind == "CCF-group":
            self.writer.comment(f"Common-cause group {definition.name}, {definition.node['model']}")
        elif definition.kind in ("parameter", "house-event"):
            unit = definition.node.get("unit")
            if unit or self.names[definition] != definition.name:
                self.writer.comment(definition.name + (f", in {unit}" if unit else ""))
        if self.has_notes:
            self._notes(definition.node.walk())

    def _notes(self, nodes: Iterable[Node]) -> None:
        """Keep the comments, labels and attributes of the elements."""
        for node in nodes:
            for comment in node.comments:
                self.writer.comment(comment)
            if node.tag == "label":
                self.writer.comment(node.text)
            elif node.tag == "attribute":
                kind = f" ({node['type']})" if node.get("type") else ""
                self.writer.comment(f"{node['name']}: {node.get('value')}{kind}")
            elif node.tag == "attributes" and any(one.tag != "attribute" for one in node.children):
                hint = "move the other elements out of it"
                raise malformed("`<attributes>` holds only `<attribute>`", hint, node.span)

    def _content(self, definition: Definition) -> Node:
        body = definition.body if self.has_notes else definition.node.children
        if len(body) != 1:
            what = {"gate": "formula", "basic-event": "probability"}.get(definition.kind, "value")
            message = f"{shown(definition.name)} has {'more than one' if body else 'no'} {what}"
            raise malformed(message, f"give it one {what}", definition.span)
        return body[0]

    def _define(self, definition: Definition) -> None:
        writer = self.writer
        if definition.kind == "gate":
            writer.gate(self.names[definition], self._formula(self._content(definition))[0])
        elif definition.kind == "house-event":
            truth = truth_in(self._content(definition)) if definition.body else "false"
            writer.add(f"let {self.names[definition]} = {truth}")
        elif definition.kind == "CCF-group":
            node = distribution_of(definition)
            total = self.expressions.number(node, definition)
            if not total.law or total.upkeep:
                total = self._probability(total, node, definition)
            write_group(definition, self.members[definition], total, self.expressions)
        else:
            writer.add(f"event {self.names[definition]} ~ {self._law(definition)}")

    def _law(self, event: Definition) -> str:
        node = self._content(event)
        if node.tag == "float" and _PLAIN_PROBABILITY.fullmatch(number := node["value"]):
            return f"probability(fails = {number})"
        found = self.expressions.of(node, event)
        if found.law:
            return f"{found.law} with {found.upkeep}" if found.upkeep else found.law
        if found.is_condition:
            found = replace(found, text=f"if({found.text}, 1, 0)")
        return f"probability(fails = {self._probability(found, node, event).text})"

    def _probability(self, found: Expression, node: Node, owner: Definition) -> Expression:
        """Check a number that is used as a fixed probability."""
        if found.value is not None and not 0 <= found.value <= 1:
            message = f"the probability of {shown(owner.name)} is {found.value:g}"
            raise malformed(message, "a probability is from 0 to 1", node.span)
        if found.uses_time:
            message = f"the probability of {shown(owner.name)} is right only at `{MISSION_TIME}`"
            hint = f"for another time, set `{MISSION_TIME}`; do not use lives or other times"
            self.writer.warn("fixed-at-mission-time", message, hint, node.span)
        if found.is_uncertain:
            return replace(found, text=f"min(max({found.text}, 0), 1)", is_atom=True)
        return found

    def _formula(self, node: Node) -> tuple[str, bool]:
        """The text of a formula, and whether it needs brackets beside an operator."""
        if node.tag in REFERENCES:
            return self.names[self.meanings[node]], False
        if node.tag in ("constant", "bool"):
            return truth_in(node), False
        if node.tag not in _CONNECTIVES:
            hint = "use and, or, not, xor, iff, nand, nor, imply, atleast or cardinality"
            raise unsupported(f"{shown(f'<{node.tag}>')} in a gate", hint, node.span)
        node.require_count(len(node.children), *_CONNECTIVES[node.tag])
        inputs = list(map(self._formula, node.children))
        texts = [text for text, _ in inputs]
        operands = [f"({text})" if is_loose else text for text, is_loose in inputs]
        match node.tag:
            case "and" | "or" | "null":
                return (f" {node.tag} ".join(operands), True) if inputs[1:] else inputs[0]
            case "not":
                return f"not {operands[0]}", True
            case "nand" | "nor":
                return f"not ({f' {node.tag[1:]} '.join(operands)})", True
            case "imply":
                return f"(not {operands[0]}) or {operands[1]}", True
            case "xor":
                return (_parity(texts), False) if inputs[1:] else inputs[0]
            case "iff":
                return f"not {_parity(texts)}", True
        return self._count(node, texts)

    def _count(self, node: Node, inputs: list[str]) -> tuple[str, bool]:
        """An `<atleast>` or a `<cardinality>`."""
        size, listing = len(inputs), ", ".join(inputs)
        least = number_in(node["min"], node)
        most = number_in(node["max"], node) if node.tag == "cardinality" else float(size)
        if not (least.is_integer() and most.is_integer() and 0 <= least <= min(most, size)):
            message = f"this `<{node.tag}>` asks for a count that its {size} inputs cannot have"
            raise malformed(message, f"give whole numbers from 0 to {size}, in order", node.span)
        parts = [f"at_least({least:.0f}, {listing})"] if least else []
        if most < size:
            self.writer.spend(len(listing), node)
            parts.append(f"not at_least({most + 1:.0f}, {listing})")
        return " and ".join(parts) or f"any(true, {listing})", most < size


def _parity(inputs: Sequence[str]) -> str:
    """The formula that holds when an odd number of the inputs do."""
    half = len(inputs) // 2
    return f"xor({_parity(inputs[:half])}, {_parity(inputs[half:])})" if half else inputs[0]
