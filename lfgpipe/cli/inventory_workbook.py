"""The workbook that `lfgpipe init --country --excel` writes: a whole inventory, filled with the country's defaults."""

import io
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from lfgpipe.cli.country_files import default_composition
from lfgpipe.core import units
from lfgpipe.core.columns import INPUTS, Column
from lfgpipe.core.countries import waste_defaults
from lfgpipe.core.parameter_tables import countries
from lfgpipe.inputs.national.default_series import default_series, sources
from lfgpipe.inputs.workbook import layout
from lfgpipe.inputs.workbook.layout import DEFAULT_COLUMNS, SETTING_ROWS, SHEETS, Sheet

_TOP = 2  # the row of the headers, from 0
_LAST_ROW = 5000
_GREY = {"font_color": "#666666", "bg_color": "#EDEDED", "italic": True}
_OWN = {"font_color": "#000000", "bg_color": "#FFFFFF", "italic": False, "bold": True}
_STYLES: dict[str, dict[str, Any]] = {
    "header": {
        "bold": True,
        "text_wrap": True,
        "align": "center",
        "valign": "vcenter",
        "bg_color": "#DDE7F0",
        "bottom": 1,
    },
    "note": {"text_wrap": True, "valign": "top"},
    "default": _GREY | {"align": "center"},
    "figure": {"align": "center"},
    "own": _OWN,
    "value": {"align": "left", "border": 1, "border_color": "#BBBBBB"},
    "default value": _GREY | {"align": "left", "border": 1, "border_color": "#BBBBBB"},
    # As text, so that an id such as 007 keeps its zeros and a reason that starts with = is no formula.
    "text": {"num_format": "@"},
}
_SETTINGS_NOTE = (
    "Inventory of {name}. Fill in the sheets, save, and double-click run.bat (Windows) or run.command (macOS) in this "
    "folder. Write NO for zero, and NE or nothing for a missing figure. Keep the headers and the sheets' names."
)


def _defaults(country: str) -> pd.DataFrame:
    """The country's defaults by year, in the workbook's units."""
    series = default_series([country])
    rows = series.assign(**{name: default_composition(country)[name] for name in SHEETS["composition"].with_defaults})
    rows = rows.reindex(columns=list(DEFAULT_COLUMNS), fill_value=0.0)
    for name, source in DEFAULT_COLUMNS.items():
        if source.unit or source.factor:
            dimension = INPUTS["national_waste"][name].dimension
            rows[name] = (rows[name] / (source.factor or units.conversion(dimension, str(source.unit), None)[1])).round(
                10
            )
    return rows


def _drop_down(choices: tuple[str, ...], others_allowed: bool = False) -> dict[str, Any]:
    return {"validate": "list", "source": list(choices), "show_error": not others_allowed}


class _Writer:
    def __init__(self, book: xlsxwriter.Workbook, country: str) -> None:
        self.book, self.country, self.defaults = book, country, _defaults(country)
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        area = default_composition(country)["area"].removesuffix(" (2006)")
        self.sources = (
            dict.fromkeys(SHEETS["composition"].with_defaults, f"2006 IPCC Guidelines vol. 5 table 2.3, for {area}")
            | dict.fromkeys(SHEETS["site types"].with_defaults, "the IPCC's open dumps, and the rest uncategorised")
            | sources(waste_defaults(country))
        )

    def _start(self, name: str, note: str, headers: list[str]) -> Any:
        page = self.book.add_worksheet(name)
        page.merge_range(0, 0, 0, min(len(headers), 7) - 1, note, self.styles["note"])
        page.set_row(0, 48)
        page.write_row(_TOP, 0, headers, self.styles["header"])
        page.freeze_panes(_TOP + 1, 0)
        page.set_landscape()
        page.repeat_rows(_TOP)
        page.fit_to_pages(1, 0)
        return page

    def _mark_own(self, page: Any, cells: tuple[int, int, int, int], is_default: str) -> None:
        """A default loses its grey when it is typed over."""
        rule = {"type": "formula", "criteria": f"=NOT(IFERROR({is_default},FALSE))", "format": self.styles["own"]}
        page.conditional_format(*cells, rule)

    def settings(self) -> None:
        note = _SETTINGS_NOTE.format(name=countries()[self.country]["name"])
        page = self._start(layout.SETTINGS, note, list(layout.SETTING_HEADERS))
        page.set_column(0, 1, 32)
        page.set_column(2, 2, 52)
        for row, (label, setting) in enumerate(SETTING_ROWS.items(), _TOP + 1):
            page.write_row(row, 0, [label, None, setting.if_empty])
            page.write(row, 1, self.country if setting.key == "country" else None, self.styles["value"])
            if setting.choices:
                page.data_validation(row, 1, row, 1, _drop_down(setting.choices, others_allowed=True))
            if setting.if_empty in setting.choices:
                page.write(row, 1, setting.if_empty, self.styles["default value"])
                self._mark_own(page, (row, 1, row, 1), f"B{row + 1}=C{row + 1}")

    def _column(self, page: Any, position: int, column: Column, sheet: Sheet) -> None:
        width = 40 if column.name in ("source", "reason", "name") else 8 if column.name == "year" else 15
        page.set_column(position, position, width, self.styles["text"] if column.is_text else self.styles["figure"])
        comment = f"{column.meaning}. Messages call it {column.name}."
        if choices := layout.CHOICES.get(column.name, column.choices):
            page.data_validation(_TOP + 1, position, _LAST_ROW, position, _drop_down(choices))
        if column.name in sheet.with_defaults:
            comment += f" The default is from: {self.sources[column.name]}."
            page.write_column(_TOP + 1, position, self.defaults[column.name], self.styles["default"])
            written = f"VLOOKUP($A{_TOP + 2},ipcc_defaults,{list(DEFAULT_COLUMNS).index(column.name)},FALSE)"
            cell, last = xl_rowcol_to_cell(_TOP + 1, position), _TOP + len(self.defaults)
            self._mark_own(page, (_TOP + 1, position, last, position), f'AND({cell}<>"",{cell}={written})')
        page.write_comment(_TOP, position, comment, {"x_scale": 2.5, "y_scale": 1.5})

    def table(self, name: str, sheet: Sheet) -> None:
        page = self._start(name, sheet.note, [str(source.column) for source in sheet.columns.values()])
        page.set_row(_TOP, 48)
        for position, native in enumerate(sheet.columns):
            self._column(page, position, INPUTS[sheet.table][native], sheet)
        if sheet.table == "national_waste" and name != layout.OTHER_STREAMS:
            page.write_column(_TOP + 1, 0, self.defaults["year"])

    def hidden_defaults(self) -> None:
        page = self.book.add_worksheet(layout.DEFAULTS)
        for position, (name, source) in enumerate(DEFAULT_COLUMNS.items()):
            page.write_column(0, position, [source.column, *self.defaults[name]])
        corner = f"${xl_col_to_name(len(DEFAULT_COLUMNS) - 1)}${len(self.defaults) + 1}"
        self.book.define_name("ipcc_defaults", f"={layout.DEFAULTS}!$B$2:{corner}")
        page.protect()
        page.hide()


def inventory_workbook(country: str) -> bytes:
    """The xlsx file. Raises InputError for a country that has no defaults."""
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False})
    writer = _Writer(book, country)
    writer.settings()
    for name, sheet in SHEETS.items():
        writer.table(name, sheet)
    writer.hidden_defaults()
    book.close()
    return content.getvalue()
