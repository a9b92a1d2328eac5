"""Carries the confidence band of an `observed` process to the other figures of its count."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.engines.dispatch import exact_findings
from reldsl.estimates import Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.targets import Counting, Target
from reldsl.vocabulary import measures


def with_observed_bounds(findings: Findings, target: Target, options: Options) -> Findings:
    """The findings with bounds on every row. Those of any other target stay as they are.

    The count is Poisson, so each figure is a function of the mean count at its time.
    """
    if not isinstance(target, Counting):
        return findings
    from reldsl.processes.nonparametric_intensity import Observed
    from reldsl.processes.poisson import Homogeneous

    if not isinstance(target.process, Observed):
        return findings
    from scipy.special import gammaln, xlogy

    means = {row.at: row for row in findings.estimates if row.measure == measures.COUNT}
    horizon, last = options.horizon, means[options.horizon]
    if not horizon or last.low is None or last.high is None or not 0 < last.high < np.inf:
        return findings
    least, most = last.low, last.high
    quantiles = [
        {row.label: row.value for row in exact_findings(poisson, options).estimates}
        for mean in (max(least, 1e-300), most)
        for poisson in [replace(target, process=Homogeneous(mean / horizon))]
    ]

    def bounded(row: Estimate) -> Estimate:
        if row.measure == measures.COUNT_VARIANCE:
            return replace(row, low=means[row.at].low, high=means[row.at].high)
        if row.measure == measures.QUANTILE and all(row.label in one for one in quantiles):
            return replace(row, low=quantiles[0][row.label], high=quantiles[1][row.label])
        if row.measure == measures.COUNT_PROBABILITY:
            count = float(row.of or 0)
            # The probability of a count is greatest where the mean equals that count.
            mean = np.clip([least, count, most], least, most)
            chances = np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
            return replace(row, low=float(chances.min()), high=float(chances.max()))
        return row

    return replace(findings, estimates=tuple(map(bounded, findings.estimates)))
