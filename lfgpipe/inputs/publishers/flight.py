"""The export of EPA's FLIGHT tool: reported emissions as CO2e, on the GWP basis that its title lines name."""

import re

import pandas as pd

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.publishers.layout import Frames, Layout, Sheet, from_column

ASSUMED_BASIS = "AR4"  # as in the export of August 2023
_QUANTITY = "GHG QUANTITY (METRIC TONS CO2e)"
_REPORTS = {"FIRST": "FAR", "SECOND": "SAR", "THIRD": "TAR", "FOURTH": "AR4", "FIFTH": "AR5", "SIXTH": "AR6"}
_REPORTS |= {"2ND": "SAR", "3RD": "TAR", "4TH": "AR4", "5TH": "AR5", "6TH": "AR6"}
_GWP = r"\b(?:GWP|GLOBAL WARMING POTENTIAL)"
_NAMES_A_SOURCE = re.compile(rf"{_GWP}.*(\b(FROM|OF|PER|IPCC)\b|[=:\d])")


def _bases(line: str, known: list[str]) -> set[str]:
    """The bases that a title line names. One that cannot be made out is given as the line itself."""
    text = " ".join(line.upper().split())
    names = {f"AR{number}" for number in re.findall(r"\bAR[ -]?(\d+)", text)}
    names |= {_REPORTS.get(word, f"{word} report") for word in re.findall(r"(\w+) ASSESSMENT REPORT", text)}
    if re.search(_GWP, text) or "IPCC" in text:
        names |= set(re.findall(r"\b[FST]AR\b", line))
        names |= {basis for basis in known if re.search(rf"\b{re.escape(basis.upper())}\b", text)}
    horizon = re.search(r"(?:GWP[ -]?|_)(20|500)\b|\b(20|500)[ -]?(?:YEAR|YR)", text)
    if horizon:
        suffix = f"_{horizon[1] or horizon[2]}"
        names = {name.removesuffix(suffix) + suffix for name in names}
    return names or ({line} if _NAMES_A_SOURCE.search(text) else set())


def _gwp(sheet: Sheet, problems: Problems) -> float:
    """The GWP by which the sheet's methane was multiplied."""
    known = {basis.upper(): value for basis, value in sheet.gwps.items()}
    rows = {basis.upper(): row for row, line in sheet.titles.items() for basis in sorted(_bases(line, list(known)))}
    example = "such as \"using GWP's from IPCC's AR5\""
    if len(rows) > 1:
        raise InputError(
            f"{sheet.file}, row {min(rows.values())}: the title lines name several GWP bases ({', '.join(rows)}). "
            f"Leave only the one that the figures are on, {example}."
        )
    basis, row = next(iter(rows.items()), (ASSUMED_BASIS, None))
    if basis not in known:
        raise InputError(
            f"{sheet.file}, row {row}: the GWP basis in '{sheet.titles[row or 0][:200]}' is not known, so CO2e cannot "
            f"be turned into methane. Make that line name one of {', '.join(known)}, or a basis that you add "
            "with its value in a file under `tables.gwp`."
        )
    if row is None:
        message = (
            f"No line above the headers names a GWP basis, so {basis} ({known[basis]:g}) was assumed. "
            f"Keep the export's title lines, or add one, {example}."
        )
        problems.note("warning", "assumed_gwp_basis", sheet.file, message, column="ch4_emitted_t")
    message = f"CO2e was divided by {known[basis]:g}, methane's global warming potential (GWP) in {basis}."
    problems.note("info", "gwp_basis", sheet.file, message, row, "ch4_emitted_t")
    return known[basis]


def _check_gases(sheet: Sheet, problems: Problems) -> None:
    """Warn if the export includes other gases, since its quantity is the sum of all the gases selected."""
    for row, line in sheet.titles.items():
        gases = re.search(r"\bGHGs\s*=(.*?)(;|data type|$)", line, re.IGNORECASE)
        if gases and plain(gases[1]) != "ch4":
            message = f"The export is for the gases '{gases[1].strip()}', and all is read as methane. Export CH4 alone."
            problems.note("warning", "not_only_methane", sheet.file, message, row, "ch4_emitted_t")


def _finish(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    _check_gases(sheet, problems)
    methane_t = rows["ch4_emitted_t"] / _gwp(sheet, problems)
    return {"reported_emissions": rows.assign(ch4_emitted_t=methane_t)}


FLIGHT = Layout(
    "flight",
    "reported_emissions",
    ("REPORTING YEAR", "GHGRP ID", _QUANTITY),
    {
        "reporting_id": from_column("GHGRP ID"),
        "year": from_column("REPORTING YEAR"),
        "ch4_emitted_t": from_column(_QUANTITY),
        "name": from_column("FACILITY NAME"),
        "country": ColumnMap(value="USA"),
        "region": from_column("STATE"),
        "latitude": from_column("LATITUDE"),
        "longitude": from_column("LONGITUDE"),
    },
    _finish,
    every_sheet=True,
    optional=("latitude", "longitude"),
)
