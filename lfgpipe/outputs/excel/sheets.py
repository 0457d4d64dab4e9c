"""Writing tables to a workbook: units in the headers, number formats, and text that stays text."""

import datetime
import io
import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from lfgpipe.outputs.excel.sheet_rows import SheetColumn, SheetRows, copy_with_rows

MOST_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
HEADER = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#E8F1F8"}
_UNITS = {
    "_m3_per_h": "m³/h",
    "_kg_per_h": "kg/h",
    "_km": "km",
    "_per_yr": "1/yr",
    "_t": "t",
    "_mw": "MW",
    "_mm": "mm",
    "_c": "°C",
    "_m": "m",
    "_fraction": "%",
}
_WORDS = {
    "ch4": "CH4",
    "co2e": "CO2e",
    "mcf": "MCF",
    "p2_5": "2.5th percentile (t)",
    "p97_5": "97.5th percentile (t)",
    "p50": "median (t)",
}


def heading(name: str) -> str:
    """A column's name in words, with its unit: `ch4_emitted_t` is "CH4 emitted (t)"."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = _WORDS.get(name) or " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return words[0].upper() + words[1:] + (f" ({_UNITS[suffix]})" if suffix else "")


def _number_format(name: str, values: pd.Series) -> str:
    if re.search(r"year$|^row$|^rank|^tier$", name):
        return "0"
    if re.search(r"_fraction$|efficiency$", name):
        return "0.0%"
    if name == "value":
        return "General"
    if name in ("latitude", "longitude"):
        return "0.0000"
    return "#,##0" if values.dtype.kind in "iu" or values.abs().max() >= 1000 else "#,##0.00"


def _width(column: SheetColumn) -> int:
    """In characters."""
    if column.kind == "text":
        return min(max([8, *(len(text) for text in column.values[:500] if text)]) + 2, 90)
    return 13 if column.kind == "number" else 10


def new_workbook(target: Path | io.BytesIO) -> xlsxwriter.Workbook:
    """Text stays text, and the date is fixed so that the same results give the same bytes."""
    book = xlsxwriter.Workbook(target, {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True})
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})
    return book


class Book(AbstractContextManager["Book"]):
    """A workbook, which is written when its `with` block ends.

    XlsxWriter lays out the sheets, and `sheet_rows` adds the tables' rows.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._layout = path, io.BytesIO()
        self._rows: dict[int, SheetRows] = {}
        self._number_styles: dict[tuple[Any, ...], Any] = {}
        self.file = new_workbook(self._layout)
        self.bold = self.file.add_format({"bold": True})
        self._header = self.file.add_format(HEADER)

    def __exit__(self, failure: object, *details: object) -> None:
        self.file.close()
        if failure is None:
            copy_with_rows(self._layout, self._rows, self._path)

    def number_style(self, number_format: str, **looks: str) -> Any:
        """One object for each format, because XlsxWriter numbers only the first of several that are alike."""
        if (key := (number_format, *looks.items())) not in self._number_styles:
            self._number_styles[key] = self.file.add_format({"num_format": number_format} | looks)
        return self._number_styles[key]

    def _column(self, name: str, values: pd.Series) -> SheetColumn:
        cells = values.to_numpy(dtype=object, na_value=None, copy=True).tolist()
        if pd.api.types.is_bool_dtype(values):
            return SheetColumn("flag", cells)
        if pd.api.types.is_numeric_dtype(values):
            known = values.dropna()
            if known.abs().eq(float("inf")).any():
                raise ValueError(f"{name} holds an infinite value, which a workbook cannot store.")
            return SheetColumn("number", cells, self.number_style(_number_format(name, known)))
        return SheetColumn("text", [None if cell is None else str(cell) for cell in cells])

    def table(self, title: str, rows: pd.DataFrame, headings: Mapping[str, str] | None = None, top: int = 0) -> Any:
        """Add a sheet with the table's header in row `top`, counted from 0. The caller may write above it."""
        columns = [
            ((headings or {}).get(name) or heading(name), self._column(name, values)) for name, values in rows.items()
        ]
        return self.sheet(title, columns, top)

    def sheet(self, title: str, columns: Sequence[tuple[str, SheetColumn]], top: int = 0) -> Any:
        """Add a sheet from each column's heading and cells. Under columns without cells, the caller may write."""
        sheet, count = self.file.add_worksheet(title), len(columns[0][1].values)
        for i, (text, column) in enumerate(columns):
            sheet.write_string(top, i, text, self._header)
            sheet.set_column(i, i, _width(column), column.style)
        if count:
            number = sum(not each.is_chartsheet for each in self.file.worksheets())  # as in the name of its file
            self._rows[number] = SheetRows(top + 2, [column for _, column in columns])
            sheet.autofilter(top, 0, top + count, len(columns) - 1)
        sheet.set_row(top, 46)
        sheet.freeze_panes(top + 1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(top)
        return sheet
