"""Life data in one form: each row's units failed in (lower, upper], having been seen from entry."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reldsl.array_types import Bools, Floats, Ints
from reldsl.data.table import Column, shortened
from reldsl.diagnostics import error, listed
from reldsl.fitting.fit_arguments import Series, require_one_length
from reldsl.fitting.stress import StressTerm
from reldsl.lazy import lazy

_MOST_UNITS = 1e15
_THINNED_ROWS = 1_000
_BINS_BY_DIMENSIONS = {1: 500, 2: 40, 3: 12}

_TRUE = {"1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí"}
_FALSE = {"0", "false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}
_FAILED = {"f", "fail", "failed", "failure", "broken"}
_CENSORED = {"s", "susp", "suspended", "suspension", "survived", "running"}
_CENSORED |= {"c", "censored", "rightcensored"}
_CENSORED |= {"p", "pass", "passed", "ok", "working", "operating", "inservice"}
_WHOLE_NUMBER = re.compile(r"([0-9])(?:[.,]0*)?(?:e\+?0+)?")
_HINT = 'write 1 and 0, true and false, or F and S, or give a condition: `d.state == "broken"`'


@dataclass(frozen=True, eq=False)
class LifeData:
    """Censored life data: in each row, `count` units seen from `entry` fail in (lower, upper].

    `lower == upper` is an exact failure time, and an infinite `upper` is right censoring.
    An open `lower`, and the `entry` of a unit that was seen from new, are minus infinity.
    `stress` has a row for each row, and a column for each of the `terms`.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats
    notes: tuple[str, ...] = ()
    stress: Floats | None = None
    terms: tuple[StressTerm, ...] = ()
    removed: float = 0.0
    """How many censored units are known to have left service."""
    warranty: float | None = None
    """The age after which no failure is reported, if the script gives one."""
    in_service: tuple[Floats, Floats] | None = None
    """The ages and counts of the units in service, where those are not just the censored rows."""

    def __len__(self) -> int:
        return len(self.count)

    @property
    def exact(self) -> Bools:
        """Rows whose failure time is known exactly."""
        return np.equal(self.lower, self.upper)

    @property
    def running(self) -> Bools:
        """Right-censored rows: the units had not failed when last seen."""
        return np.isposinf(self.upper)

    @property
    def between(self) -> Bools:
        """Rows that failed at a time known only to lie in an interval."""
        return ~self.exact & ~self.running

    @property
    def late(self) -> Bools:
        """Left-truncated rows: the units came under observation after age 0."""
        return np.isfinite(self.entry)

    @property
    def units(self) -> float:
        """The number of units on test."""
        return float(self.count.sum())

    @lazy
    def failed(self) -> float:
        """The number of units that failed."""
        return float(self.count[~self.running].sum())

    def __str__(self) -> str:
        text = f"{self.failed:,.0f} failed"
        if between := self.count[self.between].sum():
            text += f" ({between:,.0f} within an interval)"
        text += f", {self.units - self.failed:,.0f} censored"
        if late := self.count[self.late].sum():
            text += f", {late:,.0f} entered late"
        return "; ".join((text, *self.notes))

    @property
    def survivors(self) -> tuple[Floats, Floats]:
        """The ages and counts of the units that are still in service, and have not failed."""
        return self.in_service or (self.lower[self.running], self.count[self.running])

    def within_warranty(self, warranty: float) -> LifeData:
        """The data up to that age. Of an older unit, only its survival to that age is known."""
        if warranty == np.inf:
            return replace(self, warranty=warranty)
        beyond = (self.lower >= warranty) & (self.upper > warranty)
        count = np.where(self.entry < warranty, self.count, 0.0)
        if not count.any():
            message = f"every unit entered the data after its `warranty` of {warranty:g}"
            raise error("no-data", message, "check the warranty and its unit")
        note = f"{count[beyond].sum():,.0f} censored at the end of the warranty"
        if late := count[beyond & ~self.running].sum():
            note += f", of which {late:,.0f} failed later"
        if unseen := self.units - count.sum():
            note += f"; {unseen:,.0f} left out, as they entered after it"
        lower, upper = np.minimum(self.lower, warranty), np.where(beyond, np.inf, self.upper)
        cut = replace(self, lower=lower, upper=upper, count=count, notes=(*self.notes, note))
        return replace(cut, warranty=warranty, in_service=self.survivors)

    def merged(self) -> LifeData:
        """The same data in a fixed order, with equal rows as one."""
        kept = self.count > 0
        rows = np.array([self.entry[kept], self.upper[kept], self.lower[kept]])
        if self.stress is not None:
            rows = np.vstack([rows, self.stress[kept].T])
        order = _in_order(rows)
        rows = rows[:, order]
        first = np.ones(len(order), dtype=bool)
        first[1:] = (rows[:, 1:] != rows[:, :-1]).any(axis=0)
        count = np.bincount(np.cumsum(first) - 1, self.count[kept][order]).astype(float)
        entry, upper, lower = rows[:3, first]
        stress = None if self.stress is None else rows[3:, first].T
        return replace(self, lower=lower, upper=upper, entry=entry, count=count, stress=stress)

    def subset(self, rows: Bools | Ints) -> LifeData:
        """Those rows only."""
        columns = self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows]
        stress = None if self.stress is None else self.stress[rows]
        return LifeData(*columns, stress=stress, terms=self.terms)

    def coarsened(self) -> LifeData:
        """A few thousand rows at most, each the mean of a group of near neighbours."""
        bins = _BINS_BY_DIMENSIONS[1 + int(self.between.any()) + int(self.late.any())]
        if len(self) <= 4 * _BINS_BY_DIMENSIONS[1]:
            return self
        if self.stress is not None:
            return self._thinned()
        key = self.exact.astype(np.intp)
        for times in (self.lower, np.where(self.exact, np.inf, self.upper), self.entry):
            key = key * (bins + 2) + _bin_of(times, bins)
        group = np.unique(key, return_inverse=True)[1]
        count = np.bincount(group, self.count).astype(float)
        share = self.count / count[group]
        lower, upper, entry = (
            np.bincount(group, times * share).astype(float)
            for times in (self.lower, self.upper, self.entry)
        )
        return LifeData(lower, upper, entry, count)

    def _thinned(self) -> LifeData:
        """Evenly spaced failures and survivors, each counted for the units around it."""
        count = np.zeros(len(self))
        for kind in (self.running, ~self.running):
            so_far = np.cumsum(self.count * kind)
            picks = (np.arange(_THINNED_ROWS) + 0.5) * so_far[-1] / _THINNED_ROWS
            np.add.at(count, np.searchsorted(so_far, picks), so_far[-1] / _THINNED_ROWS)
        return replace(self, count=count).subset(count > 0)


