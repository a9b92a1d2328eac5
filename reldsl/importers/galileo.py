"""Writes the dynamic fault tree of a Galileo file as a script."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import assert_never

from reldsl.cancellation import checkpoint
from reldsl.diagnostics import Source, listed
from reldsl.importers.galileo_parser import Element, GalileoTree, parse_galileo
from reldsl.importers.script_writer import (
    NEVER,
    Converted,
    ScriptWriter,
    in_order,
    malformed,
    number_text,
    shown,
    unsupported,
)

_SPARE_GATES = ("csp", "wsp", "hsp")


def galileo_script(source: Source) -> Converted:
    """Convert a Galileo file."""
    return _Converter(parse_galileo(source), ScriptWriter([source])).script()


def _reached(
    starts: Iterable[Element], onward: Callable[[Element], Iterable[Element]]
) -> set[Element]:
    reached = set(starts)
    pending = list(reached)
    while pending:
        checkpoint()
        new = set(onward(pending.pop())) - reached
        reached |= new
        pending += new
    return reached


class _Converter:
    def __init__(self, tree: GalileoTree, writer: ScriptWriter) -> None:
        self.tree, self.writer = tree, writer
        self.top = tree.elements[tree.top]
        self.elements = list(tree.elements.values())
        self.inputs = {one: self._inputs_of(one) for one in self.elements}
        in_order(self.inputs)
        self.users: dict[Element, list[Element]] = defaultdict(list)
        for element in self.elements:
            for one in self.inputs[element]:
                self.users[one].append(element)

        self.active = _reached([self.top], self._running_inputs)
        self.spares = {kind: self._below_spares(kind) for kind in _SPARE_GATES}
        spare_gates = (one for one in self.elements if one.kind in _SPARE_GATES)
        self.in_spare_gates = _reached(spare_gates, self.inputs.__getitem__)
        self.compared: set[Element] = set()
        self.relevant = _reached([self.top], self._causes)

        self.names = writer.spell([one for one in self.elements if one.kind != "fdep"])
        if self.top.name == "top" and self.top.kind != "event":
            self.names["top"] = "top"
        self.failures = {one: self.names.get(one.name, "") for one in self.elements}
        """What stands for each element's failure. For the last of a sequence, that is the whole."""
        for sequence in (one for one in self.elements if one.kind == "seq"):
            self._check_sequence(sequence)
            self.failures[self.inputs[sequence][-1]] = self.names[sequence.name]

    def _inputs_of(self, element: Element) -> list[Element]:
        """A gate's inputs without the dependencies, which are listed only to be drawn."""
        inputs = [self.tree.elements[word.text] for word in element.inputs]
        for one, word in zip(inputs, element.inputs, strict=True):
            if one.kind == "seq":
                hint = "it only sets the order of its events; list those under an `and` gate"
                raise unsupported(f"the `seq` gate {shown(one.name)} as an input", hint, word.span)
        if element.kind == "seq":
            return inputs
        if element.kind != "fdep":
            return [one for one in inputs if one.kind != "fdep"]
        for position, (one, word) in enumerate(zip(inputs, element.inputs, strict=True)):
            if one.kind == "fdep" or (position and one.kind != "event"):
                role = "dependent" if position else "trigger"
                what = f"the {'dependency' if one.kind == 'fdep' else 'gate'} {shown(one.name)}"
                hint = "a trigger is an event or a gate, and its dependents are basic events"
                raise unsupported(f"{what} as a {role}", hint, word.span)
        return inputs

    def _running_inputs(self, element: Element) -> list[Element]:
        return self.inputs[element][: 1 if element.kind in _SPARE_GATES else None]

    def _below_spares(self, kind: str) -> set[Element]:
        spares = (
            one for gate in self.elements if gate.kind == kind for one in self.inputs[gate][1:]
        )
        return _reached(spares, self.inputs.__getitem__)

    def _causes(self, element: Element) -> list[Element]:
        if element.kind == "fdep":
            return self.inputs[element][:1]
        sequences = (one for one in self.users[element] if one.kind == "seq")
        return [*self.inputs[element], *self._dependencies_on(element), *sequences]

    def _dependencies_on(self, event: Element) -> list[Element]:
        users = self.users[event]
        return [one for one in users if one.kind == "fdep" and self.inputs[one][0] is not event]

    def _spare_gates_over(self, element: Element) -> list[Element]:
        return [one for one in self.users[element] if one.kind in _SPARE_GATES]

    def script(self) -> Converted:
        writer = self.writer
        writer.start("Galileo", 1)
        for comment in self.tree.comments:
            writer.comment(comment)
        writer.gap()
        if self.names[self.top.name] != "top":
            writer.gate("top", self.failures[self.top])
        for element in self.elements:
            if element.follows_gap:
                writer.gap()
            for comment in element.comments:
                writer.comment(comment)
            if element.kind == "event":
                self._event(element)
            elif element.kind == "fdep":
                self._dependency(element)
            else:
                self._check_use(element)
                writer.gate(self.names[element.name], self._formula(element))
        return writer.finish()

    def _event(self, event: Element) -> None:
        values = event.values
        rate, phases = number_text(values.get("lambda", 0)), values.get("phases", 1)
        law = f"erlang({number_text(phases)}, {rate})" if phases > 1 else f"exponential({rate})"
        if not values.get("lambda"):
            law = (
                f"probability(fails = {number_text(values['prob'])})" if "prob" in values else NEVER
            )
        if any(event in spares for spares in self.spares.values()):
            law += f" with dormancy = {number_text(self._dormancy(event))}"
        self.writer.add(f"event {self.names[event.name]} ~ {law}")

    def _dormancy(self, event: Element) -> float:
        name, given = shown(event.name), event.values.get("dorm")
        is_cold = event in self.spares["csp"]
        if not event.values.get("lambda"):
            return 1  # It is failed from the start or never, in use or not.
        if event in self.active:
            if given != 1:
                self.writer.comment(
                    f"{name} is also in use from the start, so it is never dormant."
                )
            return 1
        if given is None and is_cold:
            message = f"{name} has no `dorm` and is a spare of a `csp` gate, so it is taken as cold"
            hint = "Storm takes it as hot; write `dorm=0` or `dorm=1` to leave no doubt"
            self.writer.warn("assumed-dormancy", message, hint, event.span)
        if given is None:
            return 0 if is_cold else 1
        if given > 1:
            hint = "a dormant spare fails at `dorm` times its rate, so give 0 to 1"
            raise unsupported(f"`dorm` above 1, in {name},", hint, event.span)
        if (is_cold and given > 0) or (event in self.spares["hsp"] and given < 1):
            gate = "cold" if is_cold and given > 0 else "hot"
            message = f"{name} is a spare of a {gate} spare gate, but its `dorm={given:g}` is used"
            self.writer.warn(
                "assumed-dormancy", message, "write `wsp` if that is meant", event.span
            )
        return given

    def _check_use(self, gate: Element) -> None:
        if gate in self.relevant:
            return
        if gate.kind in _SPARE_GATES:
            for one in self.inputs[gate]:
                if one in self.relevant:
                    what = f"a spare gate outside the tree, {shown(gate.name)}, that may claim"
                    hint = "connect the gate to the top event, or remove it"
                    raise unsupported(f"{what} {shown(one.name)}", hint, gate.span)
        if not self.users[gate] and gate.kind != "seq":
            message = f"the gate {shown(gate.name)} has no effect on the top event"
            self.writer.warn("unused-gate", message, "check `toplevel` and the inputs", gate.span)

    def _formula(self, gate: Element) -> str:
        inputs = self.inputs[gate]
        names = [self.failures[one] for one in inputs]
        if not inputs:
            message = f"the gate {shown(gate.name)} has no inputs that can fail"
            raise malformed(message, "list some events or gates after its kind", gate.span)
        match gate.kind:
            case "and":
                needed = (one for one in inputs if not self._is_implied(one, gate))
                return " and ".join(self.failures[one] for one in needed)
            case "or":
                return " or ".join(names)
            case "vot":
                return f"at_least({self._threshold(gate)}, {', '.join(names)})"
            case "pand" | "por":
                function = "priority_and" if gate.kind == "pand" else "priority_or"
                return f"{function}({', '.join(names)})" if names[1:] else names[0]
            case "csp" | "wsp" | "hsp":
                if len(set(inputs)) < len(inputs):
                    message = f"the spare gate {shown(gate.name)} has an input twice"
                    raise malformed(message, "list each spare once", gate.span)
                is_plain = not names[1:] and not self._spare_gates_over(inputs[0])[1:]
                return names[0] if is_plain else f"standby({', '.join(names)})"
            case "seq":
                return f"standby({', '.join(self.names[one.name] for one in inputs)})"
            case "event" | "fdep":
                raise AssertionError(gate.kind)
        assert_never(gate.kind)

    def _threshold(self, gate: Element) -> int:
        k, n, count = int(gate.values["k"]), int(gate.values["n"]), len(self.inputs[gate])
        if n not in (count, len(gate.inputs)):
            message = f"{shown(gate.name)} is `{k}of{n}`, but has {count} inputs"
            raise malformed(message, "correct the number or the inputs", gate.span)
        if not 1 <= k <= count:
            message = f"{shown(gate.name)} needs {k} failures among {count} inputs"
            raise malformed(message, f"ask for 1 to {count}", gate.span)
        return k

    def _check_sequence(self, sequence: Element) -> None:
        """Only for these events does waiting for their turn mean the same in every tool."""
        if len(sequence.inputs) < 2:
            message = f"the sequence {shown(sequence.name)} needs two or more events"
            raise malformed(message, "list them in the order in which they fail", sequence.span)
        for event, word in zip(self.inputs[sequence], sequence.inputs, strict=True):
            if event.kind != "event" or "prob" in event.values or event.values.get("phases", 1) > 1:
                why = "is not a basic event with a constant rate"
            elif sum(user.kind == "seq" for user in self.users[event]) > 1:
                why = "has more than one place in sequences"
            elif event in self.in_spare_gates:
                why = "is under a spare gate"
            elif self._dependencies_on(event):
                why = "is also a dependent"
            elif event in self.inputs[sequence][1:-1] and (
                event is self.top
                or not all(u is sequence or self._is_implied(event, u) for u in self.users[event])
            ):
                why = "is used other than under an `and` with the last event"
            else:
                continue
            what = f"the `seq` gate {shown(sequence.name)}, in which {shown(event.name)} {why},"
            hint = (
                "if each part starts only after the one before it, write a cold spare gate, `csp`"
            )
            raise unsupported(what, hint, word.span)

    def _is_implied(self, event: Element, gate: Element) -> bool:
        """Whether an `and` gate also has the later event that ends this one's sequence."""
        lasts = [self.inputs[one][-1] for one in self.users[event] if one.kind == "seq"]
        return gate.kind == "and" and any(
            last is not event and gate in self.users[last] for last in lasts
        )

    def _dependency(self, dependency: Element) -> None:
        writer = self.writer
        trigger, *others = self.inputs[dependency]
        dependents = [one for one in dict.fromkeys(others) if one is not trigger]
        chance, cause = dependency.values.get("p", 1), self.failures[trigger]
        if not dependents:
            writer.comment(f"{dependency.name} has no effect: its only dependent is its trigger.")
            return
        writer.comment(f"The dependency {dependency.name}")
        if chance < 1 and dependents[1:]:
            coin = writer.fresh(f"{dependency.name}_acts")
            gate = writer.fresh(dependency.name)
            writer.add(f"event {coin} ~ probability(fails = {number_text(chance)})")
            writer.gate(gate, f"{cause} and {coin}")
            cause = gate
        elif chance < 1:
            cause += f", probability = {number_text(chance)}"
        self._warn_of_order(dependency)
        names = ", ".join(self.names[one.name] for one in dependents)
        writer.add(f"depend {names} ~ triggered({cause})")

    def _warn_of_order(self, dependency: Element) -> None:
        """Warn if two events that one trigger fails meet in a priority gate, or vie for a spare."""
        trigger = self.inputs[dependency][0]
        if trigger in self.compared:
            return
        self.compared.add(trigger)
        siblings = [one for one in self.users[trigger] if one.kind == "fdep"]
        siblings = [one for one in siblings if self.inputs[one][0] is trigger]
        events = dict.fromkeys(event for one in siblings for event in self.inputs[one][1:])
        events.pop(trigger, None)
        # For each priority gate or shared spare: the event that came first by each way to it.
        arrivals: dict[Element, dict[Element, Element]] = defaultdict(dict)
        for event in events if len(events) > 1 else ():
            for place, way in self._ordered_places(event):
                ways = arrivals[place]
                rival = next((e for w, e in ways.items() if w is not way and e is not event), None)
                if rival:
                    pair = listed([shown(rival.name), shown(event.name)])
                    message = f"the order in which {shown(trigger.name)} fails {pair} can decide "
                    is_gate = way in self.inputs[place]
                    message += f"{'the gate' if is_gate else 'who gets'} {shown(place.name)}"
                    hint = "they fail in the order written; other tools may choose another order"
                    self.writer.warn("order-decides", message, hint, dependency.span)
                    return
                ways.setdefault(way, event)

    def _ordered_places(self, event: Element) -> list[tuple[Element, Element]]:
        """Each priority gate above an event, with its input; and each spare, with its gate."""
        above = _reached([event], lambda one: (u for u in self.users[one] if u.kind != "fdep"))
        places = []
        for gate in sorted(above & self.relevant, key=lambda one: one.span.start):
            inputs = self.inputs[gate]
            if gate.kind in ("pand", "por"):
                places += [(gate, one) for one in inputs if one in above]
            elif gate.kind in _SPARE_GATES:
                places += [(spare, gate) for spare in inputs[1:] if spare not in above]
        return places
