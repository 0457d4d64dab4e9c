"""lfgpipe init"""

import csv
import os
import shlex
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import xlsxwriter

from lfgpipe.cli.country_files import country_files
from lfgpipe.cli.draft_trial import try_out
from lfgpipe.cli.inventory_workbook import inventory_workbook
from lfgpipe.cli.launchers import launchers
from lfgpipe.config.value_checks import country_code
from lfgpipe.core.columns import INPUTS
from lfgpipe.core.errors import InputError
from lfgpipe.draft.compose import compose
from lfgpipe.draft.writing import as_yaml
from lfgpipe.outputs.terminal.printing import say

# Three made-up sites, one for each way to give the waste.
TEMPLATES: dict[str, list[list[Any]]] = {
    "sites": [
        ["site_id", "name", "region", "latitude", "longitude", "site_type", "depth_m", "open_year", "close_year",
         "waste_in_place_t", "waste_in_place_year", "annual_waste_t", "annual_waste_year", "collection_start_year"],
        ["A1", "Waste in place", "Jalisco", 20.6, -103.3, "managed", 20, 1995, 2035, 3000000, 2022, "", "", 2015],
        ["A2", "One year's rate", "Oaxaca", 17.1, -96.7, "unmanaged", 4, 2005, "", "", "", 12000, 2022, ""],
        ["A3", "Yearly records", "Sonora", 29.1, -110.9, "managed", 12, 2019, 2040, "", "", "", "", ""],
    ],
    "waste": [["site_id", "year", "waste_t"], *(["A3", 2019 + i, 80000 + 2000 * i] for i in range(4))],
    "gas": [["site_id", "year", "lfg_m3_per_h", "methane_fraction"], ["A1", 2022, 650, 0.5]],
    "projects": [
        ["site_id", "project_id", "status", "start_year", "end_year", "use", "lfg_m3_per_h"],
        ["A1", "Engine 1", "operational", 2017, "", "energy", 500],
    ],
}  # fmt: skip


def _workbook(path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for table, (header, *rows) in TEMPLATES.items():
            sheet = book.add_worksheet(table)
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 1)
            for i, name in enumerate(header):
                column = INPUTS[table][name]
                # As text, so that the spreadsheet keeps the zeros of an id such as 007.
                sheet.set_column(i, i, max(len(name) + 2, 16), text if column.is_text else None)
                sheet.write_comment(0, i, f"{column.meaning} ({column.allowed})")
                if column.choices:
                    sheet.data_validation(1, i, 10_000, i, {"validate": "list", "source": list(column.choices)})
            for n, row in enumerate(rows, 1):
                sheet.write_row(n, 0, row)


def _refuse_overwriting(folder: Path, names: list[str]) -> None:
    if present := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"{folder}: {', '.join(present)} would be overwritten. Choose another folder.")


def init(folder: Path) -> None:
    """Write a config and input templates, unless any would replace a file."""
    names = ["config.yaml", "inventory.xlsx", *(f"{table}.csv" for table in TEMPLATES)]
    _refuse_overwriting(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(Path(__file__).with_name("template.yaml"), folder / "config.yaml")
    for table, rows in TEMPLATES.items():
        with (folder / f"{table}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    _workbook(folder / "inventory.xlsx")
    say(f"Wrote {', '.join(names)} to {folder}.", f"Next: lfgpipe run {shlex.quote(str(folder / 'config.yaml'))}")


def _code_of(country: str) -> str:
    try:
        return country_code(country)
    except ValueError as fault:
        raise InputError(f"--country: {fault}") from None


def init_country(folder: Path, country: str) -> None:
    """Write a country's defaults and a config that runs them, unless any would replace a file."""
    files = country_files(_code_of(country))
    _refuse_overwriting(folder, list(files))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
    say(f"Wrote {', '.join(files)} to {folder}. The comments in config.yaml say what to edit.")
    say(f"Next: lfgpipe run {shlex.quote(str(folder / 'config.yaml'))}")


def init_workbook(folder: Path, country: str) -> None:
    """Write a country's defaults as one workbook with its launchers, unless any would replace a file."""
    name = "inventory.xlsx"
    scripts = launchers(name)
    files = {name: inventory_workbook(_code_of(country))} | scripts
    _refuse_overwriting(folder, list(files))
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in ((folder / each, content) for each, content in files.items()):
        path.write_bytes(content)
        if path.name in scripts:
            with suppress(OSError):  # Some drives keep no permissions.
                path.chmod(path.stat().st_mode | 0o111)
    say(f"Wrote {', '.join(files)} to {folder}. Type the country's own figures over the grey defaults, and save.")
    say(f"Next: double-click {' or '.join(scripts)}, or type: lfgpipe run {shlex.quote(str(folder / name))}")


def init_from(folder: Path, source: Path, country: str | None = None) -> None:
    """Draft a config for a list of sites, read the list with it, and say what was found and what is still open."""
    config = folder / "config.yaml"
    _refuse_overwriting(folder, [config.name])
    if not source.is_file():
        raise InputError(f"{source}: no such file. Correct the path after --from.")
    draft = compose(source, folder, _code_of(country) if country else None)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with config.open("x", encoding="utf-8") as file:
            file.write(as_yaml(draft))
    except OSError as fault:
        raise InputError(f"{config}: {fault.strerror}. Choose another folder.") from None

    say(f"Wrote {config}. Each guess in it has a comment with its evidence: read them.", "")
    say(*try_out(draft, source).lines(), *draft.remarks)
    for is_needed, title in ((True, "Questions that stop a run"), (False, "Questions that a run can do without")):
        if questions := [entry for entry in draft.questions if entry.is_needed == is_needed]:
            say("", f"{title}:", *(f"  {entry.path[-1]}: {entry.text}" for entry in questions))
    first = "answer each question that stops a run by removing the # before an answer, then " if draft.is_open else ""
    say("", f"Next: {first}lfgpipe check {shlex.quote(str(config))}")