def _in_order(keys: Floats) -> Ints:
    """What `np.lexsort` gives, but for the order of equal rows. Only ties take its slow path."""
    order = np.argsort(keys[-1])
    is_repeat = keys[-1, order[1:]] == keys[-1, order[:-1]]
    if is_repeat.any():
        tied = np.append(is_repeat, False) | np.append(False, is_repeat)
        order[tied] = order[tied][np.lexsort(keys[:, order[tied]])]
    return order


def from_times(
    times: Series, flags: Series | None, entry: Series | None, count: Series | None
) -> LifeData:
    """Life data from times, with `flags` that tell failures from suspensions."""
    require_one_length(times, flags, entry, count)
    lower = times.numbers()
    times.require(np.isfinite(lower), "is not a finite time", "give the age at which it was seen")
    upper = lower if flags is None else np.where(failures(flags), lower, np.inf)
    return _completed(lower, upper, times, entry, count)


def from_intervals(
    lower: Series, upper: Series, entry: Series | None, count: Series | None
) -> LifeData:
    """Life data from the bounds of each failure time. An empty bound is open."""
    require_one_length(lower, upper, entry, count)
    starts, ends = lower.numbers(empty=-np.inf), upper.numbers(empty=np.inf)
    no_start, no_end = lower.numbers(empty=0.0) != starts, upper.numbers(empty=0.0) != ends
    hint = "`upper` is `inf` for a unit still running, and equals `lower` for a known failure time"
    lower.require(starts < np.inf, "is not a finite time", hint)
    upper.require((ends >= starts) & (ends > -np.inf), "comes before its `lower`", hint)
    upper.require(np.isfinite(starts) | np.isfinite(ends), "has no `lower` either", hint)
    if np.isposinf(ends[~no_end]).any():
        upper.require(~no_end, "is ambiguous, since other cells say `inf`", hint)
    notes = [
        f"{cells.sum():,} empty `{name}` read as {meaning}"
        for cells, name, meaning in (
            (no_start, "lower", "failed before `upper`"),
            (no_end, "upper", "still running"),
        )
        if cells.any()
    ]
    return replace(_completed(starts, ends, lower, entry, count), notes=tuple(notes))


