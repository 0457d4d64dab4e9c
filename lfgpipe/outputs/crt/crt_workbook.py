"""crt_5a.xlsx: a sheet for each year, with the values in the cells that they have in the UNFCCC's table 5.A."""

from pathlib import Path
from typing import Any

import pandas as pd

from lfgpipe.core.parameter_tables import Row
from lfgpipe.outputs.crt.table_5a import PARTS
from lfgpipe.outputs.excel.sheets import new_workbook
from lfgpipe.outputs.wording.evidence_words import regions_named
from lfgpipe.results.facts import Facts
from lfgpipe.results.reading import Results

FIRST_YEAR = 1990
CO2_PER_C = 44 / 12
# Rows and columns count from 0, so that the block is C10:H15.
_LABELS, _HEADINGS, _BLOCK, _STORAGE, _NOTES = 1, 7, 9, 17, 22
_COLUMNS = (
    ("Waste landfilled in the year", "kt"),
    ("Methane correction factor (MCF)", "fraction"),
    ("Implied emission factor", "t CH4 per t of waste"),
    ("Methane emitted", "kt CH4"),
    ("Methane flared", "kt CH4"),
    ("Methane used for energy", "kt CH4"),
)
_STORAGE_LABELS = (
    "5.F.1 Carbon in long-term storage at the year's end",
    "5.F.2 Its increase in the year",
    "5.F.3 Of the increase, in harvested wood products",
)
_EXPLANATIONS = (
    "Paste C10:H15 as values into the same cells of the official sheet Table5.A, and C19:C21 into C27:C29 of Table5.",
    "Recovery is negative. The implied emission factor is the emitted and the recovered methane over the year's waste.",
    "NO: the inputs state that it does not occur. NE: not estimated, for lack of data or of a model that gives it. "
    "IE: included elsewhere. NA: not applicable, such as the waste of sites that have closed.",
    "Recovered methane of unknown use stands under flared, and the energy cell is then IE unless some use is known.",
    "Some countries report the year's deposit as 5.F.1, and its change from the year before as 5.F.2 and 5.F.3. "
    "D19:D21 gives that reading.",
)
_STORED = """
SELECT year, stored_to_date_t, stored_carbon_t, stored_wood_products_t,
    stored_carbon_t - lag(stored_carbon_t) OVER by_year AS stored_change_t,
    stored_wood_products_t - lag(stored_wood_products_t) OVER by_year AS wood_change_t
FROM carbon_storage WHERE country = $country WINDOW by_year AS (ORDER BY year)
"""


def _scope(facts: Facts, country: str) -> str:
    if facts.remainder_countries.get(country):
        return "Covers the national series, with any listed sites."
    regions = facts.series_regions.get(country)
    covered = f"{regions_named(regions)}, and any sites listed elsewhere" if regions else "the listed sites"
    return f"Covers only {covered}. No series for the whole country was given."


def _block_row(row: Row) -> list[float | str | None]:
    """The cells C to H. The official table has no MCF in the row that sums the managed sites."""
    waste, emitted = row["waste_kt"], row["ch4_emitted_kt"]
    recovery = [row["ch4_flared_kt"], row["ch4_for_energy_kt"]]
    recovered = sum(cell for cell in recovery if not isinstance(cell, str))
    factor = waste if isinstance(waste, str) else (emitted + recovered) / waste
    mcf = None if row["code"] == "5.A.1" else row["mcf"]
    return [waste, mcf, factor, emitted, *(cell if isinstance(cell, str) else -cell for cell in recovery)]


def _storage_rows(stored: Row) -> list[list[float | str]]:
    """5.F.1 to 5.F.3 in kilotonnes of CO2, each on both readings."""
    pairs = (
        ("stored_to_date_t", "stored_carbon_t"),
        ("stored_carbon_t", "stored_change_t"),
        ("stored_wood_products_t", "wood_change_t"),
    )
    return [
        ["NE" if stored.get(name) is None else stored[name] * CO2_PER_C / 1000 for name in names] for names in pairs
    ]


