"""Triggers: failures that make other components fail (functional dependencies)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from reldsl.diagnostics import Span
from reldsl.model.components import Component
from reldsl.model.structures import Structure


@dataclass(frozen=True, eq=False, repr=False)
class Trigger:
    """When `source` fails, each working dependent fails too, in turn, with that `probability`.

    The value of `triggered(...)` has no dependents until `depend` gives it some.
    """

    source: Structure
    dependents: tuple[Component, ...] = ()
    probability: float = 1.0
    span: Span | None = field(default=None)

    def rebuilt(self, new: Mapping[Structure, Structure]) -> Trigger:
        """The same trigger in a rewritten model, in which each dependent is still a component."""
        found = [new.get(one, one) for one in self.dependents]
        dependents = tuple(one for one in found if isinstance(one, Component))
        assert len(dependents) == len(found), "a dependent must stay one component"
        return replace(self, source=new.get(self.source, self.source), dependents=dependents)
