"""Merged cells, formulas and size limits, in each format of workbook."""

import datetime
import random
import re
from contextlib import suppress

import pytest
import xlwt

import reldsl
from reldsl import limits
from reldsl.diagnostics import ReldslError
from tests.data.files import edited, ods, read, workbook, xls

FORMATS = [workbook, ods, xls]
COVERED = "<table:covered-table-cell/>"


def hours(raw, **options):
    return read(raw, **options).column("hours").numbers().tolist()


def ods_number(value, attributes):
    return f'<table:table-cell {attributes} office:value-type="float" office:value="{value}"/>'


def ods_rows(count, cells):
    return f'<table:table-row table:number-rows-repeated="{count}">{cells}</table:table-row>'


@pytest.mark.parametrize("save", FORMATS)
def test_every_format_gives_the_same_cells_and_row_numbers(save):
    rows = [[], [None, "site", "hours"], [None, "Umeå", 410.5], [], [None, "Malmö", 980]]
    table = read(save(Notes=[["Read me"]], Data=rows, Empty=[]))
    assert table.column("hours").numbers().tolist() == [410.5, 980]
    assert table.column("site").texts() == ("Umeå", "Malmö")
    assert table.column("site").rows.tolist() == [3, 5]


@pytest.mark.parametrize("save", FORMATS)
def test_one_of_several_sheets_must_be_named(save):
    raw = save(A=[["hours"], [1]], B=[["hours"], [2]])
    assert hours(raw, sheet="b") == [2]
    with pytest.raises(ReldslError, match="several sheets"):
        hours(raw)


SITES = [["site", "hours"], ["north", 410], [None, 980], [None, 1250], ["south", 70], [None, 9]]
NORTH = (
    '<table:table-cell table:number-rows-spanned="3" office:value-type="string">'
    "<text:p>north</text:p></table:table-cell>"
)
MERGED = {
    "xlsx": workbook(["A2:A4"], Data=SITES),
    "xlsx off the corner": workbook(["B3:B5"], Data=[[], *([None, *row] for row in SITES)]),
    "xls": xls([(1, 3, 0, 0)], Data=SITES),
    "ods": ods(Data=[SITES[0], [NORTH, 410], [COVERED, 980], [COVERED, 1250], *SITES[4:]]),
}


@pytest.mark.parametrize("form", MERGED)
def test_a_merged_cell_is_filled_down_and_a_plain_gap_is_not(form):
    assert read(MERGED[form]).column("site").texts() == ("north", "north", "north", "south", "")


def test_an_ods_index_as_pandas_merges_it():
    north = NORTH.replace('spanned="3"', 'spanned="9" table:number-columns-spanned="0"')
    raw = ods(Data=[SITES[0], [north, 410], *SITES[2:5]])
    assert read(raw).column("site").texts() == ("north", "north", "north", "south")


@pytest.mark.parametrize(
    ("merged", "rows"),
    [
        (["A1:B1"], [["Pumps"], ["id", "hours"], ["a", 5], ["b", 7]]),
        (["A1:A2", "B1:B2"], [["id", "hours"], [], ["a", 5], ["b", 7]]),
        (["A1:A2"], [["id", "hours"], [None, "h"], ["a", 5], ["b", 7]]),
        (["A1:A2", "B1:C1"], [["id", "Life"], [None, "hours", "n"], ["a", 5, 1], ["b", 7, 1]]),
        (["A2:A3", "B2:B3"], [["id", "hours"], ["a", 5], [], ["b", 7]]),
        (["A3:B3"], [["from", "hours"], [1, 5], [7]]),
    ],
    ids=["title", "tall header", "units", "two headers", "tall row", "number across"],
)
def test_merging_for_looks_adds_no_unit(merged, rows):
    assert hours(workbook(merged, Data=rows)) == [5, 7]


def test_a_merged_time_is_a_warning(tmp_path):
    rows = [["hours", "remark"], [100, "leak"], [None, "noise"], [400, "leak"]]
    (tmp_path / "log").write_bytes(workbook(["A2:A3"], Data=rows))
    report = reldsl.run('explain fit(exponential, read("log").hours)', data_dir=tmp_path)
    assert report[0].get("parameter", of="rate").value == pytest.approx(3 / 600)
    assert ["row 3" in one.message for one in report.diagnostics if one.code == "merged-cell"] == [
        True
    ]


