"""What the reports of fitted laws and of fitted processes share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from reldsl.array_types import Floats
from reldsl.diagnostics import Diagnostic, warning
from reldsl.estimates import Curve, Estimate, Findings
from reldsl.fitting.fit import Fit
from reldsl.vocabulary import measures

CURVE_POINTS = 200
_MOST_STEPS = 2_000
_POOR_P_VALUE = 0.001
_POOR_DISTANCE = 0.05


def findings_of(
    fit: Fit[object], figures: Mapping[str, float | None], curves: Mapping[str, Curve], against: str
) -> Findings:
    """The rows, notes and warning of a fit. `against` names the estimate that it is set against."""
    known = {name: value for name, value in figures.items() if value is not None}
    rows = fit.estimates()
    rows += [
        Estimate(name, None, None, float(value))
        for name, value in {measures.LOGLIK: fit.loglik, measures.AICC: fit.aicc, **known}.items()
        if not np.isnan(value)
    ]
    ranked = sorted(fit.candidates.items(), key=lambda candidate: candidate[1])
    rows += [Estimate(measures.CANDIDATE_AICC, None, family, aicc) for family, aicc in ranked]
    notes = [f"the Kolmogorov distance is the largest gap to {against}"] * bool(against)
    notes += fit.left_out.values()
    if measures.FIT_P_VALUE not in known:
        notes.append("the test of fit is left out: it needs more distinct, exact times")
    return Findings(
        tuple(rows), curves, tuple(notes), (poor_fit(fit.form.family),) * is_poor(known)
    )


def is_poor(figures: Mapping[str, float | None]) -> bool:
    """Whether the test of fit fails, and by a distance that matters."""
    p, distance = figures.get(measures.FIT_P_VALUE), figures.get(measures.KS_DISTANCE)
    return p is not None and p < _POOR_P_VALUE and (distance or 0) > _POOR_DISTANCE


def poor_fit(family: str, advice: str | None = None, by_rival: bool = False) -> Diagnostic:
    """The warning of a poor fit, with `advice` on a better model if one is known.

    It is `by_rival` if only the likelihood ratio against that model shows it.
    """
    advice = advice or "try a list of families, or fit each group or failure mode apart"
    test = "likelihood-ratio test against another model" if by_rival else "test of fit"
    message = f"`{family}` fits these data poorly ({test}, p < {_POOR_P_VALUE})"
    return warning("poor-fit", message, f"look at `plot fit`; {advice}")


def thinned(values: Floats) -> Floats:
    """At most as many points as a picture can show, with the earliest ones kept densest."""
    if len(values) <= _MOST_STEPS:
        return values
    places = np.linspace(0, 1, _MOST_STEPS) ** 2 * (len(values) - 1)
    return values[np.unique(places.astype(np.intp))]
