import csv
import io
import json
import math
from pathlib import Path

import pytest

import reldsl
from reldsl.report.files import safe_stem, write_whole
from reldsl.report.report import Report
from tests.report.samples import simulated, with_every_field

STORED = json.loads(Path(__file__).with_name("format_1.json").read_text())


def rows_of(report):
    return list(csv.DictReader(io.StringIO(report.to_csv())))


def test_json_is_the_stored_sample_of_format_1():
    """Programs read these fields. To change or drop one is to start a new format."""
    document = json.loads(with_every_field().to_json())
    assert only_stored(document, STORED) == STORED | {"version": reldsl.__version__}


def only_stored(value, stored):
    """The value without the fields that were added to the format."""
    if isinstance(stored, dict):
        return {key: only_stored(value[key], stored[key]) for key in stored}
    if isinstance(stored, list):
        return [only_stored(*pair) for pair in zip(value, stored, strict=True)]
    return value


def test_a_real_run_has_the_stored_fields():
    text = "component A ~ weibull(1, 2); system = A & (B | C); simulate 100; exact"
    document = json.loads(reldsl.run(text).to_json(), parse_constant=pytest.fail)
    stored = STORED["results"][0]
    assert list(document) == list(STORED)
    assert list(document["diagnostics"][0]) == list(STORED["diagnostics"][0])
    for result in document["results"]:
        assert list(result)[: len(stored)] == list(stored)
        assert {tuple(row) for row in result["estimates"]} == {
            (*stored["estimates"][0], "interval")
        }


def test_csv_has_a_line_for_each_row_and_a_column_for_the_swept_name():
    report = with_every_field()
    assert report.to_csv().splitlines()[0] == (
        "result,analysis,target,n,measure,at,of,value,stderr,low,high,gain,"
        "unit,runs,seed,confidence,partial,interval,one_sided"
    )
    assert report.to_csv().splitlines()[-2:] == [
        "2,exact,pump,2.0,mttf,,,inf,,,,,hours,,,0.95,false,,false",
        "2,exact,pump,2.0,unreliability,100.0,,1e-20,,,,,hours,,,0.95,false,,false",
    ]


def test_a_swept_name_does_not_take_over_a_column():
    (row, *_) = rows_of(Report([simulated(parameters={"value": -3.0})]))
    assert (row["sweep_value"], row["value"]) == ("-3.0", "0.74123")


@pytest.mark.parametrize("text", ["=1+1", "+x", "-x * 2", "@SUM(A1)", " =1", "a;=1", "a\t=1"])
def test_a_spreadsheet_finds_no_formula(text):
    row = rows_of(Report([simulated(text, text, parameters={"x": text})]))[-2]
    for cell in (row["target"], row["of"], row["x"]):
        assert cell.replace("'", "") == text
        pieces = cell.replace("\t", ";").split(";")
        assert not any(piece.strip().startswith(tuple("=+-@")) for piece in pieces)


def test_a_frame_holds_numbers():
    frame = with_every_field().to_frame()
    assert frame["value"].tolist() == [0.74123, 0.3117, 0.7407, 0.6667, 0.3333, math.inf, 1e-20]


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    def pieces():
        yield b"half"
        raise KeyboardInterrupt

    path = tmp_path / "out.csv"
    write_whole(path, "old")
    with pytest.raises(KeyboardInterrupt):
        write_whole(path, pieces())
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_missing_folder_is_a_plain_error(tmp_path):
    with pytest.raises(reldsl.ReldslError, match="cannot write"):
        write_whole(tmp_path / "nowhere" / "out.csv", "text")


def test_a_file_name_stays_in_its_folder():
    assert safe_stem("1 density ../x / y") == "1-density-x-y"