class _Workbook:
    """The file and its styles."""

    def __init__(self, path: Path) -> None:
        self.file = new_workbook(path)
        style, boxed = self.file.add_format, {"border": 1, "border_color": "#A0A8B0"}
        self.title, self.right = style({"bold": True, "font_size": 13}), style({"align": "right"})
        self.heading = style(boxed | {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E8F1F8"})
        self.label, self.part = style(boxed), style(boxed | {"indent": 1})
        self.number = style(boxed | {"num_format": "#,##0.000", "align": "right"})
        self.note = style({"text_wrap": True, "valign": "top"})

    def add_sheet(self, name: str) -> Any:
        sheet = self.file.add_worksheet(name)
        sheet.set_column(0, 0, 2)
        sheet.set_column(_LABELS, _LABELS, 50)
        sheet.set_column(_LABELS + 1, _LABELS + len(_COLUMNS), 19)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 1)
        return sheet

    def write_notes(self, sheet: Any, top: int, notes: list[str]) -> None:
        for line, note in enumerate(notes, top):
            sheet.merge_range(line, _LABELS, line, _LABELS + len(_COLUMNS), note, self.note)
            sheet.set_row(line, 15 * (1 + len(note) // 170))

    def add_year(self, year: int, rows: list[Row], stored: Row, scope: str) -> None:
        """The year is in H1 and the country in H3, as in a submission."""
        sheet = self.add_sheet(str(year))
        sheet.write("B1", "Table 5.A: methane from solid waste disposal sites", self.title)
        sheet.write_column("B2", [f"Model: {rows[0]['model']}", scope])
        sheet.write_column("H1", [year, "lfgpipe", rows[0]["country"]], self.right)
        sheet.set_row(_HEADINGS, 32)
        sheet.write_column(_HEADINGS, _LABELS, ["Category", ""], self.heading)
        for column, heading in enumerate(_COLUMNS, _LABELS + 1):
            sheet.write_column(_HEADINGS, column, heading, self.heading)
        for line, row in enumerate(rows, _BLOCK):
            style = self.part if row["code"] in PARTS["5.A.1"] else self.label
            sheet.write_string(line, _LABELS, f"{row['code']} {row['category']}", style)
            sheet.write_row(line, _LABELS + 1, _block_row(row), self.number)

        sheet.write_row(_STORAGE, _LABELS, ["Memo items, in kt CO2", "As a stock", "As a yearly deposit"], self.heading)
        for line, (label, cells) in enumerate(zip(_STORAGE_LABELS, _storage_rows(stored), strict=True), _STORAGE + 1):
            sheet.write_string(line, _LABELS, label, self.label)
            sheet.write_row(line, _LABELS + 1, cells, self.number)
        notes = [f"Row {row['code']}: {row['note']}" for row in rows if row["note"]]
        self.write_notes(sheet, _NOTES, [*notes, *_EXPLANATIONS])


def write_crt_workbook(results: Results, table: pd.DataFrame, path: Path) -> None:
    """`table` holds rows of `crt.table`. With several countries, the workbook only says how to export one."""
    book, countries = _Workbook(path), table["country"].unique()
    rows = table[(table["year"] >= FIRST_YEAR) & (table["code"] != "5.A")]
    if len(countries) > 1:
        notes = [
            f"This run has {len(countries)} countries, and table 5.A is for one. crt_5a.csv has them all.",
            "For one country's workbook, with FOLDER for the result folder:",
            f"lfgpipe export crt_5a --out FOLDER --where country={countries[0]} --to crt_5a.xlsx",
        ]
        book.write_notes(book.add_sheet("Several countries"), 1, notes)
    elif rows.empty:
        notes = [f"Table 5.A starts in {FIRST_YEAR}, and this run reports no such year. crt_5a.csv has its years."]
        book.write_notes(book.add_sheet("No year"), 1, notes)
    else:
        stored = {row["year"]: row for row in results.records(_STORED, country=countries[0])}
        scope = _scope(results.facts, countries[0])
        for year, of_year in rows.groupby("year"):
            book.add_year(int(year), of_year.to_dict("records"), stored.get(year, {}), scope)
        book.file.worksheets()[-1].activate()
    book.file.close()
