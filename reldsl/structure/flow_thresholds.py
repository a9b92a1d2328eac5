"""Rewrites "the flow reaches this level" as a plain structure, which decision diagrams take.

Each named block gets a bypass: a made-up component in parallel with it, that has always failed.
The Birnbaum importance of the bypass is the probability that the block alone holds the system back.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from reldsl import limits
from reldsl.cancellation import checkpoint
from reldsl.diagnostics import ReldslError, error
from reldsl.laws.discrete import Constant
from reldsl.model.components import Component
from reldsl.model.structures import (
    Block,
    KOutOfN,
    Network,
    Structure,
    distances_from,
    walk,
    with_members,
)
from reldsl.structure.flatten import flatten
from reldsl.structure.flow_levels import Levels, distinct, flow_levels
from reldsl.structure.flows import (
    SAME_SHARE,
    FlowModel,
    FlowRule,
    flow_members,
    flow_rule,
    named_blocks,
)

_Event: TypeAlias = Structure | bool
_FAILED = Constant(0.0)


class _Thresholds(NamedTuple):
    """For each level of a flow, the structure that works while the flow reaches it."""

    levels: Levels
    events: Sequence[_Event]

    def reaching(self, level: float) -> _Event:
        position = bisect_left(self.levels, level - SAME_SHARE)
        return self.events[position] if position < len(self.levels) else False


class BypassedStructure:
    """A structure without groups, with a bypass for each named block."""

    def __init__(self, root: Structure) -> None:
        self._model = FlowModel(root)
        self._gates: dict[tuple[int, tuple[Structure, ...]], KOutOfN] = {}
        self.bypasses = {
            block: Component(block.name, _FAILED, _FAILED) for block in named_blocks(root)
        }
        self._works: dict[Structure, Structure] = {}
        for part in self._model.parts:
            members = [self._works[member] for member in flow_members(part)]
            works: _Event = with_members(part, members) if isinstance(part, Network) else part
            if not isinstance(part, Component | Network):
                works = self._bypassed(part, self._gate(flow_rule(part)[1], members))
            assert not isinstance(works, bool)
            self._works[part] = works

    def working(self) -> Structure:
        """The flat structure that works while the system does."""
        return flatten(self._works[self._model.root])[0]

    def reaching(self) -> dict[float, Structure]:
        """For each level above 0 that may occur, the flat structure that works while it is met."""
        model, levels = self._model, flow_levels(self._model)
        if levels is None:
            raise _too_large(f"a flow with more than {limits.FLOW_LEVELS} levels")
        found: dict[Structure, _Thresholds] = {}
        for part in model.parts:
            members = [found[member] for member in flow_members(part)]
            events = self._reaching(part, members, levels[part][1:])
            found[part] = _Thresholds(levels[part], [True, *events])
        structures, size = {}, 0
        for level, event in zip(*found[model.root], strict=True):
            if not isinstance(event, bool):
                size += len(walk(event))
                if size > limits.FLOW_GATES:
                    raise _too_large("so many ways to add up the capacities")
                structures[level] = flatten(event)[0]
        return structures

    def _reaching(
        self, part: Structure, members: list[_Thresholds], levels: Levels
    ) -> Iterator[_Event]:
        rule = flow_rule(part)[0]
        if rule is FlowRule.COMPONENT or (
            isinstance(part, Network) and self._is_unlimited(part, members)
        ):
            yield from (self._works[part] for _ in levels)
            return
        if isinstance(part, Network):
            members = [self._sum([members[at] for at in cut]) for cut in _minimal_cuts(part)]
        elif rule is not FlowRule.LEAST:
            members = [self._sum(members)]
        for level in levels:
            event = self._gate(len(members), [member.reaching(level) for member in members])
            if rule is FlowRule.SUM_WHILE_WORKING:
                event = self._while_working(part, event)
            is_within = level <= self._model.full_flows[part] + SAME_SHARE
            yield self._bypassed(part, event) if is_within else False

    def _is_unlimited(self, network: Network, members: list[_Thresholds]) -> bool:
        pairs = zip(network.members, members, strict=True)
        return all(own.reaching(1.0) is self._works[member] for member, own in pairs)

    def _while_working(self, part: Structure, event: _Event) -> _Event:
        works = self._works[part]
        if isinstance(event, KOutOfN) and isinstance(works, KOutOfN):
            stricter = event if event.need > works.need else works
            return stricter if event.members == works.members else self._gate(2, [event, works])
        return self._gate(2, [event, works])

    def _bypassed(self, part: Structure, event: _Event) -> _Event:
        bypass = self.bypasses.get(part) if isinstance(part, Block) else None
        return self._gate(1, [event, bypass]) if bypass else event

    def _sum(self, members: list[_Thresholds]) -> _Thresholds:
        """Members with one and the same capacity are counted by a k-out-of-n gate."""
        alike, terms = defaultdict(list), []
        for member in members:
            if len(member.levels) == 2:
                alike[member.levels[1]].append(member.events[1])
            else:
                terms.append(member)
        for capacity, events in alike.items():
            levels = distinct(capacity * count for count in range(len(events) + 1))
            gates = [self._gate(count, events) for count in range(len(levels))]
            terms.append(_Thresholds(levels, gates))
        total = _Thresholds((0.0,), [True])
        for term in terms:
            levels = distinct(first + second for first in total.levels for second in term.levels)
            total = _Thresholds(levels, [self._sum_reaching(total, term, one) for one in levels])
        return total

    def _sum_reaching(self, first: _Thresholds, second: _Thresholds, level: float) -> _Event:
        checkpoint()
        if len(self._gates) > limits.FLOW_GATES + 3 * len(self._model.parts):
            raise _too_large("so many ways to add up the capacities")
        ways = []
        for share, event in zip(*second, strict=True):
            ways.append(self._gate(2, [event, first.reaching(level - share)]))
            if share > level - SAME_SHARE:
                break
        return self._gate(1, ways)

    def _gate(self, need: int, events: Iterable[_Event]) -> _Event:
        """A k-out-of-n gate. Equal ones are one object, so that modules stay whole."""
        given = list(events)
        members = tuple(event for event in given if not isinstance(event, bool))
        need -= sum(event is True for event in given)
        if not 0 < need <= len(members):
            return need <= 0
        if len(members) == 1:
            return members[0]
        return self._gates.setdefault((need, members), KOutOfN(need, members))


def _minimal_cuts(network: Network) -> list[tuple[int, ...]]:
    """The least sets of members that part `in` from `out`. The flow is the least over them."""
    size = len(network.members)
    if size > limits.FLOW_NETWORK_MEMBERS:
        raise _too_large(
            f"the capacities in a `network` of more than {limits.FLOW_NETWORK_MEMBERS} members"
        )
    cuts: list[set[int]] = []
    for count in range(1, size + 1):
        checkpoint()
        for chosen in map(set, combinations(range(size), count)):
            if not any(cut <= chosen for cut in cuts):
                links = (link for link in network.links if link[1] not in chosen)
                cuts += [chosen] * (Network.OUT not in distances_from(Network.IN, links))
    return [tuple(sorted(cut)) for cut in cuts]


def _too_large(what: str) -> ReldslError:
    return error("not-exact", f"`exact` cannot treat {what}", "use `simulate`")
