"""Records the reductions that Lark makes, to repeat them for statements of the same form.

A long script has few forms of statement, such as `component NAME ~ NAME(NUMBER, NUMBER)`. Lark
sees only the kinds of the tokens, so it would make the same reductions for all of one form.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, TypeAlias

from lark import Transformer, Tree

from reldsl.lazy import lazy
from reldsl.syntax.ast_builder import BUILDERS, Parts
from reldsl.syntax.keywords import TERMINALS
from reldsl.syntax.scanner import Token

Form: TypeAlias = tuple[str, ...]
_Build: TypeAlias = Callable[[Parts], Any]


@dataclass(slots=True, eq=False, repr=False)
class Reduction:
    """A rule that Lark matched: its tokens and inner reductions, and the node built from them."""

    build: _Build
    parts: list[Token | Reduction]
    node: Any


class Recorder(Transformer[Token, Reduction]):
    """Lark calls this at each reduction. It builds the node at once, so nothing recurses."""

    def __default__(self, data: str, children: list[Any], meta: object) -> Any:
        if data.startswith("_"):
            return Tree(data, children)  # Lark puts these parts into the rule that uses them.
        build = BUILDERS[data]
        parts = [one.node if type(one) is Reduction else one for one in children]
        return Reduction(build, children, build(parts))


def form_of(tokens: Sequence[Token]) -> Form:
    """The kinds of the tokens. A word that may be a keyword is a kind of its own."""
    return tuple([token.text if token.word in TERMINALS else token.type for token in tokens])


@dataclass(eq=False, repr=False)
class Recording:
    """How Lark parsed the `tokens` of one statement. `last` is the reduction of the whole."""

    tokens: list[Token]
    last: Reduction

    def repeat(self, tokens: list[Token]) -> Any:
        """Build the tree of another statement of the same form."""
        parts: list[Any] = tokens[:]
        for build, pick in self._steps:
            parts.append(build(pick(parts)))
        for position, terminal in self._keywords:
            tokens[position].type = terminal
        return parts[-1]

    @lazy
    def _keywords(self) -> list[tuple[int, str]]:
        return [(n, token.type) for n, token in enumerate(self.tokens) if token.word in TERMINALS]

    @lazy
    def _steps(self) -> list[tuple[_Build, Callable[[list[Any]], Parts]]]:
        """Each reduction after those inside it, with the places of its parts in `repeat`."""
        reductions = [self.last]
        for reduction in reductions:
            reductions += [part for part in reduction.parts if isinstance(part, Reduction)]
        reductions.reverse()
        places = {part: place for place, part in enumerate([*self.tokens, *reductions])}
        return [(one.build, _picker([places[part] for part in one.parts])) for one in reductions]


def _picker(places: list[int]) -> Callable[[list[Any]], Parts]:
    # For one place, `itemgetter` would give the item itself.
    return itemgetter(*places) if places[1:] else itemgetter(slice(places[0], places[0] + 1))
