"""The law of `markov(...)`. This module loads SciPy."""

from __future__ import annotations

from dataclasses import dataclass, field

from scipy import sparse

from reldsl.laws.phase_type import PhaseType
from reldsl.laws.state_diagram import DiagramLaw, StateDiagram


@dataclass(frozen=True, eq=False)
class MarkovLife(PhaseType, DiagramLaw):
    """The time until a chain that is written out first enters a down state."""

    diagram: StateDiagram = field(kw_only=True)

    @classmethod
    def of(cls, diagram: StateDiagram) -> MarkovLife:
        """The law for this chain, in which only the transitions out of up states matter."""
        up = diagram.is_up
        rates, exits = sparse.csr_array(diagram.rates[up][:, up]), diagram.failure_rates[up]
        return cls(rates, diagram.start[up], exits, str(diagram), diagram=diagram)
