"""Small data files, made in memory."""

import datetime
import io
import zipfile

import openpyxl
import xlwt

from reldsl.data.reader import read_table
from reldsl.data.table_finder import ReadOptions


def read(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    return read_table(raw, "pumps.csv", ReadOptions(**options))


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for area in merged:
            sheet.merge_cells(area)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def edited(raw, change, part="xl/worksheets/sheet1.xml"):
    """The workbook with `change` applied to the bytes of one of its parts."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(saved, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return saved.getvalue()


def xls(merged=(), **sheets):
    """`merged` holds the first and last row, then the first and last column, of each area."""
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for area in merged:
            sheet.merge(*area)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if isinstance(cell, datetime.date):
                    sheet.write(row, column, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD"))
                elif cell == "#N/A":
                    sheet.row(row).set_cell_error(column, 0x2A)
                elif cell is not None:
                    sheet.write(row, column, cell)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def ods(generator="LibreOffice/7.6", **sheets):
    """A row or cell that starts with `<` is taken as XML."""

    def cell_xml(cell):
        if cell is None:
            return "<table:table-cell/>"
        if not isinstance(cell, str):
            return f'<table:table-cell office:value-type="float" office:value="{cell}"/>'
        text = f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p>'
        return cell if cell.startswith("<") else text + "</table:table-cell>"

    def row_xml(row):
        if isinstance(row, str):
            return row
        return f"<table:table-row>{''.join(map(cell_xml, row))}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row_xml, rows))}</table:table>'
        for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("meta.xml", f"<meta:generator>{generator}</meta:generator>")
        archive.writestr(
            "content.xml", f"<office:document-content>{body}</office:document-content>"
        )
    return saved.getvalue()