def _completed(
    lower: Floats, upper: Floats, times: Series, entry: Series | None, count: Series | None
) -> LifeData:
    entered = np.full(len(lower), -np.inf) if entry is None else _entries(entry, lower, upper)
    units = np.ones(len(lower)) if count is None else _counts(count)
    if not units.any():
        raise error(
            "no-data",
            f"there is nothing to fit: {count if len(units) else times} holds no units",
            "check any condition that selects the rows; words must match exactly",
        )
    return LifeData(np.maximum(lower, entered), upper, entered, units)


def _entries(entry: Series, lower: Floats, upper: Floats) -> Floats:
    ages = entry.numbers()
    hint = "`entry` is the unit's age when its observation began, and 0 for a new one"
    entry.require(np.isfinite(ages) & (ages >= 0), "is not an age", hint)
    unknown_start = (lower <= 0) & (lower < upper) & np.isfinite(upper)
    in_order = (ages < upper) & ((ages <= lower) | unknown_start)
    entry.require(in_order | (ages == 0), "is not before the unit's own time", hint)
    return np.where(ages > 0, ages, -np.inf)


def _counts(count: Series) -> Floats:
    units = count.numbers()
    whole = (units >= 0) & (units <= _MOST_UNITS) & (units == np.floor(units))
    count.require(whole, "is not a number of units", "`count` takes whole numbers, 0 or more")
    return units


def _bin_of(times: Floats, bins: int) -> Ints:
    """Bins that grow finer toward both ends, where one point weighs most. Infinities stay apart."""
    finite = np.sort(times[np.isfinite(times)])
    if not len(finite):
        return np.zeros(len(times), dtype=np.intp)
    ranks = (1 - np.cos(np.linspace(0, np.pi, bins)[:-1])) / 2 * len(finite)
    return np.searchsorted([*finite[ranks.astype(np.intp)], np.inf], times, side="right")


def failures(flags: Series) -> Bools:
    """True for each row that failed, given a `failed` or a `censored` argument."""
    words, which = _words(flags.source)
    meaning = {word: _plain(word) for word in words}
    used = set(meaning.values())
    # F is false beside T, even when a condition has left only the rows that hold F.
    source = flags.source
    whole = source.whole if isinstance(source, Column) else None
    context = used if whole is None else {_plain(word) for word in set(whole.texts())}
    if {"1", "2"} <= context and "0" not in context:
        raise error(
            "ambiguous-flags",
            f"{flags} is coded 1 and 2, and programs differ on which of them is a failure",
            f"say which with a condition, as in `{flags.name} = d.status == 2`",
        )
    if {"c", "p"} <= context:
        raise error(
            "ambiguous-flags",
            f"{flags} is coded C and P, which may be corrective and preventive work",
            f'say what is meant with a condition, as in `{flags.name} = d.status == "C"`',
        )

    def among(chosen: set[str]) -> Bools:
        return np.array([meaning[word] in chosen for word in words], dtype=bool)[which]

    if not used <= _TRUE | _FALSE | _FAILED | _CENSORED:
        known = among(_TRUE | _FALSE | _FAILED | _CENSORED)
        flags.require(known, "does not say whether the unit failed", _HINT)
    if used <= _FAILED | _CENSORED and not (used == {"f"} and context & _TRUE):
        return among(_FAILED)
    if used <= _TRUE | _FALSE and not ("f" in used and used - {"f", "t", "true", "false"}):
        return among(_TRUE if flags.name == "failed" else _FALSE)
    mixed = listed([f"`{shortened(word)}`" for word in sorted(meaning)])
    raise error("ambiguous-flags", f"{flags} mixes two ways to mark failures: {mixed}", _HINT)


def _words(source: Column | Floats | tuple[str, ...]) -> tuple[Sequence[str], Ints]:
    """The distinct words, and which of them each row holds."""
    if isinstance(source, np.ndarray):
        values, which = np.unique(source, return_inverse=True)
        return [repr(float(value)) for value in values], which
    texts = source.texts() if isinstance(source, Column) else source
    places = {word: place for place, word in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def _plain(word: str) -> str:
    word = word.strip().casefold()
    if number := _WHOLE_NUMBER.fullmatch(word):
        return number[1]
    return re.sub(r"(?<=[a-z])[ _-](?=[a-z])", "", word)
