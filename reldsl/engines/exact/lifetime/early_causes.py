"""`cause_by`: each component's share of the failures up to a time, however few those are."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.array_types import Floats
from reldsl.engines.exact.lifetime.failure_causes import Causes
from reldsl.engines.exact.lifetime.integrals import extent_up_to, panels
from reldsl.engines.exact.lifetime.system_distribution import Distribution
from reldsl.estimates import Estimate, exact_rows
from reldsl.model.components import ANONYMOUS
from reldsl.numerics.probabilities import floats
from reldsl.vocabulary import measures

# An integral's error is relative to all the failures that it covers.
_LEAST_SHARE_OF_INTEGRAL = 1e-4
_LEAST_PROBABILITY = 1e-280


def accurate_times(distribution: Distribution, times: Sequence[float], covered: float) -> Floats:
    """Select the times at which `cause_by` is accurate, for a given integral.

    `covered` is the probability of all the failures that the integral covers.
    """
    if not len(times):
        return floats(times)
    fails = distribution.probabilities(floats(times)).fails
    return floats(times)[fails >= max(_LEAST_SHARE_OF_INTEGRAL * covered, _LEAST_PROBABILITY)]


def rows_by_time(causes: Causes) -> list[Estimate]:
    """The `cause_by` rows of a finished integral."""
    names, shares = causes.by_time()
    kept = [place for place, name in enumerate(names) if name != ANONYMOUS]
    return exact_rows(
        measures.CAUSE_BY,
        causes.times.repeat(len(kept)).tolist(),
        [names[place] for place in kept] * len(causes.times),
        shares[kept].T.ravel().tolist(),
    )


def early_rows(distribution: Distribution, times: Sequence[float]) -> list[Estimate]:
    """The `cause_by` rows for times that are too early for the main integral.

    Integrate up to the latest time, keep the times for which that is accurate, and repeat for the
    rest. A time before any failure has no rows.
    """
    rows: list[Estimate] = []
    pending = accurate_times(distribution, times, 0.0).tolist()
    while pending:
        extent = extent_up_to(distribution, pending[-1])
        served = accurate_times(distribution, pending, extent.covered)
        causes = Causes(distribution, times=served, end=pending[-1])
        for some in panels(distribution, extent.split_at(served)):
            causes.add(some)
        rows = rows_by_time(causes) + rows
        pending = [time for time in pending[:-1] if time < served[0]]
    return rows
