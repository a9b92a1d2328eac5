"""Answers all the draws of an exact lifetime together, with one compilation and one structure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reldsl.analysis.draws.draw_set import DrawSet
from reldsl.analysis.draws.drawn_figures import MOST_CURVES, DrawnFigures
from reldsl.array_types import Floats
from reldsl.diagnostics import ReldslError
from reldsl.engines.exact.draws.drawn_life import DrawnLife, NotSmooth
from reldsl.engines.exact.draws.drawn_system import (
    DrawnSystem,
    SystemWithVariables,
    is_plain_lifetime,
)
from reldsl.estimates import Label
from reldsl.model.analyses import Options, Variant
from reldsl.model.structures import Pool
from reldsl.model.targets import Lifetime, Target
from reldsl.numerics.probabilities import floats
from reldsl.results import Result
from reldsl.structure.cut_sets import MinimalCutSets
from reldsl.structure.importance import FussellVesely, importances
from reldsl.structure.module_rule import Probabilities
from reldsl.vocabulary import measures

_OF_STRUCTURE = (
    measures.STRUCTURAL,
    measures.SIGNATURE,
    measures.CUT_SET_COUNT,
    measures.CUT_SETS_OF_ORDER,
    measures.CUT_SET_ORDER,
)
_CELLS_AT_ONCE = 1 << 19
# The whole life needs some hundreds of times, so a large system gets it for fewer draws.
_STEPS_FOR_EACH_TIME = 1 << 17
_FEWEST_FOR_THE_WHOLE_LIFE = 256


def figures_together(
    variant: Variant, draws: DrawSet, at_medians: Sequence[Result]
) -> list[DrawnFigures] | None:
    """The figures of each target and difference, or None if the draws must go one by one."""
    if draws.fits or not all(is_plain_lifetime(one, variant.options) for one in variant.targets):
        return None
    figures = []
    for target, usual in zip(variant.targets, at_medians, strict=False):
        if (general := _with_variables(variant, target, draws)) is None:
            return None
        try:
            figures.append(_figures(general, variant.options, draws, usual))
        except NotSmooth:
            return None
        except ReldslError as caught:
            if caught.diagnostics[0].code != "draw-out-of-range":
                raise
            first = caught.diagnostics[0]
            message = first.message.replace("a run drew", "a draw of the uncertain values gives")
            hint = "keep the uncertain value in range with `truncated(law, low =, high =)`"
            raise ReldslError([replace(first, message=message, hint=hint)]) from None
    return figures + [one.minus(figures[0]) for one in figures[1:]]


def _with_variables(variant: Variant, target: Target, draws: DrawSet) -> Lifetime | None:
    """The target with its uncertain values as variables, or None if one must be a number."""
    assert variant.with_models is not None
    try:
        general = variant.with_models(target, {}, dict.fromkeys(draws.uniforms))
    except ReldslError as caught:
        if caught.diagnostics[0].code == "timeout":
            raise
        return None
    is_drawn = all(one.name in draws.uniforms for one in general.randoms)
    return general if isinstance(general, Lifetime) and is_drawn else None


def _figures(target: Lifetime, options: Options, draws: DrawSet, usual: Result) -> DrawnFigures:
    system, figures = SystemWithVariables(target), DrawnFigures()
    rows = _whole_life(system, options, draws, usual, figures)
    separate = system
    if (options.importance or options.cuts) and any(isinstance(p, Pool) for p in target.parts):
        separate = SystemWithVariables(target, separate_copies=True)
    fussell_vesely = None
    if measures.FUSSELL_VESELY in usual:
        fussell_vesely = FussellVesely(separate.function, MinimalCutSets(separate.function))
    width = max(_CELLS_AT_ONCE // separate.function.rows, 1)
    parts = []
    for start in range(0, draws.count, width):
        some = draws.part(start, start + width)
        drawn = system.at(some.uniforms, some.count)
        parts.append(dict(_at_times(drawn, options, usual)))
        if options.importance or options.cuts:
            drawn = drawn if separate is system else separate.at(some.uniforms, some.count)
            parts[-1].update(_of_events(drawn, options, usual, fussell_vesely))
    rows |= {label: np.concatenate([one[label] for one in parts]) for label in parts[0]}
    fixed = (row for row in usual.estimates if row.measure in _OF_STRUCTURE)
    rows |= {row.label: np.full(draws.count, row.value) for row in fixed}
    wanted = {row.label for row in usual.estimates} | {Label(measures.NEVER)}
    figures.rows = {label: each[None] for label, each in rows.items() if label in wanted}
    return figures


def _at_times(
    drawn: DrawnSystem, options: Options, usual: Result
) -> Iterator[tuple[Label, Floats]]:
    for time in options.times:
        (works,), (fails,) = drawn.probabilities(floats([[time]]))
        yield Label(measures.RELIABILITY, time), works
        yield Label(measures.UNRELIABILITY, time), fails
        if measures.PROBABILITY in usual:
            yield Label(measures.PROBABILITY, time), fails


def _of_events(
    drawn: DrawnSystem, options: Options, usual: Result, fussell_vesely: FussellVesely | None
) -> Iterator[tuple[Label, Floats]]:
    """The importances, and the probabilities of the cut sets that lead at the medians."""
    names = [event.name for event in drawn.function.components]
    for time in options.times if options.importance else options.times[-1:]:
        own = drawn.of_events(floats([[time]]))
        if options.importance:
            blocks = [
                Probabilities(own.works[:, some], own.fails[:, some])
                for some in drawn.function.blocks(drawn.count)
            ]
            found = [importances(drawn.function, block) for block in blocks]
            by_measure = {name: np.hstack([one[name] for one in found]) for name in found[0]}
            if fussell_vesely:
                by_measure[measures.FUSSELL_VESELY] = np.hstack(list(map(fussell_vesely, blocks)))
            for measure, table in by_measure.items():
                yield from zip((Label(measure, time, name) for name in names), table, strict=True)
        whole = drawn.function.probabilities(*own).fails
        for row in usual.rows(measures.CUT_SET):
            if row.at == time and (members := _members(row.of or "", names)) is not None:
                probability = own.fails[members].prod(axis=0)
                yield row.label, probability
                yield (
                    row.label._replace(measure=measures.CUT_SET_SHARE),
                    np.minimum(probability / whole, 1),
                )


def _members(cut_set: str, names: list[str]) -> list[int] | None:
    """The rows of the events in the name of a cut set. An event's own name may hold commas."""
    members, pending = [], []
    for piece in cut_set.split(", ") if cut_set else ():
        pending.append(piece)
        if (name := ", ".join(pending)) in names:
            members.append(names.index(name))
            pending = []
    return None if pending else members


