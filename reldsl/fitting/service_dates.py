"""Life data from the dates on which units entered and left service."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from reldsl.array_types import Floats
from reldsl.data.date_formats import SECONDS_IN_A_DAY
from reldsl.data.dates import Date, seconds_of_column
from reldsl.data.durations import DurationColumn
from reldsl.data.table import Column
from reldsl.diagnostics import error
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.fitting.life_data import LifeData, failures, from_times


def from_dates(
    start: Date | Column,
    end: Column,
    as_of: Date | None,
    unit: float,
    flags: Series | None,
    entry: Series | None,
    count: Series | None,
) -> LifeData:
    """Life data with ages in a unit that is `unit` seconds long.

    A unit with no end still runs at `as_of`. One with an end failed, unless `flags` say otherwise.
    """
    ends = Series("end", end)
    require_one_length(ends, flags, entry, count)
    began, ended = _starts(start, ends, as_of), seconds_of_column(end)
    running = np.isnan(ended)
    hint = "correct the date; if day and month are swapped, give `read` the right `dates =`"
    ends.require(~(ended < began), "comes before the unit's start", hint)
    if as_of is not None:
        hint = "`as_of` is the day on which the data were taken; a running unit has an empty end"
        ends.require(~(ended > as_of.seconds), f"comes after `as_of`, {as_of}", hint)
        ended = np.where(running, as_of.seconds, ended)
    elif running.any():
        raise error(
            "missing-argument",
            f"the cell in {ends.place(int(np.argmax(running)))} is empty, so that unit still "
            "runs, and its age is not known without `as_of`",
            'add the day on which the data were taken, as in `as_of = date("2026-06-30")`',
        )
    failed = ~running
    if flags is not None:
        failed = failures(flags)
        ends.require(~(failed & running), "is the end of a unit that failed", "fill in its date")
    ages = DurationColumn("end - start", end.origin, (ended - began) / unit, end.rows)
    lives = from_times(Series("end", ages), Series("failed", failed.astype(float)), entry, count)
    notes: tuple[str, ...] = () if as_of is None else (f"as of {as_of}",)
    if not (removed := float(lives.count[~failed & ~running].sum())):
        return replace(lives, notes=notes)
    notes = (f"{removed:,.0f} of the censored left service", *notes)
    in_service = lives.lower[running], lives.count[running]
    return replace(lives, notes=notes, removed=removed, in_service=in_service)


def within_first_day(data: LifeData, unit: float) -> LifeData:
    """The data with each failure on the day of the start put in the interval of that day."""
    at_once = data.exact & (data.upper == 0)
    if not at_once.any():
        return data
    note = f"{data.count[at_once].sum():,.0f} failed on the day of the start, read as within a day"
    upper = np.where(at_once, SECONDS_IN_A_DAY / unit, data.upper)
    return replace(data, upper=upper, notes=(*data.notes, note))


def _starts(start: Date | Column, ends: Series, as_of: Date | None) -> Floats:
    if isinstance(start, Date):
        if as_of is not None and as_of.seconds < start.seconds:
            message = f"`start`, {start}, comes after `as_of`, {as_of}"
            raise error("bad-data", message, "`as_of` is the day on which the data were taken")
        return np.full(len(ends), start.seconds)
    starts = Series("start", start)
    require_one_length(starts, ends)
    began = seconds_of_column(start)
    hint = "give the day on which the unit entered service, or leave its row out with a condition"
    starts.require(~np.isnan(began), "is not a date", hint)
    if as_of is not None:
        starts.require(began <= as_of.seconds, f"comes after `as_of`, {as_of}", hint)
    return began
