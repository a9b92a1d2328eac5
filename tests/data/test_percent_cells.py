"""Cells that a workbook shows as percentages, under headers with and without a unit."""

import io
import zipfile

import pytest

import reldsl


def by_openpyxl(path, header, cells):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Tag", header])
    for row, (value, shown) in enumerate(cells, 2):
        book.active.append([f"P-{row}", value])
        book.active.cell(row, 2).number_format = shown
    book.save(path)


def by_xlsxwriter(path, header, cells):
    with pytest.importorskip("xlsxwriter").Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Tag", header])
        for row, (value, shown) in enumerate(cells, 1):
            sheet.write(row, 0, f"P-{row}")
            sheet.write_formula(row, 1, f"={value}", book.add_format({"num_format": shown}), value)


def by_xlwt(path, header, cells):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, (value, shown) in enumerate([(header, "General"), *cells]):
        sheet.write(row, 0, f"P-{row}" if row else "Tag")
        sheet.write(row, 1, value, xlwt.easyxf(num_format_str=shown))
    book.save(str(path))


def as_ods(path, header, cells):
    xml = io.StringIO()
    xml.write('<office:document-content><table:table table:name="Data"><table:table-row>')
    xml.write(f'<table:table-cell office:value-type="string"><text:p>{header}</text:p>')
    xml.write("</table:table-cell></table:table-row>")
    for value, shown in cells:
        kind = "percentage" if shown in ("0%", "0.0%") else "float"
        xml.write(f'<table:table-row><table:table-cell office:value-type="{kind}" ')
        xml.write(f'office:value="{value}"/></table:table-row>')
    xml.write("</table:table></office:document-content>")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", xml.getvalue())


def read(folder, column, count):
    targets = ", ".join(f"d{column}[{n + 1}]" for n in range(count))
    report = reldsl.run(f'unit hours; let d = read("eq"); exact for {targets}', data_dir=folder)
    return [one.get("mean").value for one in report], [one.code for one in report.diagnostics]


WRITERS = pytest.mark.parametrize("write", [by_openpyxl, by_xlsxwriter, by_xlwt, as_ods])


@WRITERS
def test_a_cell_is_read_as_the_sheet_shows_it(tmp_path, write):
    cells = [(0.5, "0%"), (2, "0%"), (0.005, "0.0%"), (40, "General"), (30, '0"%"'), (20, r"0\%")]
    write(tmp_path / "eq", "Share (%)", cells)
    assert read(tmp_path, ".share", 6) == (pytest.approx([0.5, 2, 0.005, 0.4, 0.3, 0.2]), [])


@WRITERS
def test_the_full_header_gives_the_same_fractions(tmp_path, write):
    write(tmp_path / "eq", "Share (%)", [(0.5, "0%"), (1, "0%")])
    assert read(tmp_path, '["Share (%)"]', 2) == ([0.5, 1], [])


@WRITERS
def test_a_cell_that_lost_its_format_warns(tmp_path, write):
    write(tmp_path / "eq", "Share (%)", [(2, "0%"), (0.5, "General")])
    values, codes = read(tmp_path, ".share", 2)
    assert (values, set(codes)) == ([2, 0.005], {"percent-or-fraction"})


def test_a_data_frame_that_may_hold_fractions_warns():
    frame = pytest.importorskip("pandas").DataFrame({"Share (%)": [0.5, 1]})
    report = reldsl.run("exact for sum($frame.share)", params={"frame": frame})
    assert [one.code for one in report.diagnostics] == ["percent-or-fraction"]


def test_a_percentage_per_year_is_converted_like_any_rate(tmp_path):
    (tmp_path / "eq").write_text("Tag,Rate (per year)\nA,2%\nB,0.03\n")
    assert read(tmp_path, ".rate", 2)[0] == pytest.approx([0.02 / 8760, 0.03 / 8760])
