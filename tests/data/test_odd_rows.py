"""Rows of units and summaries are left out and named, and rows of data that resemble them stay."""

import pytest

import reldsl
from reldsl.data import row_warnings
from reldsl.diagnostics import ReldslError
from tests.data.files import read, workbook

HOURS = [410, 980, 1250, 1720]
TWO = "id,hours\na,410\nb,980\nc,1250\nd,1720\n"
THREE = "id,hours,status\na,410,F\nb,980,F\nc,1250,S\nd,1720,F\n"
ROWS = [["id", "hours"], *zip("abcd", HOURS, strict=True)]


def messages(table):
    return " ".join(message for _, message, _ in row_warnings.of_table(table))


LEFT_OUT = {
    "total": (TWO + "Total,4360\n", [6]),
    "total and mtbf": (TWO + "Total hours,4360\nMTBF,1453\n", [6, 7]),
    "after a gap": (TWO + "\nAverage,1090\nMax,1720\nMin,410\nStd. dev.,548\nN,4\n", range(7, 12)),
    "max alone": (TWO + "Max,1720\n", [6]),
    "label with a unit": (TWO + "Mean life (h):,1090\n", [6]),
    "free label": (TWO + "Fleet total to date,4360\n", [6]),
    "count first": (TWO + "Number of failures,3\nMTBF,1453\n", [6, 7]),
    "free label below": (TWO + "Total (4 units),4360\nMTBF (3 failures),1453\n", [6, 7]),
    "no unit": (THREE.replace("a,", ",-,\na,"), [2]),
    "heading": (TWO + "Summary,\nMTBF,1453\n", [6, 7]),
    "gap in the row": (THREE + "Best guess of MTBF,1500,\n", [6]),
    "word after the sum": (THREE + "Total,4360,F\n", [6]),
    "no label": (TWO + ",4360\n", [6]),
    "label after": ("hours,note\n410,\n980,\n1250,\n1720,\n4360,total\n1090,mean\n", [6, 7]),
    "numbered units": ("id,hours\n1,410\n2,980\n3,1250\n4,1720\nSum,4360\n", [6]),
    "on top": (TWO.replace("a,", "Total,4360\na,"), [2]),
    "subtotals": (
        "id,hours\na,410\nb,980\nNorth total,1390\nc,1250\nd,1720\nSouth total,2970\nTotal,4360\n",
        [4, 7, 8],
    ),
    "german": ("id;hours\n;Std.\na;410,0\nb;980\nc;1.250\nd;1.720\nSumme;4.360\n", [2, 7]),
    "formula": (workbook(Data=[*ROWS, ["Total", "=SUM(B2:B5)"]]), [6]),
    "units": (TWO.replace("a,", ",h\na,"), [2]),
    "units in brackets": (THREE.replace("a,", "-,[days],F/S\na,"), [2]),
    "units under two headers": ("Asset,Life,Life\n" + THREE.replace("a,", "-,h,-\na,"), [3]),
    "units of one column": ("hours\n(h)\n410\n980\n1250\n1720\n", [2]),
}


@pytest.mark.parametrize("form", LEFT_OUT)
def test_rows_that_are_not_data_are_left_out_and_named(form):
    content, rows = LEFT_OUT[form]
    table = read(content)
    assert table.column("hours").numbers().tolist() == HOURS
    assert all(f"row {row}" in messages(table) for row in rows)
    assert "read as data" not in messages(table)


KEPT = {
    "a fitter": "by,hours\nMax,410\nAnn,980\nMax,1250\nAnn,1720\n",
    "a fitter, last": "hours,by\n410,Ann\n980,Bob\n1250,Eve\n1720,Max\n",
    "a mode": "id,mode,hours\na,wear,410\nb,total loss,980\nc,wear,1250\nd,total loss,1720\n",
    "a remark": "id,hours,note\na,410,\nb,980,\nc,1250,\nd,1720,max\n",
    "a load": "id,load,hours\na,min,410\nb,average,980\nc,high,1250\nd,max,1720\n",
    "a box at the side": "id,hours,,,\na,410,,,\nb,980,,,\nc,1250,,Mean,1090\nd,1720,,Max,1720\n",
    "a box beside one column": "hours,,,\n410,,,\n980,,,\n1250,,Mean,1090\n1720,,Max,1720\n",
}


@pytest.mark.parametrize("form", KEPT)
def test_data_that_resemble_a_summary_stay_in_silence(form):
    table = read(KEPT[form])
    assert table.column("hours").numbers().tolist() == HOURS
    assert not messages(table)


@pytest.mark.parametrize(
    ("content", "row"),
    [(TWO.replace("b,", "Total,"), 3), (TWO + "Total,4360\nBeta,1.9\n", 7)],
    ids=range(2),
)
def test_a_doubtful_row_is_kept_and_named(content, row):
    table = read(content)
    assert row in table.column("hours").rows
    assert f"may be a total or other summary: row {row}" in messages(table)


def test_a_row_that_the_script_names_is_data():
    table = read(TWO + "Max,2000\n", last_row=6)
    assert table.column("hours").numbers().tolist() == [*HOURS, 2000]
    assert not messages(table)


def test_a_table_of_statistics_is_data():
    assert read("name,value\nMTBF,900\nMTTR,8\n").column("value").numbers().tolist() == [900, 8]


def test_the_warning_reaches_the_report(tmp_path):
    (tmp_path / "log").write_text(TWO + "Total hours,4360\nMTBF,1090\n")
    report = reldsl.run('explain fit(exponential, read("log").hours)', data_dir=tmp_path)
    assert report[0].get("parameter", of="rate").value == pytest.approx(4 / 4360)
    (warning,) = (one for one in report.diagnostics if one.code == "summary-row")
    assert "row 6 (`Total hours`) and row 7 (`MTBF`)" in warning.message


@pytest.mark.parametrize("cell", ["", "-", "running", ">2000", "S"])
def test_no_hint_drops_a_survivor(cell):
    with pytest.raises(ReldslError) as caught:
        read(f"id,hours\na,{cell}\nb,410\nc,980\n").column("hours").numbers()
    hint = caught.value.diagnostics[0].hint
    assert "give its age" in hint
    assert "!=" not in hint
