import datetime
import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import polars as pl
import pytest

from reldsl import limits
from reldsl.data.table import column_from_host, table_from_host
from reldsl.diagnostics import ReldslError
from tests.data.files import edited, read, workbook

CLEAN = "Unit,Hours run,Status\nPä,1250.5,F\nP1,980,F\nP2,4000,S\n"
GERMAN = "Unit;Hours run;Status\nPä;1.250,5;F\nP1;980;F\nP2;4.000;S\n"
ROWS = [["Unit", "Hours run", "Status"], ["Pä", 1250.5, "F"], ["P1", 980, "F"], ["P2", 4000, "S"]]
HOURS = [1250.5, 980, 4000]

SAVED_AS = {
    "clean": CLEAN,
    "byte order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "decimal commas": GERMAN,
    "spaced thousands": GERMAN.replace(".", "\u00a0"),
    "swiss thousands": CLEAN.replace("1250", "1’250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("4000", '"4,000"'),
    "quoted decimal comma": CLEAN.replace("1250.5", '"1250,5"'),
    "exponent": CLEAN.replace("1250.5", "1.2505E+03"),
    "bars": CLEAN.replace(",", "|"),
    "spaces round cells": CLEAN.replace(",", " , "),
    "spaces round quotes": CLEAN.replace("980", ' "980" '),
    "title": "Pumps, south site\n\n" + CLEAN,
    "padded title": "Pumps;;\n;;\n" + GERMAN + ";;\n",
    "export details": "Exported,2024-01-31\nRows,3\nVersion,1.5\n\n" + CLEAN,
    "group names": "Asset,Life,\n" + CLEAN,
    "full row of group names": "Asset,Life,Life\n" + CLEAN,
    "excel directive": "sep=;\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "index column": ",Hours run,Status\n0,1250.5,F\n1,980,F\n2,4000,S\n",
    "header case": CLEAN.replace("Hours run", " HOURS  RUN "),
    "header with underscore": CLEAN.replace("Hours run", "hours_run"),
    "line break in a cell": CLEAN.replace("P1", '"P1,\nleft"'),
    "xlsx": workbook(Data=ROWS),
    "xlsx with a title": workbook(Data=[["Pumps"], [], *([None, *row] for row in ROWS)]),
    "xlsx with an empty sheet": workbook(Empty=[], Data=ROWS),
    "xlsx with numbers as text": workbook(Data=[[str(cell) for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_every_way_of_saving_gives_the_same_table(way):
    table = read(SAVED_AS[way])
    assert table.column("hours run").numbers().tolist() == HOURS
    assert table.column("STATUS").texts() == ("F", "F", "S")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("hours\n1250,5\n980\n", [1250.5, 980]),
        ("Pumps, south\nhours\n1250,5\n980,25\n", [1250.5, 980.25]),
        ("Pumps\nhours\n1.5\n2\n", [1.5, 2]),
        ("hours\n\n1.382\n2.99\n", [1.382, 2.99]),
        ("hours\n1.382\n2.990\n", [1.382, 2.99]),
        ("hours,failed\n120,1\n340,0\n", [120, 340]),
        ("hours;load\n1.250;0,5\n2.310;0,75\n", [1250, 2310]),
        ("# hours\n−2\ninf\n", [-2, np.inf]),
        ('hours\n"1,23,456"\n', [123456]),
        ("hours\n1\n1\n1\n3\n", [1, 1, 1, 3]),
    ],
)
def test_numbers(text, values):
    assert read(text).column("hours").numbers().tolist() == values


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        ("hours;n\n1.250;1\n2.310;1\n", {"decimal": ","}, [1250, 2310]),
        ("hours;n\n1.250;1\n2.310;1\n", {"decimal": "."}, [1.25, 2.31]),
        ("  id   hours\n  a    12\n  b\t7 \n", {"separator": " "}, [12, 7]),
        ("hours,7\n1,2\n3,4\n", {"header": 1}, [1, 3]),
        ("id,hours\n,h\na,5\nTotal,5\n", {"first_row": 3, "last_row": 3}, [5]),
        ("id,hours\nЖ,5\n".encode("koi8-r"), {"encoding": "koi8-r"}, [5]),
        (workbook(A=[["hours"], [1]], B=[["hours"], [2]]), {"sheet": " b"}, [2]),
        (workbook(A=[["hours"], [1]], B=[["hours"], [2]]), {"sheet": 2}, [2]),
    ],
    ids=range(8),
)
def test_options_settle_what_is_ambiguous(content, options, values):
    assert read(content, **options).column("hours").numbers().tolist() == values


def test_a_file_without_a_header_keeps_its_first_row():
    assert read("120,F\n340,S\n").column("column1").numbers().tolist() == [120, 340]


SHEET = workbook(Data=[["hours"], [1], [2]])
REFUSED = {
    "typo": ("hours\n120\n\n5l0\n", "bad-cell", "`5l0` in row 4 of pumps.csv"),
    "bad first row": ("id,hours\na,n/a\nb,7\nc,8\n", "bad-cell", "row 2"),
    "nan": ("hours\n1\nNaN\n", "bad-cell", "NaN"),
    "overflow": ("hours\n1\n1e999\n", "bad-cell", "1e999"),
    "underscore": ("hours\n1\n1_0\n", "bad-cell", "1_0"),
    "empty cell": ("id,hours\na,1\nb,\n", "empty-cell", "row 3"),
    "short row": ("id,hours\na,1\nb\nc,2\n", "empty-cell", "row 3"),
    "date": ("id,hours\na,31.01.2024\n", "bad-cell", "time in service"),
    "mixed marks": ("id;hours\na;1,5\nb;2.5\n", "bad-cell", "decimal mark"),
    "repeated header": ("id,hours\n\na,1\nid,hours\nb,2\n", "bad-cell", "row 4"),
    "comma or thousands": ('id,hours\na,"1,250"\nb,980\n', "ambiguous-number", "decimal ="),
    "point or thousands": ("id;hours\na;1.251\nb;980\n", "ambiguous-number", "1.251 or 1251"),
    "thousands in one column": ("hours\n1.250\n980\n", "ambiguous-number", "decimal ="),
    "unquoted thousands": ("hours,n\n980,1\n1,250,1\n", "ragged-row", "row 3"),
    "shift into an empty cell": ("hours,n,x\n980,1,\n1,250,1,\n7,1,\n", "ragged-row", "row 3"),
    "bare total": ("hours\n100\n250\n75\n425\n", "summary-row", "last_row = 4"),
    "open quote": ('id,hours\n"a,1\nb,2\n', "bad-quote", "line 2"),
    "ditto marks": ('hours,id\n1,a\n2,"\n3,"\n4,b\n', "bad-quote", "line 3"),
    "wrong name": ("id,huors\na,1\n", "unknown-column", "`id` and `huors`"),
    "two of a name": ("Hours,HOURS\n1,2\n", "ambiguous-column", "2 columns"),
    "empty file": ("", "empty-file", "pumps.csv"),
    "header alone": ("id,hours\n", "empty-file", "no rows"),
    "binary": (bytes(range(256)), "encoding", "pumps.csv"),
    "xls": (b"\xd0\xcf\x11\xe0....", "bad-workbook", "damaged"),
    "two sheets": (workbook(A=[[1]], B=[[2]]), "ambiguous-sheet", 'sheet = "A"'),
    "cut workbook": (SHEET[:900], "bad-workbook", "damaged"),
    "error cell": (workbook(Data=[["hours"], [1], ["#N/A"], [2]]), "bad-cell", "`#N/A` in row 3"),
    "true as a time": (workbook(Data=[["hours"], [1], [True]]), "bad-cell", "true"),
    "typed date": (
        workbook(Data=[[], ["hours"], [datetime.date(2024, 1, 31)]]),
        "bad-cell",
        "row 3",
    ),
    "far cell": (edited(SHEET, lambda xml: xml.replace(b'"A3"', b'"XFD999999"')), "limit", "cells"),
    "far cell with no address": (
        edited(
            SHEET,
            lambda xml: xml.replace(
                b'<row r="3"><c r="A3"', b'<row r="999999">' + b"<c/>" * 99 + b"<c"
            ),
        ),
        "limit",
        "cells",
    ),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_refusal_names_the_cause(fault):
    content, code, mention = REFUSED[fault]
    with pytest.raises(ReldslError) as caught:
        read(content).column("hours").numbers()
    assert caught.value.diagnostics[0].code == code
    assert mention in str(caught.value)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN, {"sheet": 1}),
        (SHEET, {"separator": ";"}),
        (SHEET, {"sheet": "x"}),
        (CLEAN, {"header": 9}),
    ],
    ids=range(4),
)
def test_an_option_that_cannot_apply_is_refused(content, options):
    with pytest.raises(ReldslError, match=next(iter(options))):
        read(content, **options)


