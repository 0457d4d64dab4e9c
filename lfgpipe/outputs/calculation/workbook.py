"""Reading one country's record, checking the formulas against the run, and writing the workbook."""

from dataclasses import dataclass
from math import isnan
from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd

from lfgpipe.models import DEFAULT_MODEL, MODELS
from lfgpipe.models.kernel import Form
from lfgpipe.outputs.calculation import notes, steps
from lfgpipe.outputs.calculation.formulas import WHOLE, Cells, Sheet, figures
from lfgpipe.outputs.calculation.named_cells import NamedCells
from lfgpipe.outputs.calculation.steps import TONNES, YEAR
from lfgpipe.outputs.excel.sheet_rows import SheetColumn
from lfgpipe.outputs.excel.sheets import HEADER, MOST_SHEET_ROWS, Book
from lfgpipe.results import sql
from lfgpipe.results.migrations import missing_tables
from lfgpipe.results.reading import Results

MOST_ROWS_IN_A_RUN = 120_000  # more would slow every run down; `lfgpipe export` writes them
TOLERANCE = 1e-9
_SQL = sql.named("calculation_workbook")
_EXPORT = "lfgpipe export calculation --out FOLDER --where country={}"
_OF_EMISSION = {
    "ch4_generated_t": steps.GENERATED,
    "ch4_recovered_t": steps.RECOVERED,
    "ch4_oxidised_t": steps.OXIDISED,
}
_OF_DECAY = {
    "ddocm_deposited_t": steps.DEPOSITED,
    "ddocm_accumulated_t": steps.ACCUMULATED,
    "ddocm_decomposed_t": steps.DECOMPOSED,
}
_FIGURE = {"font_color": "#0000C0"}


class CannotShowError(Exception):
    """Its arguments are the sentences that say why there is no workbook of formulas."""


class MismatchError(CannotShowError):
    """The formulas miss a total of the run, which is a fault in lfgpipe."""


@dataclass
class Calculation:
    """One country's sheets."""

    country: str
    groups: pd.DataFrame
    names: NamedCells
    results: Sheet
    decay: Sheet
    emission: Sheet
    recovery: Sheet | None


def countries(results: Results) -> list[str]:
    return [row["country"] for row in results.records(_SQL["countries"])]


def _groups(results: Results, country: str, most_rows: int) -> pd.DataFrame:
    """The country's groups, if the workbook can show them."""
    if "calculation_groups" in missing_tables(int(results.record["format_version"])):
        raise CannotShowError(
            "An older lfgpipe wrote these results and did not record the steps. Run the inventory again."
        )
    groups = results.query(_SQL["groups"], country=country, last_year=results.config.years[1])
    model = MODELS.get(results.config.headline.modelled_by.id)
    if groups.empty and not (model and model.has_tiers):
        raise CannotShowError(
            f"The headline model, {results.headline}, is not a first-order decay, so the IPCC's equations 3.1 to 3.6 "
            "cannot show it.",
            f"For a workbook of formulas, put a first-order model such as {DEFAULT_MODEL} first in `models`.",
        )
    if not (rows := int(groups["rows"].sum())) and groups["complete"].all():
        raise CannotShowError(f"The run recorded no waste in {country} that decays by one of the workbook's formulas.")
    if rows > MOST_SHEET_ROWS or not groups["complete"].all():
        raise CannotShowError(
            f"The sites of {country} fall into {len(groups):,} groups with parameters of their own, which is more "
            "than a workbook holds. Run a part of the list, or use `lfgpipe site` for one site."
        )
    if rows > most_rows:
        raise CannotShowError(
            f"The calculation takes {rows:,} rows, because the sites fall into {len(groups):,} groups. That is too "
            "many to write in every run. To write them, with FOLDER for the result folder:",
            _EXPORT.format(country),
        )
    return groups


def _results(decay: Sheet, emission: Sheet, of_run: pd.DataFrame) -> Sheet:
    sheet = Sheet("Results", len(of_run))
    in_year = {YEAR: sheet.add("year", emission.from_outside(YEAR).take(np.arange(len(of_run))), WHOLE)}
    emitted = sheet.add("ch4_emitted_t", emission.sum_where(steps.EMITTED, in_year), TONNES)
    run = sheet.add("run_ch4_emitted_t", figures(of_run["ch4_emitted_t"]), TONNES)
    sheet.add(
        "difference_t", Cells("ROUND(" + (emitted - run).text + ",3)", (emitted - run).value.round(3) + 0), "#,##0.000"
    )
    for code in steps.LEAVES:
        in_row = in_year | {steps.CODE: Cells(f'"{code}"', np.array(code, dtype=object))}
        sheet.add(notes.category_heading(code), emission.sum_where(steps.EMITTED, in_row), TONNES)
    for source, columns in ((emission, _OF_EMISSION), (decay, _OF_DECAY)):
        for name, heading in columns.items():
            sheet.add(name, source.sum_where(heading, in_year), TONNES)
    return sheet


def _check(sheet: Sheet, of_run: pd.DataFrame, by_category: pd.DataFrame) -> None:
    """Raise unless the formulas give each of the run's totals."""
    expected = {name: of_run[name] for name in ("ch4_emitted_t", *_OF_EMISSION, *_OF_DECAY)}
    for code in steps.LEAVES:
        rows = by_category[by_category["category"].map(steps.CODE_OF) == code]
        by_year = rows.groupby("year")["ch4_emitted_t"].sum()
        expected[notes.category_heading(code)] = by_year.reindex(of_run["year"], fill_value=0)
    # A total that is the difference of two large ones is no more exact than they are.
    residue_t = 1e-13 * (of_run["ch4_generated_t"] + of_run["ddocm_accumulated_t"]).cummax().to_numpy()
    for name, values in expected.items():
        found, wanted = sheet[name].value, values.to_numpy(float)
        if (differs := ~(abs(found - wanted) <= TOLERANCE * abs(wanted) + residue_t)).any():
            row = differs.argmax()
            raise MismatchError(
                f"The formulas give {found[row]:.12g} for {name} in {of_run['year'][row]}, and the run "
                f"{wanted[row]:.12g}, so they are left out. This is a fault in lfgpipe. Please report it."
            )


