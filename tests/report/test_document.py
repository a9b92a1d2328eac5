"""The page and the workbook that are handed over."""

import hashlib
import pickle
import sys

import openpyxl
import pytest

import reldsl
from reldsl.cli import main
from reldsl.report.document import title_and_summary
from tests.report.test_html import Page

FORMULA = '=HYPERLINK("x")<b>'
TAGS = [f"P-{n}" for n in range(29)]
DATA = "Tag,Owner,MTBF (h)\n" + "".join(f'{tag},private,"150,000.0"\n' for tag in TAGS)
DATA += '"=HYPERLINK(""x"")<b>",private,"150,000.0"\n'
SCRIPT = """# Pumps <of> the yard
# The figures are made up.
unit hours
let spare = 2
let eq = read("eq.csv")
component item[eq.tag] ~ exponential(mtbf = eq.mtbf * spare)
system = series(item)
exact at 100 importance
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "eq.csv").write_bytes(DATA.encode())
    (tmp_path / "yard.rel").write_text(SCRIPT)
    return "yard.rel"


def test_the_page_says_what_it_rests_on(script):
    text = reldsl.run_file(script, params={"spare": 1}).to_html()
    page = Page(text)
    assert set(page.words) >= {
        *("Pumps <of> the yard", "The figures are made up.", f"reldsl {reldsl.__version__}"),
        *(hashlib.sha256(DATA.encode()).hexdigest(), "spare = 1", "given in place of line 4"),
        *("exponential(mtbf = eq.mtbf * spare)", "150,000.0", "exact at 100 importance", FORMULA),
    }
    assert not page.open
    assert "private" not in text
    assert "6.66667e-6" not in text


def test_the_page_folds_what_the_card_cuts_short(script):
    report = reldsl.run_file(script)
    assert "not shown" in report.to_text()
    page = report.to_html()
    assert "not shown" not in page
    results = page.partition("<h2>Inputs")[0].partition("Importance at")[2]
    assert all(f">{tag}<" in results for tag in TAGS)
    assert "18 more rows" in results


def test_a_pickled_model_still_knows_its_files(script):
    model = pickle.loads(pickle.dumps(reldsl.compile(SCRIPT, data_dir=".")))
    assert hashlib.sha256(DATA.encode()).hexdigest() in model.run().to_html()


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("#!/usr/bin/env reldsl\n# ====\n# A title.\nlet x = 1", "A title"),
        ("unit days\n\n# A title that\n# goes on\n# More", "A title that goes on"),
        ("let x = 1\n# about the next line", ""),
    ],
)
def test_the_title_is_the_opening_comment(text, title):
    assert title_and_summary(text)[0] == title


def test_the_workbook_has_numbers_as_numbers_and_text_as_text(script):
    assert main([script, "--xlsx", "out.xlsx"]) == 0
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["About", "1 exact system", "All rows", "Inputs", "Script"]
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}
    # Thirty in series, each with a mean life of 300,000 hours.
    assert ("MTTF (hours)", 10_000) in [row[:2] for row in book["1 exact system"].values]
    header, *rows = book["All rows"].values
    (mttf,) = (row[header.index("value")] for row in rows if "mttf" in row)
    assert mttf == pytest.approx(10_000)


def test_a_data_file_is_never_overwritten(script, tmp_path, capsys):
    assert main([script, "--xlsx", "eq.csv"]) == 2
    assert "which the script reads" in capsys.readouterr().err
    assert (tmp_path / "eq.csv").read_text() == DATA


def test_a_missing_xlsxwriter_is_found_before_the_run(script, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    assert main([script, "--xlsx", "out.xlsx"]) != 0
    out, err = capsys.readouterr()
    assert "pip install XlsxWriter" in err
    assert not out
