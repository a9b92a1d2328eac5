"""Runs Lark's LALR table over the scanner's tokens.

Lark's own loop takes every number and name up through a dozen levels of precedence, one rule at a
time. Here such a chain of rules is followed once, and then remembered.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import lark
from lark.parsers.lalr_analysis import Shift

from reldsl.syntax.grammar import StartRule
from reldsl.syntax.scanner import END_OF_TEXT, Token

# The state to shift to, or else the size, name and builder of the rule to reduce.
_Action: TypeAlias = int | tuple[int, str, Callable[[list[Any]], Any]]


class UnexpectedToken(Exception):
    """The grammar allows no such token here."""


class Driver:
    """Parses one statement or expression after another. It is for one thread."""

    def __init__(self, parser: lark.Lark, rule: StartRule) -> None:
        self._lark = parser.parse_interactive("", start=rule)
        self._table: Any = self._lark.parser_state.parse_conf
        self._states: list[int] = self._lark.parser_state.state_stack
        self._values: list[Any] = self._lark.parser_state.value_stack
        self._actions: dict[tuple[int, str], _Action] = {}
        self._after_rule: dict[tuple[int, str, str], int] = {}

    def restart(self) -> None:
        """Forget all tokens so far."""
        del self._states[1:], self._values[:]

    def may_take(self, terminal: str) -> bool:
        """Whether the table has an entry for that terminal here."""
        return terminal in self._table.states[self._states[-1]]

    def accepts(self) -> set[str]:
        """The terminals that could come next."""
        return self._lark.accepts()

    def feed(self, token: Token) -> None:
        """Take the next token, or raise `UnexpectedToken`."""
        self._states.append(self._reduce(token.type))
        self._values.append(token)

    def finish(self) -> Any:
        """The tree of the tokens so far. Raises `UnexpectedToken` if more must follow."""
        self._reduce(END_OF_TEXT)
        return self._values[-1]

    def _reduce(self, terminal: str) -> int:
        """Apply the rules that end before the terminal, and return the state that it leads to."""
        states, values, state = self._states, self._values, self._states[-1]
        while True:
            action = self._actions.get((state, terminal))
            if action is None:
                if terminal == END_OF_TEXT and state == self._table.end_state:
                    return state
                action = self._actions[state, terminal] = self._action(state, terminal)
            if isinstance(action, int):
                return action
            size, name, build = action
            first = len(values) - size
            parts = values[first:]
            del values[first:], states[first + 1 :]
            values.append(build(parts))
            key = states[-1], name, terminal
            if key not in self._after_rule:
                self._after_rule[key] = self._state_after(*key)
            states.append(state := self._after_rule[key])

    def _action(self, state: int, terminal: str) -> _Action:
        if terminal not in self._table.states[state]:
            raise UnexpectedToken
        kind, target = self._table.states[state][terminal]
        if kind is Shift:
            return int(target)
        return len(target.expansion), str(target.origin.name), self._table.callbacks[target]

    def _state_after(self, below: int, name: str, terminal: str) -> int:
        """The state after the rule `name`, and after all rules that only pass its node on."""
        while True:
            state: int = self._table.states[below][name][1]
            kind, rule = self._table.states[state].get(terminal, (Shift, None))
            is_last = terminal == END_OF_TEXT and state == self._table.end_state
            if is_last or kind is Shift or not _passes_on(rule):
                return state
            name = rule.origin.name


def _passes_on(rule: Any) -> bool:
    """Whether this is a `?rule` of one part, which makes no node of its own."""
    is_single = len(rule.expansion) == 1 and not rule.expansion[0].name.startswith("_")
    return is_single and rule.options.expand1 and not (rule.alias or rule.options.empty_indices)
