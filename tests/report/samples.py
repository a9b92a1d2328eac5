"""Results written out in full, so that the views are tested apart from any engine."""

import math

import numpy as np

from reldsl.diagnostics import Source, Span, warning
from reldsl.estimates import Curve, Estimate, Findings, FitSummary
from reldsl.report.report import Report
from reldsl.results import InputSummary, Result

TIMES = np.linspace(0, 3, 61)


def simulated(target="system", cause="A", **changes):
    survival = np.exp(-(TIMES**2))
    fields = {
        "estimates": (
            Estimate("mttf", None, None, 0.74123, 0.00063, 0.74, 0.74246, 3.0),
            Estimate("life", 0.1, None, 0.3117, 0.001, 0.3097, 0.3137),
            Estimate("reliability", 0.5, None, 0.7407, 0.001, 0.7387, 0.7427),
            Estimate("cause", None, cause, 0.6667, 0.001, 0.6647, 0.6687),
            Estimate("cause", None, "B", 0.3333, 0.001, 0.3313, 0.3353),
        ),
        "runs": 100_000,
        "seed": 1,
        "unit": "hours",
        "design": "antithetic",
        "echoes": (InputSummary(cause, "life", "weibull(scale=1, shape=2), mean 0.8862"),),
        "curves": {"reliability": Curve(TIMES, survival, 0.99 * survival, survival)},
    }
    return Result("simulate", target, "lifetime", **fields | changes)


def with_every_field():
    shape = Estimate("parameter", None, "shape", 2.1, 0.3, 1.6, 2.8)
    fit = FitSummary("weibull(scale=81.9, shape=2.1)", "23 failed, 0 censored", Findings((shape,)))
    exact = Result(
        "exact",
        "pump",
        "lifetime",
        (Estimate("mttf", None, None, math.inf), Estimate("unreliability", 100.0, None, 1e-20)),
        parameters={"n": 2.0},
        statement=1,
        fits=(fit,),
        notes=("the sd is left out",),
    )
    span = Span(Source("unit hours\nsystem = A & B"), 24, 25)
    notice = warning("assumed-copies", "`B` is a copy of `A`", "declare it", span)
    return Report(
        [simulated(), exact, Result("plot", "pump", "plot", statement=2)], [notice], "hours"
    )
