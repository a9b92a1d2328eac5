"""Dates in the ways that people save them."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import reldsl
from tests.data.files import workbook, xls

DAY = datetime.datetime
STARTS = [DAY(2024, 1, 31), DAY(2024, 3, 5), DAY(2023, 12, 25), DAY(2025, 5, 1)]
ENDS = [DAY(2024, 3, 1), None, DAY(2025, 1, 14), None]
# Counted on a calendar, up to 2026-06-30: two failures in 30 + 847 + 386 + 425 days.
RATE = 2 / 1688
FIT = 'explain fit(exponential, start = d.a, end = d.b, as_of = "2026-06-30")'


def run(folder, content, script=FIT, options=""):
    (folder / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reldsl.run(f'unit days\nlet d = read("f"{options})\n{script}', data_dir=folder)[0]


def rate(result):
    return result.get("parameter", of="rate").value


def number(expression, **params):
    return reldsl.run(f"unit days\nexact for {expression}", params=params)[0].get("mean").value


def csv(write):
    rows = zip(STARTS, ENDS, strict=True)
    return "a;b\n" + "".join(f"{write(a)};{write(b) if b else ''}\n" for a, b in rows)


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y"),
        *("%d %B %Y", "%d-%b-%y", "%A, %B %d, %Y", "%d%b%Y", "%Y年%m月%d日", "%d. %m. %Y"),
        *("%Y-%m-%dT%H:%M:%S.000Z", "%m/%d/%Y %I:%M %p", "%Y-%m-%d 02:00+02:00"),
    ],
)
def test_each_spelling_gives_the_same_ages(tmp_path, form):
    assert rate(run(tmp_path, csv(lambda day: day.strftime(form)))) == pytest.approx(RATE)


def test_excel_day_numbers_and_date_cells(tmp_path):
    rows = [["a", "b"], *map(list, zip(STARTS, ENDS, strict=True))]
    for content in csv(lambda day: (day - DAY(1899, 12, 30)).days), workbook(D=rows), xls(D=rows):
        assert rate(run(tmp_path, content)) == pytest.approx(RATE)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_dates_of_a_data_frame(frame):
    params = {"f": frame({"a": STARTS, "b": ENDS})}
    assert rate(reldsl.run(f"unit days; let d = $f; {FIT}", params=params)[0]) == pytest.approx(
        RATE
    )


def test_a_failure_on_the_day_of_the_start_lies_within_that_day():
    ends = '["2024-01-01", "2024-01-11", "2024-01-31", ""]'
    dated, aged = reldsl.run(
        f'explain fit(weibull, start = "2024-01-01", end = {ends}, as_of = "2024-02-10")\n'
        "explain fit(weibull, lower = [0, 240, 720, 960], upper = [24, 240, 720, inf])"
    )
    assert dated.get("loglik").value == pytest.approx(aged.get("loglik").value)
    assert "on the day of the start" in dated.fits[0].sample


def test_dates_from_python():
    params = {"a": np.array(STARTS, "datetime64[ns]"), "b": ENDS, "now": datetime.date(2026, 6, 30)}
    script = "explain fit(exponential, start = $a, end = $b, as_of = $now)"
    assert rate(reldsl.run(script, params=params)[0]) == pytest.approx(RATE / 24)


@pytest.mark.parametrize(
    ("expression", "days"),
    [
        ('date("1 März 2024") - date("February 1st, 2024")', 29),
        ('date("2024-01-01 6:00 pm") - date("2024-01-01")', 0.75),
        ('date("2024-01-01") + 2 weeks - date("2024-01-10")', 5),
        ('date("01/02/2024", dates = "mdy") - date("2024-01-01")', 1),
        ('sum(date(["13/01/2024", "01/02/2024"]) - date("2024-01-01"))', 43),
        ('sum(date(["2024-01-01", "", "2025-01-01"]) < date("2024-06-01"))', 1),
    ],
)
def test_arithmetic(expression, days):
    assert number(expression) == days


@pytest.mark.parametrize(("order", "days"), [("dmy", 29), ("mdy", 1)])
def test_a_stated_order_settles_a_column(tmp_path, order, days):
    text, script = "a,b\n01/02/2024,01/03/2024\n", "exact for sum(d.b - d.a)"
    assert run(tmp_path, text, script, f', dates = "{order}"').get("mean").value == days


def test_rows_that_are_left_out_still_settle_the_order(tmp_path):
    script = 'exact for sum(d.a[d.n == 1] - date("2024-01-01"))'
    assert run(tmp_path, "n,a\n1,01/02/2024\n2,13/02/2024\n", script).get("mean").value == 31


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("01/02/2024,2025-01-01", 'dates = "dmy"'),
        ("24/03/25,2026-01-01\n24/11/02,", 'dates = "ymd"'),
        ("13/02/2024,2025-01-01\n02/13/2024,", "`13/02/2024` (row 2) has the day first"),
        ("2024-02-30,2025-01-01", "`2024-02-30` in row 2"),
        ("2024-01-01,2025-01-01\n2024-01-01,n/a", "`n/a` in row 3"),
        ("2024-01-01,2025-01-01\n,2025-01-01", "empty cell in row 3"),
        ("2024-01-01,2023-01-01", "before the unit's start"),
        ("2024-01-01,9999-12-31", "after `as_of`"),
        ("100,900", "is not a date"),
    ],
)
def test_doubtful_dates_are_refused(tmp_path, rows, words):
    with pytest.raises(reldsl.ReldslError) as caught:
        run(tmp_path, f"a,b\n{rows}\n")
    [found] = caught.value.diagnostics
    assert words in f"{found.message} {found.hint}"


@pytest.mark.parametrize(
    ("a", "b", "warnings"), [(20240131, 20240301, 1), (45322, 45352, 1), (12000, 45352, 0)]
)
def test_dates_subtracted_as_numbers_get_a_warning(a, b, warnings):
    params = {"d": pd.DataFrame({"a": [a], "b": [b]})}
    report = reldsl.run("unit hours; exact for sum($d.b - $d.a)", params=params)
    assert str(report.diagnostics).count("if they are dates") == warnings


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    rows = [["a", "b"], [DAY(2024, 5, 3), DAY(2025, 1, 20)], ["31/01/2024", None]]
    with pytest.raises(reldsl.ReldslError, match="swapped day and month"):
        run(tmp_path, workbook(D=rows))


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("explain fit(weibull, start = d.a, end = d.b)", "as_of"),
        ("explain fit(weibull, d.b - d.a)", "row 3"),
        ("explain fit(weibull, [1, 2], start = d.a, end = d.b)", "does not go with"),
        ("let x = d.a + d.b", "neither a date nor a duration"),
    ],
)
def test_misuse_is_refused(tmp_path, script, words):
    with pytest.raises(reldsl.ReldslError, match=words):
        run(tmp_path, csv(lambda day: day.date()), script)