def test_a_workbook_that_unpacks_to_too_much_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "DATA_FILE_BYTES", 100_000)
    padded = edited(SHEET, lambda xml: xml + b" " * 200_000)
    ones = workbook(Data=[[1]] * 9)
    repeated = io.BytesIO(edited(ones, lambda xml: xml.replace(b't="n"', b't="s"')))
    with zipfile.ZipFile(repeated, "a") as archive:
        archive.writestr("xl/sharedStrings.xml", "<si/>" + f"<si><t>{'x' * 70_000}</t></si>")
    assert len(padded) < 10_000
    with pytest.raises(ReldslError, match="unpacked bytes"):
        read(padded)
    with pytest.raises(ReldslError, match="unpacked bytes"):
        read(repeated.getvalue())


def test_rows_left_out_are_not_parsed_and_the_rest_keep_their_numbers():
    hours = read("id;hours\na;n/a\nb;1,5\nc;1.250\nd;x\n").column("hours")
    assert hours.select(np.array([False, False, True, False])).numbers().tolist() == [1250]
    with pytest.raises(ReldslError, match="row 5"):
        hours.select(np.array([False, True, True, True])).numbers()


@pytest.mark.parametrize("library", [pd, pl])
def test_data_frames(library):
    frame = library.DataFrame({"Hours": [1.5, 2.0], "n": [1, None], "state": ["F", None]})
    table = table_from_host(frame, "frame")
    assert table.column("hours").numbers().tolist() == [1.5, 2]
    assert table.column("state").texts() == ("F", "")
    with pytest.raises(ReldslError, match=r"row 2 of `\$frame`, column `n` is empty"):
        table.column("n").numbers()
    assert column_from_host(library.Series([True, False]), "x").texts() == ("true", "false")
    assert table_from_host([1], "x") is None
    assert column_from_host(frame, "x") is None


