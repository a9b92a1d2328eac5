"""The built-in `markov`: a Markov chain that is written out."""

from __future__ import annotations

from collections import Counter
from typing import Annotated

from reldsl import limits
from reldsl.compiler.builtins.registry import builtin
from reldsl.compiler.evaluation.calls import Call
from reldsl.compiler.types import Instance, Kind, Many, Number, Slot, domains
from reldsl.compiler.units import RATE
from reldsl.compiler.values import Value, is_tuple
from reldsl.diagnostics import did_you_mean, error, listed
from reldsl.laws.law import Law
from reldsl.laws.state_diagram import StateDiagram, Transition

_RATE = Number(domains.NON_NEGATIVE, RATE, fixed=True)


class _Transition(Kind):
    """A transition, which the parser gives as the list of its two states and its rate."""

    def accept(self, value: Value, slot: Slot) -> Transition:
        match value if is_tuple(value) else None:
            case (str(source), str(target), rate):
                title = f"the rate of `{source} -> {target}`"
                return Transition(
                    source, target, _RATE.accept(rate, Slot(title, slot.span, slot.context))
                )
        raise slot.wrong_kind("a transition", value, "write it as in `ok -> failed: 1e-3`")

    def __str__(self) -> str:
        return "a transition with its rate, as in `ok -> failed: 1e-3`"


@builtin("markov")
def markov(
    *transitions: Annotated[Transition, _Transition()],
    down: Annotated[tuple[str, ...], Many(Instance(str, "the name of a state"))],
    call: Call,
) -> Law:
    """A Markov chain: `markov(ok -> failed: 1e-3, failed -> ok: 1/8, down = [failed])`.

    It starts in the first state named. After `process name ~` it is a process, with its
    availability and the probability of each state. Anywhere else it is a law: the time to the
    first `down` state.
    """
    from reldsl.laws.markov_life import MarkovLife

    diagram = StateDiagram(transitions, tuple(dict.fromkeys(down)))
    hint = "describe the components, and let `exact` build the chain"
    limits.enforce(len(diagram.states), limits.WRITTEN_STATES, "states in `markov`", hint)
    _check_transitions(transitions)
    _check_down(diagram, call)
    _warn_of_loose_states(diagram, call)
    return MarkovLife.of(diagram)


def _check_transitions(transitions: tuple[Transition, ...]) -> None:
    if not transitions:
        hint = "write them as in `markov(ok -> failed: 1e-3, down = [failed])`"
        raise error("missing-argument", "`markov` needs transitions", hint)
    counts = Counter(one.arrow for one in transitions)
    for one in transitions:
        if one.source == one.target:
            hint = "leave it out: the numbers are rates of change, not probabilities of a step"
            raise error("broken-chain", f"`{one.arrow}` does not change the state", hint)
        if counts[one.arrow] > 1:
            hint = "write it once, with the sum of the rates"
            raise error("broken-chain", f"`{one.arrow}` is given twice", hint)


def _check_down(diagram: StateDiagram, call: Call) -> None:
    states, span = diagram.states, call.span_of("down")
    choices = f"the states are {listed([f'`{state}`' for state in states])}"
    if not diagram.down:
        raise error("broken-chain", "`down` names no state", choices, span)
    for state in diagram.down:
        if state not in states:
            message = f"`{state}` is in `down`, but in no transition"
            raise error("broken-chain", message, did_you_mean(state, states, choices), span)
    if states[0] in diagram.down:
        message = f"the chain starts in the first state named, but `{states[0]}` is down"
        hint = "begin with a transition out of the state in which it starts"
        raise error("broken-chain", message, hint, span)
    if not diagram.distances.keys() & diagram.down:
        message = f"no transitions lead from `{states[0]}`, where the chain starts, to a down state"
        raise error("broken-chain", message, "check the names and the arrows", span)


def _warn_of_loose_states(diagram: StateDiagram, call: Call) -> None:
    """A misspelt name makes a new state, which is never reached or never left."""
    first, left = diagram.states[0], {one.source for one in diagram.transitions}
    if unreached := [f"`{state}`" for state in diagram.states if state not in diagram.distances]:
        message = f"the chain starts in `{first}`, and never reaches {listed(unreached, 'or')}"
        call.warn("loose-state", message, "check the spelling, or add a transition into it")
    ends = left.union(diagram.down)
    if final := [f"`{state}`" for state in diagram.distances if state not in ends]:
        message = f"once in {listed(final, 'or')}, the chain stays up for ever"
        hint = "if that is not meant, check the spelling, or add the state to `down`"
        call.warn("loose-state", message, hint)
