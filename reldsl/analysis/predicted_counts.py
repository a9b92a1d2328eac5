"""Adds the prediction interval to the exact findings of a `forecast`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.estimates import Estimate, Findings
from reldsl.model.analyses import Options
from reldsl.model.targets import Counting, Target
from reldsl.vocabulary import measures

_WITH_FIT = "plan with the predicted count: only its interval holds both chance and the fit's error"
_LEFT_OUT = "left out: the prediction interval, "


def with_prediction(findings: Findings, target: Target, options: Options) -> Findings:
    """The findings, with the median and the interval of the count that will be seen by each time.

    Those of any other target stay as they are.
    """
    if not isinstance(target, Counting):
        return findings
    from reldsl.processes.first_failures import FirstFailures

    if not isinstance(target.process, FirstFailures):
        return findings
    from reldsl.fitting import prediction
    from reldsl.fitting.law_fit import origin_of

    law, fleet = target.process.law, target.process.fleet
    origin, tail = origin_of(law), options.level.tail
    if origin is None and target.fits:
        note = "which needs the law just as `fit` or `under` gives it"
        return replace(findings, notes=(*findings.notes, _LEFT_OUT + note))
    with np.errstate(all="ignore"):
        mixture = prediction.plausible_laws(origin) if origin else ([law], np.ones(1))
        if mixture is None:
            note = "since the data hold too few failures for this model"
            return replace(findings, notes=(*findings.notes, _LEFT_OUT + note))
        rows = []
        for time in options.times:
            low, median, high = prediction.count_quantiles(
                fleet, *mixture, time, (tail, 0.5, 1 - tail)
            )
            row = Estimate(measures.PREDICTED_COUNT, time, None, median, None, low, high)
            rows.append(replace(row, interval="prediction"))
    notes = (*findings.notes, *[_WITH_FIT] * (origin is not None))
    return replace(findings, estimates=(*findings.estimates, *rows), notes=notes)
