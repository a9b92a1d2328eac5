"""Gathers the data and lines of a fitted law for `plot weibull` and `plot stress`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reldsl.analysis.plot_data.life_charts import LifeAgainstStress, Sample
from reldsl.array_types import Floats
from reldsl.estimates import Curve, Level
from reldsl.fitting import nonparametric
from reldsl.fitting.bounds import LOG, Wanted, figure_bounds
from reldsl.fitting.fitted_likelihood import law_likelihood
from reldsl.fitting.law_fit import FittedLaw, LawFit, fitted_law_of
from reldsl.fitting.law_summary import at_one_stress, curves_of
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.misfit import levels_of
from reldsl.fitting.rank_regression import median_ranks
from reldsl.fitting.stress import conditions_text
from reldsl.fitting.stress_model import StressTarget
from reldsl.fitting.summary import thinned
from reldsl.laws.law import Law
from reldsl.model.targets import Target
from reldsl.numerics.probabilities import floats

_MOST_RANKED = 1e6
_MOST_POINTS = 2_000
_STRESS_POINTS = 13
_USUAL_LIVES = (0.1, 0.5, 0.9)


def parameters_text(fit: LawFit) -> str:
    """The family and its parameters, short enough for a caption."""
    named = []
    for name, value in fit.parameters_at(fit.point).items():
        text = f"{value:,.0f}" if 1e3 <= abs(float(value)) < 1e7 else f"{value:.3g}"
        named.append(f"{name} {text}" + " (fixed)" * fit.form.is_fixed(name))
    return f"{fit.form.family}: {', '.join(named)}"


def caption_of(targets: Sequence[Target]) -> str:
    """The parameters of the fit, if the targets have just one."""
    fits = {fitted.fit for fitted in map(fitted_law_of, targets) if fitted}
    return parameters_text(fits.pop()) if len(fits) == 1 else ""


def samples_of(targets: Sequence[Target]) -> Iterator[Sample]:
    """The samples behind the targets. The levels of a fit with stresses come once."""
    seen: set[LawFit] = set()
    for target in targets:
        if (fitted := fitted_law_of(target)) is None:
            continue
        fit = fitted.fit
        with np.errstate(all="ignore"):
            if not (levels := levels_of(fit.data)):
                yield _whole_sample(target, fitted)
            elif fit not in seen:
                for stress, rows in levels:
                    law = fit.law_at(fit.point, stress)
                    label = f"{conditions_text(fit.data.terms, stress)}: {_counts(rows)}"
                    yield _with_line(_sample(target, label, law, rows), law)
        seen.add(fit)


def _whole_sample(target: Target, fitted: FittedLaw) -> Sample:
    law, data = fitted.law_at(fitted.fit.point), at_one_stress(fitted.fit, fitted.stress)
    moved = "moved to one stress: " * bool(fitted.fit.form.stress)
    sample = _sample(target, moved + _counts(data), law, data)
    return _with_line(sample, law) if isinstance(target, StressTarget) else sample


def _counts(data: LifeData) -> str:
    return f"{data.failed:,.0f} failed, {data.units - data.failed:,.0f} suspended"


def _sample(target: Target, label: str, law: Law, data: LifeData) -> Sample:
    if data.between.any() or data.late.any() or data.failed > _MOST_RANKED:
        steps = curves_of(law, data, nonparametric.estimate(data))["empirical"]
        # Halfway up its step, the last failure too is on the paper.
        failures = Curve(steps.x, (steps.y + np.append(0.0, steps.y)[:-1]) / 2)
    else:
        failures = Curve(*map(thinned, median_ranks(data)))
    return Sample(target.name, label, failures, thinned(np.unique(data.lower[data.running])))


def _with_line(sample: Sample, law: Law) -> Sample:
    """The sample with its law, drawn from below its first failure to nearly the top."""
    lowest = min(0.01, float(sample.failures.y[sample.failures.y > 0].min(initial=1)) / 2)
    times = law.quantile(np.geomspace(lowest, 0.995, 200) * (1 - law.never))
    last = max(times[-1], sample.failures.x.max(initial=0), sample.suspensions.max(initial=0))
    times = np.append(times, last)
    return replace(sample, line=Curve(times, law.cdf(times)))


def life_against_stress(
    target: Target, fractions: Sequence[float], level: Level
) -> tuple[LifeAgainstStress, str]:
    """The plot against the first stress that was varied, and a caption on any others.

    The others are held at their values in `under`, or else at their medians in the test.
    """
    fitted = fitted_law_of(target)
    assert fitted is not None
    assert fitted.fit.data.stress is not None
    fit, stresses = fitted.fit, fitted.fit.data.stress
    which = int(np.argmax(np.ptp(stresses, axis=0) > 0))
    term, tested = fit.data.terms[which], stresses[:, which]
    held = np.median(stresses, axis=0) if fitted.stress is None else fitted.stress
    use = None if fitted.stress is None else float(held[which])
    ends = min(tested.min(), held[which]), max(tested.max(), held[which])
    grid = np.union1d(np.linspace(*ends, _STRESS_POINTS), [use] if use is not None else [])
    is_shown = np.arange(len(held)) == which
    conditions = np.where(is_shown, grid[:, None], held)
    wanted = sorted(fractions or _USUAL_LIVES)
    with np.errstate(all="ignore"):
        data = at_one_stress(fit, np.where(is_shown, stresses, held))
        middles = np.where(data.between, (np.maximum(data.lower, 0) + data.upper) / 2, data.lower)
        curves = [Curve(grid, _lives(fit, conditions, one, [fit.point])) for one in wanted]
        earliest = partial(_lives, fit, conditions, wanted[0])
        # The bound in use is read off the picture, so it must be the one that `exact` reports.
        uses = [Wanted(LOG, "reported" if stress == use else "drawn") for stress in grid]
        low, high = figure_bounds([law_likelihood(fit)], earliest, uses, level)
        curves[0] = replace(curves[0], low=low, high=high)
    plot = LifeAgainstStress(
        {"celsius": "temperature (°C)", "kelvin": "temperature (K)"}.get(term.relation, term.label),
        term.relation,
        _points(tested[~data.running], middles[~data.running]),
        _points(tested[data.running], middles[data.running]),
        dict(zip(wanted, curves, strict=True)),
        use,
    )
    others = [one for one in fit.data.terms if one is not term]
    moved = f" · times moved to {conditions_text(others, held[~is_shown])}" if others else ""
    return plot, parameters_text(fit) + moved


def acceleration_note(target: Target) -> str:
    """The acceleration factor of each level of a test, or "" if no conditions of use are given."""
    fitted = fitted_law_of(target)
    if fitted is None or fitted.stress is None:
        return ""
    fit = fitted.fit
    levels = [stress for stress, _ in levels_of(fit.data)]
    with np.errstate(all="ignore"):
        in_use, *tested = _lives(fit, np.array([fitted.stress, *levels]), 0.5, [fit.point])
    factors = [
        f"{float(f'{in_use / life:.3g}'):,g} at {conditions_text(fit.data.terms, stress)}"
        for stress, life in zip(levels, tested, strict=True)
        if 0 < life < np.inf and np.isfinite(in_use)
    ]
    use = conditions_text(fit.data.terms, fitted.stress)
    return f"acceleration factors of the median life against {use}: {'; '.join(factors)}" * bool(
        factors
    )


def _lives(fit: LawFit, conditions: Floats, fraction: float, thetas: Sequence[Floats]) -> Floats:
    laws = (fit.law_at(thetas[0], stress) for stress in conditions)
    return np.concatenate([law.quantile(floats([fraction])) for law in laws])


def _points(stresses: Floats, times: Floats) -> Curve:
    stride = 1 + len(times) // _MOST_POINTS
    return Curve(stresses[::stride], times[::stride])
