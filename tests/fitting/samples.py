"""Life data and event histories from plain lists."""

import numpy as np

from reldsl.fitting import life_data, recurrence_data
from reldsl.fitting.fit_arguments import Series


def series(name, values):
    return None if values is None else Series(name, np.atleast_1d(np.array(values, dtype=float)))


def lives(times, failed=None, entry=None, count=None):
    rest = series("failed", failed), series("entry", entry), series("count", count)
    return life_data.from_times(series("times", times), *rest).merged()


def intervals(lower, upper, entry=None, count=None):
    rest = series("upper", upper), series("entry", entry), series("count", count)
    return life_data.from_intervals(series("lower", lower), *rest).merged()


def events(times, until=None, realizations=None):
    return recurrence_data.from_events(series("times", times), series("until", until), realizations)


def values(fit):
    return [row.value for row in fit.estimates()]


def errors(fit):
    return [row.stderr for row in fit.estimates()]