def with_formulas(*stored, by_spreadsheet=False):
    raw = workbook(Data=[["hours", "flag"], [410, "=A2>3000"], [980, "=A3>3000"]])
    values = iter(stored)
    raw = edited(raw, lambda xml: re.sub(rb"<v ?/>|<v></v>", lambda _: next(values), xml))
    if by_spreadsheet:
        raw = edited(raw, lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""), "xl/workbook.xml")
    return raw


ZERO = b"<v>0</v>"
ODS_ZERO = [["hours", "flag"], *([n, ods_number(0, 'table:formula="of:=0"')] for n in (410, 980))]
NEVER_CALCULATED = {
    "zeros": with_formulas(ZERO, ZERO),
    "nothing": with_formulas(b"<v/>", b"", by_spreadsheet=True),
    "shared formula": edited(
        with_formulas(ZERO, ZERO),
        lambda xml: re.sub(rb"<f>.*?</f>", b'<f t="shared" si="0"/>', xml),
    ),
    "ods": ods("ODFPY/1.4.1", Data=ODS_ZERO),
    "xls": xls(Data=[["hours", "flag"], [410, xlwt.Formula("A2>3000")], [980, 0]]),
}


@pytest.mark.parametrize("form", NEVER_CALCULATED)
@pytest.mark.parametrize("use", ["numbers", "texts"])
def test_a_formula_that_was_never_calculated_is_refused_where_it_is_used(form, use):
    assert hours(NEVER_CALCULATED[form]) == [410, 980]
    with pytest.raises(ReldslError, match="formula in row 2") as caught:
        getattr(read(NEVER_CALCULATED[form]).column("flag"), use)()
    assert "save it" in caught.value.diagnostics[0].hint


@pytest.mark.parametrize(
    ("raw", "flags"),
    [
        (with_formulas(ZERO, ZERO, by_spreadsheet=True), [0, 0]),
        (with_formulas(ZERO, b"<v>1</v>"), [0, 1]),
        (ods(Data=ODS_ZERO), [0, 0]),
    ],
    ids=range(3),
)
def test_a_calculated_zero_is_believed(raw, flags):
    assert read(raw).column("flag").numbers().tolist() == flags


ODS_ERROR = (
    '<table:table-cell table:formula="of:=NA()" office:value-type="string" office:string-value=""'
    ' calcext:value-type="error"><text:p>#N/A</text:p></table:table-cell>'
)


@pytest.mark.parametrize(
    ("save", "cell", "shown"),
    [(ods, ODS_ERROR, "#N/A"), (xls, "#N/A", "#N/A"), (xls, datetime.date(2024, 1, 31), "2024")],
    ids=range(3),
)
def test_errors_and_dates_are_not_numbers(save, cell, shown):
    with pytest.raises(ReldslError, match=f"{shown}.* in row 3"):
        hours(save(Data=[["hours"], [1], [cell]]))


def test_ods_repeats_are_unfolded_and_empty_padding_is_free():
    padding = ods_rows(1_048_000, '<table:table-cell table:number-columns-repeated="16384"/>')
    assert hours(ods(Data=[["hours"], ods_rows(2, ods_number(5, "")), [7], padding])) == [5, 5, 7]


@pytest.mark.parametrize(
    "rows",
    [
        [ods_rows(1_000_000, ods_number(1, 'table:number-columns-repeated="16000"'))],
        [[1], ods_rows(10**9, "<table:table-cell/>"), [1]],
        [['<text:s text:c="9999999999"/>']],
        [ods_rows(10**6, f'<table:table-cell office:string-value="{"x" * 999}"/>')],
    ],
    ids=range(4),
)
def test_an_ods_that_unfolds_to_too_much_is_refused(rows):
    with pytest.raises(ReldslError) as caught:
        read(ods(Data=rows))
    assert caught.value.diagnostics[0].code == "limit"


def test_an_xls_is_held_to_the_limit_on_cells(monkeypatch):
    monkeypatch.setattr(limits, "DATA_CELLS", 50)
    with pytest.raises(ReldslError, match="cells in"):
        read(xls(Data=[[1] * 10] * 10))


@pytest.mark.parametrize("form", ["xls", "ods"])
def test_a_damaged_workbook_raises_nothing_but_a_diagnostic(form):
    rng = random.Random(3)

    def damage(raw):
        start = rng.randrange(min(len(raw), 2200)) * rng.choice([1, -1])
        return raw[:start] + rng.choice([b"\0", b"\1", b"9", b"\xff"]) + raw[start + 1 :]

    tables = 0
    for _ in range(150):
        raw = damage(MERGED[form]) if form == "xls" else edited(MERGED[form], damage, "content.xml")
        with suppress(ReldslError):
            tables += bool(str(read(raw)))
    assert 0 < tables < 150
