"""The search for the peak of a law's likelihood, from starts that suit the model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldsl.array_types import Floats
from reldsl.fitting.law_fit import LawOptions
from reldsl.fitting.law_form import LawForm, StressScale, Threshold
from reldsl.fitting.life_data import LifeData
from reldsl.fitting.likelihood import Likelihood
from reldsl.fitting.parametrizations import DataScale
from reldsl.fitting.stress import covariates
from reldsl.numerics.newton import Optimum, maximize

_FIRST_PLACES = (-3.0, -1.0, 0.0, 1.0, 3.0, 10.0, 30.0)
_FIRST_SHAPES = (0.0, -3.0, 3.0)
_FIRST_GAPS = (0.3, 2.0, 0.03)
_FIRST_SPLITS = {2: (0.1, 0.3, 0.5, 0.7, 0.9), 3: (0.15, 0.35, 0.65, 0.85), 4: (0.25, 0.5, 0.75)}
_TIE = 1e-9
MOST_POPULATIONS = max(_FIRST_SPLITS)


class Found(NamedTuple):
    """Where a search ended, and the coordinates that it used."""

    form: LawForm
    optimum: Optimum


def search(family: str, data: LifeData, coarse: LifeData, options: LawOptions) -> Found:
    """The highest peak, or else where the best search ended. `coarse` stands in for big data."""
    found = []
    for form, start in _starts(family, data, coarse, options):
        likelihood = Likelihood(form, coarse)
        optimum = maximize(likelihood, _placed(form, start, likelihood))
        if options.populations > 1 and optimum.is_maximum:
            # A population that is squeezed onto a failure or two makes a peak that means nothing.
            least = likelihood.shares_of_failures(optimum.point).min() * data.failed
            optimum = replace(optimum, is_maximum=bool(least > len(form.own_free) + 0.5))
        found.append(Found(form, optimum))
    # These two likelihoods have no upper bound, and their estimate is the highest local peak.
    bonus = 1e6 if options.threshold or options.populations > 1 else _TIE
    form, optimum = max(found, key=lambda one: one.optimum.value + bonus * one.optimum.is_maximum)
    if options.populations > 1 and optimum.is_maximum:
        form, start = _in_order_of_medians(form, optimum.point)
        optimum = maximize(Likelihood(form, coarse), start)
    if coarse is not data:
        if optimum.is_maximum:
            optimum = maximize(Likelihood(form, data), optimum.point, optimum.axes)
        elif form.stress or form.threshold:
            # Both can turn on a few rows, which the coarse data may lack.
            start = _placed(form, np.zeros(len(form.free)), Likelihood(form, coarse))
            optimum = maximize(Likelihood(form, data), start)
    return Found(form, optimum)


def first_form(family: str, data: LifeData, options: LawOptions) -> LawForm:
    """The form of one population with no free location, in coordinates scaled to the data."""
    stress = None
    if data.stress is not None:
        values = covariates(data.terms, data.stress)
        spread = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        stress = StressScale(data.terms, values.mean(axis=0), spread)
    scale = _data_scale(data, options.fixed.get("location", 0.0), survivors=not options.limited)
    return LawForm(family, (scale,), options.fixed, options.limited, None, stress)


def _starts(
    family: str, data: LifeData, coarse: LifeData, options: LawOptions
) -> Iterator[tuple[LawForm, Floats]]:
    """Several starts, since several models have more than one local maximum."""
    plain = first_form(family, coarse, options)
    if options.populations > 1:
        starts = list(_mixtures(plain, coarse, options.populations))
    elif options.threshold:
        starts = [(form, np.zeros(len(form.free))) for form in _thresholds(plain, data, coarse)]
    else:
        starts = []
        for shape in _FIRST_SHAPES if len(plain.own_free) > 1 else _FIRST_SHAPES[:1]:
            starts.append((plain, np.zeros(len(plain.free))))
            starts[-1][1][1:2] = shape
    for form, start in starts:
        if form.limited:
            failed = min(data.failed / data.units, 0.9)
            for fraction in (failed, math.sqrt(failed)):
                start[form.free.index("fraction")] = math.log(fraction / (1 - fraction))
                yield form, start.copy()
        else:
            yield form, start


def _placed(form: LawForm, start: Floats, likelihood: Likelihood) -> Floats:
    """`start`, with the last population moved to the best of a few places."""
    if not form.own_free:
        return start
    places = set(_FIRST_PLACES)
    if len(form.own_free) < form.parametrization.size:
        places |= {-place for place in places}
    direction = np.eye(len(start))[(len(form.data_scales) - 1) * len(form.own_free)]
    moved: list[Floats] = [start + place * direction for place in sorted(places)]
    return max(moved, key=likelihood)


def _thresholds(form: LawForm, data: LifeData, coarse: LifeData) -> Iterator[LawForm]:
    first = float(data.upper.min())
    spread = _data_scale(coarse, survivors=False).spread
    for gap in _FIRST_GAPS:
        scale = _data_scale(coarse, first - gap * spread, survivors=not form.limited)
        yield replace(form, data_scales=(scale,), threshold=Threshold(first, gap * spread))


def _mixtures(form: LawForm, data: LifeData, populations: int) -> Iterator[tuple[LawForm, Floats]]:
    """Starts that cut the failures into groups: at a few quantiles, and at the widest gaps."""
    rows = np.flatnonzero(~data.running)
    rows = rows[np.argsort(_middles(data)[rows])]
    so_far = np.cumsum(data.count[rows]) / data.failed
    splits = itertools.combinations(_FIRST_SPLITS[populations], populations - 1)
    cuts = [np.searchsorted(so_far, split) + 1 for split in splits]
    for times in (_middles(data)[rows], np.log(np.abs(_middles(data)[rows]))):
        cuts.append(np.sort(np.argsort(-np.diff(times)[1:-1])[: populations - 1]) + 2)
    for cut in dict.fromkeys(tuple(cut) for cut in cuts):
        groups = [data.subset(group) for group in np.split(rows, cut)]
        if len(groups) < populations or not all(map(len, groups)):
            continue
        location = form.fixed.get("location", 0.0)
        mixed = replace(form, data_scales=tuple(_data_scale(group, location) for group in groups))
        sizes = np.array([group.failed for group in groups])
        sizes[-1] += 0 if form.limited else data.units - data.failed
        start, own = np.zeros(len(mixed.free)), populations * len(form.own_free)
        start[own : own + populations - 1] = np.log(sizes[:-1] / sizes[-1])
        yield mixed, start


def _in_order_of_medians(form: LawForm, point: Floats) -> tuple[LawForm, Floats]:
    model, half = form.decoded(point), np.array([0.5])
    laws = [form.parametrization.law(*own.values()) for own in model.populations]
    order = np.argsort([law.quantile(half)[0] for law in laws])
    own = len(laws) * len(form.own_free)
    weights = np.array(model.weights)[order]
    parts = point[:own].reshape(len(laws), -1)[order].ravel(), np.log(weights[:-1] / weights[-1])
    ordered = replace(form, data_scales=tuple(form.data_scales[i] for i in order))
    return ordered, np.concatenate([*parts, point[own + len(laws) - 1 :]])


def _middles(data: LifeData) -> Floats:
    return np.where(np.isfinite(data.lower), data.lower / 2 + data.upper / 2, data.upper)


def _data_scale(data: LifeData, location: float = 0.0, survivors: bool = True) -> DataScale:
    """The scale of the times past `location`. Its spread counts the `survivors`' ages, or not."""
    middle = (_middles(data) if data.failed else data.lower) - location
    failed = ~data.running if data.failed else data.running
    ends = np.concatenate([data.lower, data.upper]) - location
    ends = ends[np.isfinite(ends) & (survivors | np.tile(failed, 2))]
    centre, spread = _centre_and_spread(middle[failed], data.count[failed], ends)
    failed &= middle > 0
    logs = _centre_and_spread(np.log(middle[failed]), data.count[failed], np.log(ends[ends > 0]))
    return DataScale(centre or spread, spread, *logs)


def _centre_and_spread(failures: Floats, count: Floats, times: Floats) -> tuple[float, float]:
    if not len(failures):
        return 0.0, 1.0
    centre, width = float(failures @ (count / count.sum())), float(np.ptp(times))
    if not width:
        return centre, abs(centre) or 1.0
    return centre, width * max(float(np.std((times - centre) / width)), 0.1)