def _whole_life(
    system: SystemWithVariables,
    options: Options,
    draws: DrawSet,
    usual: Result,
    figures: DrawnFigures,
) -> dict[Label, Floats]:
    """The rows that need all times. The curves are put into `figures`."""
    affordable = 1 << (_STEPS_FOR_EACH_TIME // system.function.size).bit_length() >> 1
    if not system.is_timeless:
        draws = draws.part(
            0, max(affordable, _FEWEST_FOR_THE_WHOLE_LIFE, round(5 / options.level.tail))
        )
    rows = {}
    if measures.LIFE in usual:
        rows = DrawnLife(system.at(draws.uniforms, draws.count), options.times).rows(options.lives)
    if curve := usual.curves.get(measures.RELIABILITY):
        x = np.union1d(curve.x[:: 40 if system.is_timeless else 2], curve.x[-1:])
        some = draws.part(0, _FEWEST_FOR_THE_WHOLE_LIFE if system.is_timeless else MOST_CURVES)
        works, fails, density = system.at(some.uniforms, some.count).density(x[:, None])
        lines = {measures.RELIABILITY: works, measures.UNRELIABILITY: fails}
        lines |= {"density": density, "hazard": density / works}
        figures.curves = {name: (x, y[None]) for name, y in lines.items() if name in usual.curves}
    return rows
