"""The corrections of a run in words, for the page, the annex, the workbook and the terminal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from lfgpipe.core import units
from lfgpipe.core.columns import INPUTS, SITES
from lfgpipe.core.text.names import counted

if TYPE_CHECKING:
    from lfgpipe.results.reading import Results

_COLUMNS = INPUTS["gas"] | INPUTS["waste"] | SITES
_LABELS = {"waste_t": "Yearly waste", "lfg_m3_per_h": "Metered gas flow", "included": "The whole site"}
_ROWS = """
SELECT c.*, s.name AS site_name FROM corrections c LEFT JOIN listed_sites s USING (site_id) ORDER BY c."row"
"""


def _with_unit(text: str | None, unit: str | None) -> str:
    """A value as it was written. A bare number gets the unit that it was read in."""
    if text is None:
        return "empty"
    return f"{text} {unit.replace('_', ' ')}" if unit and unit != "fraction" and text[-1].isdigit() else text


def _new_value(row: Mapping[str, Any]) -> str:
    """The new value, and what it is in lfgpipe's unit if that is another."""
    words, column = _with_unit(row["new_value"], row["unit"]), _COLUMNS.get(row["name"])
    native = next(iter(units.UNITS[column.dimension])) if column and column.dimension else None
    if row["value"] is None or not native or (words == _with_unit(row["new_value"], native) and words[-1] != "%"):
        return words
    value = row["value"]
    return f"{words} ({_with_unit(f'{value:,.0f}' if value >= 1e4 else f'{value:.5g}', native)})"


class Listed(NamedTuple):
    """A row of the table `corrections`."""

    site_id: str
    site: str
    name: str | None
    value: float | None
    year: int | None  # of the corrected record
    what: str
    old: str
    new: str
    reason: str
    source: str
    is_applied: bool
    remark: str  # the corrected cells, or why none was corrected
    file: str
    row: int

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> Self:
        name, year = row["name"], row["record_year"] or row["year"]
        label = _LABELS.get(name) or (SITES[name].label if name in SITES else row["column"])
        what = (label if row["column"] == name else row["column"]) + (f", {year:.0f}" if year else "")
        old, new = _with_unit(row["old_value"], row["unit"]), _new_value(row)
        old, new = ("listed", "left out") if name == "included" else (old, new)
        site = f"{row['site_name']} ({row['site_id']})" if row.get("site_name") else row["site_id"]
        told = row["reason"], row["source"] or "", row["applied"], row["message"] or row["corrected"] or ""
        return cls(row["site_id"], site, name, row["value"], year, what, old, new, *told, row["file"], row["row"])

    @property
    def change(self) -> str:
        return f"{self.old} → {self.new}"

    @property
    def origin(self) -> str:
        return f"{self.file}, row {self.row}: {self.reason}" + (f" ({self.source})" if self.source else "")


def listed(results: "Results") -> list[Listed]:
    """Every correction, in the order of its file."""
    return [Listed.of(row) for row in results.records(_ROWS)] if results.config.corrections else []


def count(results: "Results") -> str:
    """How many corrections were applied, as a sentence. Empty if there are none."""
    if not (rows := listed(results)):
        return ""
    applied = [each for each in rows if each.is_applied]
    leaving = sum(each.name == "included" for each in applied)
    words = f"{len(applied):,} of {len(rows):,} applied" + (
        f", leaving out {counted(leaving, 'site')}" if leaving else ""
    )
    refused = [str(each.row) for each in rows if not each.is_applied]
    if refused:
        numbers = ", ".join(refused[:5]) + (", …" if refused[5:] else "")
        words += f"; not applied: row{'s' if refused[1:] else ''} {numbers} of {rows[0].file}"
    return f"{words}."