def mutated(raw, rng):
    pieces = [b'"', b",", b";", b"\n", b"\t", b"\0", b"\xff", b"9", b"1e999", b"<", b"-", b"Total"]
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(raw) + 1)
        insert = rng.choice([b"", rng.choice(pieces), raw[rng.randrange(start + 1) : start]])
        raw = raw[:start] + insert + raw[start + rng.choice([0, 1, 1, 5, 40]) :]
    return raw


def test_a_mangled_file_raises_nothing_but_a_diagnostic():
    rng = random.Random(7)
    seeds = [one.encode() if isinstance(one, str) else one for one in SAVED_AS.values()]
    choices = {"header": [0, 1, 2], "first_row": [3], "last_row": [1, 4], "separator": [" ", ";"]}
    tables = 0
    for attempt in range(1500):
        raw = mutated(rng.choice(seeds), rng)
        if attempt % 10 == 0:
            raw = edited(SAVED_AS["xlsx"], lambda xml: mutated(xml, rng))
        options = {name: rng.choice(some) for name, some in choices.items() if rng.random() < 0.1}
        with suppress(ReldslError):
            table = read(raw, **options)
            tables += bool(str(table))
            for column in table.columns:
                assert len(column.texts()) == len(column)
                with suppress(ReldslError):
                    assert not np.isnan(column.numbers()).any()
    assert tables > 300