def calculate(results: Results, country: str, most_rows: int = MOST_SHEET_ROWS) -> Calculation:
    """Raises CannotShowError if there are no formulas for the run, or if they do not give its totals."""
    groups = _groups(results, country, most_rows)
    parameters, waste, gas, of_run, by_category = (
        results.query(_SQL[name], country=country, last_year=results.config.years[1])
        for name in ("parameters", "waste", "gas", "totals", "by_category")
    )
    names = NamedCells(parameters, [each for each in results.config.changes if each.country in (None, country)])
    decay = steps.decay(waste, names, Form(groups["form"][0]))
    emission, recovery = steps.emission(gas, names, decay)
    sheet = _results(decay, emission, of_run)
    _check(sheet, of_run, by_category)
    return Calculation(country, groups, names, sheet, decay, emission, recovery)


def _add_sheet(book: Book, sheet: Sheet) -> None:
    """The columns up to the year stay in view."""
    columns, amounts = [], []
    for heading, cells in sheet.columns.items():
        if cells.value.dtype == object:
            columns.append((heading, SheetColumn("text", cells.value.tolist())))
            continue
        if sheet.formats[heading] == WHOLE:
            style = book.number_style(WHOLE, align="left")
        else:
            style = book.number_style(sheet.formats[heading], **({} if any(cells.text) else _FIGURE))
            amounts.append(len(columns))
        values = [None if isnan(value) else value for value in cells.value.tolist()]
        columns.append((heading, SheetColumn("number", values, style, cells.text.tolist())))
    written, header = book.sheet(sheet.title, columns), book.file.add_format(HEADER | {"align": "right"})
    for i in amounts:
        heading, column = columns[i]
        written.write_string(0, i, heading, header)
        written.set_column(i, i, max(15, *(len(word) + 3 for word in heading.split())), column.style)
    written.set_row(0, 92)
    written.freeze_panes(1, amounts[0])


def _add_text(book: Book, title: str, rows: pd.DataFrame, widths: list[int]) -> None:
    """A short table with wrapped text. Not every viewer fits a row to its text, so each is given a height."""
    sheet = book.sheet(title, [(heading, SheetColumn("text", [])) for heading in rows])
    style = book.number_style("General", align="left", valign="top", text_wrap="1")
    figure = book.number_style("General", align="left", valign="top", **_FIGURE)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    sheet.set_row(0, 20)
    for row, values in enumerate(rows.to_numpy(object).tolist(), 1):
        lines = 1
        for column, (value, width) in enumerate(zip(values, widths, strict=True)):
            if isinstance(value, Cells):
                sheet.write_formula(row, column, value.text, style, value.value)
            elif isinstance(value, str):
                sheet.write_string(row, column, value, style)
                lines = max(lines, sum(len(wrap(line, width - 2)) for line in value.splitlines()))
            else:
                sheet.write_number(row, column, value, figure if rows.columns[column] == "Value" else style)
        sheet.set_row(row, 15 * lines + 3)


def write(results: Results, calculation: Calculation, path: Path) -> None:
    names, model = calculation.names, MODELS.get(results.config.headline.modelled_by.id)
    groups = notes.groups(calculation.groups, names, calculation.recovery)
    corrections = results.query(_SQL["corrections"], country=calculation.country)
    sheets, is_corrected = (calculation.results, calculation.decay, calculation.emission), not corrections.empty
    about = notes.about(results, calculation.country, groups, sheets, is_corrected)
    with Book(path) as book:
        _add_text(book, "About", about, [42, 110])
        _add_sheet(book, calculation.results)
        _add_text(book, "Parameters", notes.parameters(names, model, is_corrected), [38, 12, 44, 22, 70, 16])
        for row, name in enumerate(names.cells["cell"], 2):
            book.file.define_name(name, f"=Parameters!$B${row}")
        _add_sheet(book, calculation.decay)
        if calculation.recovery:
            _add_sheet(book, calculation.recovery)
        _add_sheet(book, calculation.emission)
        _add_text(book, "Groups", groups, [8, 20, 17, 11, 26, 7, 34, 24, 64])
        _add_text(book, "Sources", notes.sources(names, is_corrected), [44, 110, 20])
        if is_corrected:
            book.table("Corrections", corrections)
        if 0 < len(sites := results.query(_SQL["sites"], country=calculation.country)) <= MOST_ROWS_IN_A_RUN:
            book.table("Sites", sites)


def write_for_run(results: Results, path: Path) -> list[str]:
    """Write the workbook of a run's only country, or else one that says why there are no formulas.

    Returns a warning for the user if the formulas miss the run's totals.
    """
    try:
        if len(codes := countries(results)) > 1:
            raise CannotShowError(
                f"This run has {len(codes)} countries, and the calculation is shown for one. For one country's "
                "workbook, with FOLDER for the result folder:",
                _EXPORT.format(codes[0]),
            )
        write(results, calculate(results, codes[0], MOST_ROWS_IN_A_RUN), path)
    except CannotShowError as reason:
        with Book(path) as book:
            _add_text(book, "About", pd.DataFrame({"Why this workbook has no formulas": reason.args}), [120])
        if isinstance(reason, MismatchError):
            return [f"Warning: {path.name} failed its check against the run. {reason}"]
    return []
