"""Numerical inversion, for laws whose cumulative hazard has no inverse in closed form."""

from __future__ import annotations

import numpy as np

from reldsl.array_types import Floats, PerRun
from reldsl.formulas.random_parameters import for_runs
from reldsl.laws.inverse_table import Table, breaks_of, tabulate
from reldsl.laws.law import Law
from reldsl.lazy import lazy
from reldsl.numerics.probabilities import floats
from reldsl.numerics.roots import first_reaching, first_reaching_each


class TabulatedLaw(Law):
    """A law inverted through a table, or run by run where its parameters are random."""

    def inverse(self, cum_hazard: Floats) -> Floats:
        return self.solve(cum_hazard) if self.per_run else self.table(cum_hazard)

    def log_inverse(self, log_cum_hazard: Floats) -> Floats:
        if self.per_run or self.table.signed:
            return super().log_inverse(log_cum_hazard)
        return self.table.log_values(log_cum_hazard)

    def solve(self, cum_hazard: Floats) -> Floats:
        """The inverse to full accuracy, slowly."""
        return solve(self, cum_hazard, *self.support)

    @property
    def time_scale(self) -> float:
        """A time from which a search for the law's quantiles can start."""
        return float(self.inverse(floats([0.5]))[0])

    @property
    def table(self) -> Table:
        """The table of the inverse, built on first use. Parameters must be fixed."""
        return self._own_table

    @lazy
    def _own_table(self) -> Table:
        return self.build_table()

    def build_table(self) -> Table:
        """Tabulate `solve` anew."""
        return tabulate(self.solve, breaks=breaks_of(self), signed=bool(self.support[0] < 0))

    def explain(self) -> str:
        return "inverse cumulative hazard, from a table checked to 1e-9"


def solve(law: Law, cum_hazard: Floats, low: PerRun, high: PerRun) -> Floats:
    """The inverse of a law from its cumulative hazard alone, known to lie in [low, high]."""
    if not np.size(cum_hazard):
        return floats(cum_hazard)
    if not law.per_run:
        return first_reaching(
            law.cumulative_hazard, cum_hazard, float(np.min(low)), float(np.max(high))
        )
    runs_shape = np.shape(law.cumulative_hazard(floats(low)))
    cum_hazard, low, high, _ = np.broadcast_arrays(cum_hazard, low, high, np.empty(runs_shape))
    found = first_reaching_each(
        lambda t, runs: for_runs(law, runs).cumulative_hazard(t),
        cum_hazard.ravel(),
        low.ravel(),
        high.ravel(),
    )
    return found.reshape(cum_hazard.shape)
