"""Draws a target's `random` values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias, cast

from reldsl.array_types import Floats
from reldsl.diagnostics import located
from reldsl.formulas.random_parameters import Deferred, bind
from reldsl.formulas.tree import Values
from reldsl.laws.law import Law
from reldsl.laws.random_arrays import RandomObject
from reldsl.model.components import RandomValue
from reldsl.processes.process import Process
from reldsl.sampling.streams import Draws, Streams

Drawable: TypeAlias = Law | RandomObject | Process


def draw_randoms(randoms: Iterable[RandomValue], streams: Streams) -> Values:
    """Draw each random value for every run, from the stream of its name.

    Deferred laws and processes take the result through `bind`.
    """
    values: dict[str, Floats] = {}
    for random in randoms:
        with located(random.span):
            source = cast("Law | RandomObject", bind(random.source, values))
            drawn = source.draw(streams.stream(random.name))
        values.update(zip(random.variables, drawn.reshape(-1, streams.runs), strict=True))
    return values


def random_numbers(randoms: Iterable[RandomValue]) -> int:
    """How many numbers these values take up in each run, with room to work on them."""
    return 4 * sum(len(random.variables) for random in randoms)


def describe_draw(source: Drawable | Deferred[Drawable], randoms: Iterable[RandomValue]) -> str:
    """Describe how a law, random object or process is drawn, for `explain`.

    One with random parameters is first bound to a trial draw of them.
    """
    if isinstance(source, Deferred):
        trial = cast(Drawable, bind(cast(object, source), draw_randoms(randoms, Draws(0, 2))))
        return f"{describe_draw(trial, ())}, with each run's own parameters"
    return f"the method of {source}" if isinstance(source, RandomObject) else source.explain()
