"""Writing tables to a workbook: units in the headers, number formats, and text that stays text."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

_UNITS = {
    "_m3_per_h": "m³/h",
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
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = _WORDS.get(name) or " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return words[0].upper() + words[1:] + (f" ({_UNITS[suffix]})" if suffix else "")


def _number_format(name: str, values: pd.Series) -> str:
    if re.search(r"year$|^row$|^rank", name):
        return "0"
    if re.search(r"_fraction$|efficiency$", name):
        return "0.0%"
    if name == "value":
        return "General"
    if name in ("latitude", "longitude"):
        return "0.0000"
    return "#,##0" if values.dtype.kind in "iu" or values.abs().max() >= 1000 else "#,##0.00"


class Book:
    def __init__(self, path: Path) -> None:
        self.file = xlsxwriter.Workbook(path, {"strings_to_formulas": False, "strings_to_urls": False})
        # A fixed date, so that the same results give the same bytes.
        self.file.set_properties({"created": datetime.datetime(2000, 1, 1)})
        self.bold = self.file.add_format({"bold": True})
        self._header = self.file.add_format(
            {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#E8F1F8"}
        )

    def table(self, title: str, rows: pd.DataFrame, headings: Mapping[str, str] | None = None, top: int = 0) -> Any:
        sheet = self.file.add_worksheet(title)
        for i, (name, values) in enumerate(rows.items()):
            sheet.write_string(top, i, (headings or {}).get(name) or heading(name), self._header)
            known = values.reset_index(drop=True).dropna()
            if pd.api.types.is_bool_dtype(values):
                write, width, style = sheet.write_boolean, 10, None
            elif pd.api.types.is_numeric_dtype(values):
                write, width, style = (
                    sheet.write_number,
                    13,
                    self.file.add_format({"num_format": _number_format(name, known)}),
                )
            else:
                known = known.astype("str")
                write, width, style = (sheet.write_string, min(max([8, *known.head(500).str.len()]) + 2, 90), None)
            sheet.set_column(i, i, width, style)
            for row, value in zip(known.index.tolist(), known.tolist(), strict=True):
                write(top + 1 + row, i, value, style)
        sheet.set_row(top, 46)
        sheet.freeze_panes(top + 1, 0)
        sheet.autofilter(top, 0, top + len(rows), len(rows.columns) - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(top)
        return sheet
