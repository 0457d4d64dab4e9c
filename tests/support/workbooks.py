"""A small list of sites written as an xlsx, xls or ods workbook."""

import openpyxl
import xlwt
from odf import opendocument, table, text
from openpyxl.utils.cell import coordinate_to_tuple

ROWS = [
    ["site_id", "country", "open_year", "annual_waste_t", "annual_waste_year"],
    ["a", "USA", 1990, 1000, 2020],
    ["b", "USA", 1995, 2500.5, 2020],
]


def _xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for (row, column), value in cells.items():
            sheet.cell(row, column, value)
    book.save(path)


def _xls(path, sheets):
    book = xlwt.Workbook()
    for name, cells in sheets.items():
        sheet = book.add_sheet(name)
        for (row, column), value in cells.items():
            sheet.write(row - 1, column - 1, value)
    book.save(path)


def _ods(path, sheets):
    """As LibreOffice writes it, with empty cells and rows as counts, up to the sheet's last row."""
    book = opendocument.OpenDocumentSpreadsheet()
    for name, cells in sheets.items():
        sheet, last_row = table.Table(name=name), 0
        for number in [*sorted({row for row, _ in cells}), 1_048_577]:
            if number > last_row + 1:
                sheet.addElement(gap := table.TableRow(numberrowsrepeated=number - last_row - 1))
                gap.addElement(table.TableCell(numbercolumnsrepeated=16_384))
            row, last_row, last_column = table.TableRow(), number, 0
            for column in sorted(column for at, column in cells if at == number):
                if column > last_column + 1:
                    row.addElement(table.TableCell(numbercolumnsrepeated=column - last_column - 1))
                row.addElement(cell := table.TableCell(valuetype="string"))
                cell.addElement(text.P(text=str(cells[number, column])))
                last_column = column
            if last_column:
                sheet.addElement(row)
        book.spreadsheet.addElement(sheet)
    book.save(str(path))


def workbook(path, stray=None, on="list"):
    sheets = {"list": {(i, j): value for i, row in enumerate(ROWS, 1) for j, value in enumerate(row, 1)}}
    if stray:
        sheets.setdefault(on, {})[coordinate_to_tuple(stray)] = "x"
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets)
    return path
