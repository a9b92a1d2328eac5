"""The probability that each component is the cause of the system's failure."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from reldsl.array_types import Floats, Ints
from reldsl.diagnostics import ReldslError, error
from reldsl.engines.exact.lifetime.basic_events import Shock
from reldsl.engines.exact.lifetime.integrals import Panels
from reldsl.engines.exact.lifetime.running_masses import RunningMasses
from reldsl.engines.exact.lifetime.simultaneous_failures import TieRules, Ties, open_shocks
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.lazy import lazy
from reldsl.model.components import Component
from reldsl.model.structures import Structure
from reldsl.numerics.probabilities import floats
from reldsl.structure.module_rule import Probabilities, rise
from reldsl.structure.modules import Module, split

_NEGLIGIBLE = 1e-16
_UNACCOUNTED = 1e-7


class Causes:
    """Accumulates the probability that each component causes the system to fail by `end`.

    Bands of the lifetime meet at the unreliabilities in `cuts`. The `times` are those of `by_time`.
    """

    def __init__(
        self,
        distribution: Distribution,
        cuts: Sequence[float] | Floats = (),
        times: Sequence[float] | Floats = (),
        end: float = math.inf,
    ) -> None:
        self._distribution, self._end = distribution, end
        self.times = floats(times)
        self._events = distribution.structure_function.components
        self._rows = {event: row for row, event in enumerate(self._events)}
        shocks = distribution.form.shocks
        self._shocks: dict[Structure, Shock] = {u: s for s in shocks for u in s.members}
        if end < math.inf:
            covered = distribution.probabilities(floats([end])).fails[0]
        else:
            covered = distribution.in_the_end[1]
        self._bounds = floats([0.0, *cuts, covered])
        self._masses = np.zeros((len(self._events), len(cuts) + 1))
        self._running = RunningMasses(len(self._events), self.times)
        self._rules = TieRules()
        self._fault: ReldslError | None = None

    def add(self, panels: Panels) -> None:
        """Add the failures in these panels of the integral.

        A limit that is met here is reported by `by_name`, so that other integrals go on.
        """
        if self._fault is None and len(panels.times):
            try:
                self._add(panels)
            except ReldslError as fault:
                if fault.diagnostics[0].code != "limit":
                    raise
                self._fault = fault

    def _add(self, panels: Panels) -> None:
        masses = panels.masses.reshape(len(self._events), -1)
        # Each point of the rule stands for its own slice of the unreliability.
        slices = panels.masses.sum(axis=0)
        ends = panels.start[:, None] + np.cumsum(slices, axis=1)
        for shock in self._distribution.form.shocks:
            struck = masses[self._rows[shock.event]]
            if struck.any():
                shares = self._shares_of(shock, panels.times.ravel())
                masses[self._rows_of(shock.members)] += shares * struck
                struck[:] = 0.0
        self._gather(masses, (ends - slices).ravel(), ends.ravel())
        self._running.add_panels(masses.reshape(panels.masses.shape), panels.ends, panels.errors)

    def _add_atoms(self) -> None:
        distribution = self._distribution
        atoms = distribution.marginals.atoms[distribution.marginals.atoms <= self._end]
        if not atoms.size:
            return
        before, after = (
            distribution.probabilities(_just_before(atoms)),
            distribution.probabilities(atoms),
        )
        jumps = rise(before, after)
        real = np.flatnonzero(jumps > _NEGLIGIBLE * self._bounds[-1])
        self._running.add_errors(np.delete(jumps, real), np.delete(atoms, real))
        key = atoms[real].tobytes()
        if key in distribution.intractable_ties:
            raise ReldslError([distribution.intractable_ties[key]])
        for block in distribution.structure_function.blocks(len(real)):
            some = real[block]
            try:
                masses = self._at_atoms(atoms[some])
            except ReldslError as problem:
                # Shocks draw on the same limit, and a shorter integral may need less for them.
                if problem.diagnostics[0].code == "limit" and not self._shocks:
                    distribution.intractable_ties[key] = problem.diagnostics[0]
                raise
            self._gather(masses, before.fails[some], after.fails[some])
            self._running.add(masses, atoms[some])

    def by_name(self) -> tuple[tuple[str, ...], Floats]:
        """Each component's share of all failures, by band. Call it after all `add`s."""
        total = self._total
        return self._named(self._masses / total) if total else ((), self._masses[:0])

    def by_time(self) -> tuple[Floats, Floats]:
        """The times that this integral serves, and each component's share of the failures by then.

        The rows are those of `by_name`. Call it after all `add`s.
        """
        served = self._running.accurate(self._total)
        masses = self._running.masses()[:, served]
        return self.times[served], self._named(masses / masses.sum(axis=0))[1]

    @lazy
    def _total(self) -> float:
        """The sum of all the masses, including those of the atoms."""
        if self._fault:
            raise self._fault
        if not self._bounds[-1]:
            return 0.0
        self._add_atoms()
        total = float(self._masses.sum())
        if not abs(total / self._bounds[-1] - 1) < _UNACCOUNTED:
            message = "some failures come at times that floats cannot tell apart"
            raise error("limit", message, "use `simulate`")
        return total

    def _named(self, shares: Floats) -> tuple[tuple[str, ...], Floats]:
        form = self._distribution.form
        components = form.components
        counts = np.array(
            [len(form.pooled.get(component, (component.name,))) for component in components]
        )
        shares = shares[self._rows_of(components)] / counts[:, None]
        return names_in(self._distribution), shares.repeat(counts, axis=0)

    def _rows_of(self, events: Sequence[Component]) -> Ints:
        return np.array([self._rows[event] for event in events])

    def _gather(self, masses: Floats, start: Floats, end: Floats) -> None:
        """Add the masses to the bands of the lifetime.

        Each column covers the unreliabilities from `start` to `end`, and is spread evenly.
        """
        inner, width = self._bounds[1:-1], (end - start)[:, None]
        below = np.where(width > 0, (inner - start[:, None]) / width, inner >= end[:, None])
        self._masses += masses @ np.diff(np.clip(below, 0, 1), prepend=0, append=1)

    def _at_atoms(self, atoms: Floats) -> Floats:
        marginals = self._distribution.marginals
        after = marginals.probabilities(atoms)
        before = Probabilities(
            *np.where(self._may_jump, marginals.probabilities(_just_before(atoms)), after)
        )
        jumps = rise(before, after)
        tying = self._struck @ (jumps > 0)
        tied = tying > 1
        masses = np.zeros_like(jumps)
        if tied.any():
            timings = np.stack([before.fails, jumps, after.works], axis=1)[:, :, tied]
            ties = Ties(self._modules, self._shocks, self._rules)
            components, credits = ties.credits(
                lambda event: timings[self._rows[event]], int(tied.sum()), int(tying.max())
            )
            masses[np.ix_(self._rows_of(components), tied)] = credits
        alone = (rows[:, ~tied] for rows in before)
        masses[:, ~tied] = self._distribution.structure_function.birnbaum(*alone) * jumps[:, ~tied]
        return masses

    def _shares_of(self, shock: Shock, times: Floats) -> Floats:
        """How the members share the failure when their shock ends the system at these times."""
        count, modules = len(shock.members), self._scopes[shock.event]
        if len(modules) == 1 and modules[0].is_k_out_of_n and len(modules[0].inputs) == count:
            return np.full((count, len(times)), 1 / count)
        works, fails = self._distribution.marginals.probabilities(times)
        never, surely = np.zeros_like(times), np.ones_like(times)

        def timing(event: Component) -> Floats:
            row = self._rows[event]
            struck = event is shock.event
            return np.array([never, surely, never] if struck else [fails[row], never, works[row]])

        components, credits = Ties(modules, self._shocks, self._rules).credits(
            timing, len(times), count
        )
        places = {component: place for place, component in enumerate(components)}
        credits = credits[[places[component] for component in shock.members]]
        total = credits.sum(axis=0)
        return np.where(total > 0, credits / total, 1 / count)

    @lazy
    def _may_jump(self) -> Floats:
        return self._distribution.marginals.of_each(lambda law: law.has_atoms)[:, None]

    @lazy
    def _struck(self) -> Floats:
        """How many components each event fails."""
        counts = np.ones(len(self._events))
        for shock in self._distribution.form.shocks:
            counts[self._rows[shock.event]] = len(shock.members)
        return counts

    @lazy
    def _modules(self) -> list[Module]:
        """The modules of the gates as written. Simplifying would change who carries a failure."""
        return split(self._distribution.form.structure)

    @lazy
    def _scopes(self) -> dict[Component, list[Module]]:
        """For each shock, the least module around it that no shock crosses, after those inside."""
        inside: dict[Structure, list[Module]] = {}
        waiting: dict[Structure, list[Component]] = {}
        scopes: dict[Component, list[Module]] = {}
        for module, shared, closed in open_shocks(self._modules, self._shocks):
            own = [inner for part in module.inputs for inner in inside.pop(part, ())]
            own.append(module)
            inside[module.top] = own
            events = closed + [event for part in module.inputs for event in waiting.pop(part, ())]
            if shared:
                waiting[module.top] = events
            else:
                scopes |= dict.fromkeys(events, own)
        return scopes


def names_in(distribution: Distribution) -> tuple[str, ...]:
    """The components that can be a cause, with each copy in a pool on its own."""
    form = distribution.form
    return tuple(name for one in form.components for name in form.pooled.get(one, (one.name,)))


def _just_before(times: Floats) -> Floats:
    return np.nextafter(times, -np.inf)
