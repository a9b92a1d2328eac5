"""Durations and arrays from Python, NumPy, pandas, Polars and Arrow."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import reldsl
from tests.compiler.scripts import error_codes, error_log, number, warning_codes

HOURS = np.array([12, 36, 48], dtype="timedelta64[h]")


@pytest.mark.parametrize(
    ("duration", "days"),
    [
        (timedelta(hours=36), 1.5),
        (pd.Timedelta("36h"), 1.5),
        (np.timedelta64(36, "h"), 1.5),
        (np.timedelta64(129_600 * 10**9, "ns"), 1.5),
        (np.timedelta64(3, "12h"), 1.5),
        (np.timedelta64(2, "Y"), 730),
        (np.timedelta64(12, "M"), 365),
    ],
)
def test_a_duration_is_converted_to_the_unit_of_the_model(duration, days):
    assert number("$x", "unit days", x=duration) == days
    assert number("x", "unit days; let x = 1 year", x=duration) == days
    assert error_codes("exact for exponential($x)", x=duration) == ["wrong-dimension"]


@pytest.mark.parametrize(
    "durations",
    [
        HOURS,
        HOURS.astype("timedelta64[ns]"),
        list(HOURS),
        HOURS.tolist(),
        pd.Series(HOURS),
        pd.Series(list(HOURS.astype("timedelta64[ns]")), dtype=object),
        pd.Series(HOURS).array,
        pd.to_timedelta(HOURS),
        pl.Series(HOURS.tolist()),
    ],
)
def test_lists_of_durations(durations):
    assert number("sum($x)", "unit days", x=durations) == 4
    assert number("$x[2]", "unit days", x=durations) == 1.5
    assert number("sum($x[$x > 1 day])", "unit days", x=durations) == 3.5
    assert error_codes("let y = exponential($x)", x=durations) == ["wrong-dimension"]


@pytest.mark.parametrize("library", [pd, pl])
def test_a_column_of_durations_is_fitted_in_the_unit_of_the_model(library):
    frame = library.DataFrame({"up": [*HOURS.tolist(), None], "known": [1, 1, 1, 0]})
    script = "unit days; explain fit(exponential, $d.up[$d.known == 1])"
    rate = reldsl.run(script, params={"d": frame})[0].get("parameter", of="rate").value
    assert rate == pytest.approx(3 / 4)
    assert number('sum($d["up"][$d.known == 1])', "unit hours", d=frame) == 96
    assert error_codes("let y = sum($d.up)", d=frame) == ["empty-cell"]


def test_durations_have_a_unit_and_unused_ones_change_nothing():
    frame = pd.DataFrame({"up": HOURS, "km": [1, 2, 3]})
    assert "assumed-hours" not in warning_codes("let y = fit(exponential, $d.up)", d=frame)
    assert reldsl.compile("let y = $d.up", params={"d": frame}).unit == "hours"
    assert reldsl.compile("let y = $d.km", params={"d": frame}).unit is None
    assert number("sum($d.km)", "unit km", d=frame) == 6
    assert error_codes("unit km; let y = $d.up", d=frame) == ["wrong-unit"]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.timedelta64(5), "without a unit"),
        (np.timedelta64("NaT", "h"), "missing"),
        (pd.NaT, "missing"),
        (np.ma.array(HOURS, mask=[0, 1, 0]), "`$x[2]` is missing"),
        (pd.array([1, None], dtype="Int64"), "missing"),
        (pd.Series([timedelta(1), 5], dtype=object), "5 (not a duration)"),
        (np.array(["2026-01-01"], dtype="datetime64[ns]"), "is not a number"),
    ],
)
def test_what_is_no_clear_duration_is_refused(given, words):
    assert words in error_log("let y = sum($x)", x=given)[0].message


def test_arguments_of_the_api_take_durations():
    model = reldsl.compile("unit days; process p ~ renewal(constant(1))")
    [events] = model.sample(1, "p", until=np.timedelta64(60, "h"), timeout=timedelta(hours=1))
    assert events.tolist() == [1, 2]
    with pytest.raises(reldsl.ReldslError, match="seed"):
        model.run(seed=np.timedelta64(5, "ns"))


def test_the_arrays_of_pandas():
    states = pd.Series(["F", "S", "F"])
    for texts in (states.array, states.astype("category").array, pd.Index(states)):
        assert number('sum($x == "F")', x=texts) == 2
    assert number("sum($x)", x=pd.array([1, 2], dtype="Int64")) == 3


def test_arrays_backed_by_arrow():
    arrow = pytest.importorskip("pyarrow")
    spans = pd.Series(HOURS.tolist(), dtype=pd.ArrowDtype(arrow.duration("s")))
    for durations in (spans, spans.values, arrow.array(spans), arrow.chunked_array([spans])):
        assert number("sum($x)", "unit days", x=durations) == 4
    states = pd.Series(["F", "S", "F"], dtype="string[pyarrow]")
    assert number('sum($x == "F")', x=states.values) == 2
    assert number('sum($x == "F")', x=states.unique()) == 1
    for dtype, total in (("int64[pyarrow]", 2), ("double[pyarrow]", 2), ("bool[pyarrow]", 2)):
        column = pd.Series([1, 0, 1]).astype(dtype)
        assert number("sum($x)", x=column) == number("sum($x)", x=column.values) == total
    gaps = pd.Series([timedelta(1), None], dtype=spans.dtype)
    assert error_codes("let y = sum($x)", x=gaps) == ["empty-cell"]
    assert error_codes("let y = sum($x)", x=gaps.values) == ["undefined-value"]
