"""Reading the file with its draft, as a run would."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from lfgpipe.config.load import set_key, validated
from lfgpipe.core.errors import InputError
from lfgpipe.core.text.names import counted
from lfgpipe.draft.entries import COLUMNS, READ, Draft
from lfgpipe.inputs.inventory import Inputs, file_sources, ingest
from lfgpipe.models import MODELS
from lfgpipe.run.settings import Resolved

_GRID = (*READ, "crs")
_MOST_FAULTS = 5
_MOST_YEARS = 10


@dataclass
class Trial:
    """The sites and tonnage that were read, or the faults that prevented it."""

    is_provisional: bool  # a question was answered with its first candidate
    sites: int = 0
    left_out: int = 0
    waste_t: dict[float, float] = field(default_factory=dict)  # year → tonnes; year 0 holds those with no year
    waste_in_place_t: float = 0
    faults: list[str] = field(default_factory=list)

    def _tonnage(self) -> list[str]:
        years = sorted(self.waste_t)
        lines = [f"  {f'{year:.0f}' if year else 'No year'}: {self.waste_t[year]:,.0f} t" for year in years]
        lines = lines[-_MOST_YEARS:]
        if len(years) > 1:
            lines.append(f"  All {len(years)} years: {sum(self.waste_t.values()):,.0f} t")
        return lines + ([f"  In place: {self.waste_in_place_t:,.0f} t"] if self.waste_in_place_t else [])

    def lines(self) -> list[str]:
        how = "With the first answer to each question" if self.is_provisional else "With this draft"
        if self.faults:
            more = [f"  and {len(self.faults) - _MOST_FAULTS:,} more"] if len(self.faults) > _MOST_FAULTS else []
            return [f"{how}, the file is not yet read:", *(f"  {fault}" for fault in self.faults[:_MOST_FAULTS]), *more]
        left_out = f", and {self.left_out:,} more that cannot be modelled" if self.left_out else ""
        return [f"{how}, the file gives {counted(self.sites, 'site')}{left_out}.", *self._tonnage()]


def _count(inputs: Inputs, is_provisional: bool) -> Trial:
    listed, waste = inputs.tables["sites"], inputs.tables["waste"]
    sites = listed[listed["included"]].reindex(
        columns=["site_id", "annual_waste_year", "annual_waste_t", "waste_in_place_t"]
    )
    rates = sites.rename(columns={"annual_waste_year": "year", "annual_waste_t": "waste_t"})
    columns = ["site_id", "year", "waste_t"]
    records = waste.reindex(columns=columns).dropna(subset="waste_t")
    is_recorded = pd.MultiIndex.from_frame(rates[columns[:2]]).isin(pd.MultiIndex.from_frame(records[columns[:2]]))
    rows = pd.concat([records, rates[columns][~is_recorded]]).dropna(subset="waste_t")
    by_year = rows["waste_t"].groupby(rows["year"].fillna(0)).sum()
    return Trial(
        is_provisional, len(sites), len(listed) - len(sites), by_year.to_dict(), sites["waste_in_place_t"].sum()
    )


def _without_grid(content: dict[str, Any]) -> None:
    """Drop the coordinates, so that the tonnage can be read while the map grid is unknown."""
    for name in ("latitude", "longitude"):
        set_key(content, ".".join((*COLUMNS, name)), None)
    set_key(content, ".".join(_GRID), None)


def try_out(draft: Draft, source: Path) -> Trial:
    """Each question that needs an answer gets its first candidate."""
    content, asked = draft.likeliest() | {"sites": str(source)}, {entry.path: entry for entry in draft.questions}
    if asked.pop(_GRID, None):
        _without_grid(content)
    if unanswerable := [entry for entry in asked.values() if entry.is_needed and not entry.choices]:
        return Trial(False, faults=[f"`{entry.path[-1]}` has no candidate." for entry in unanswerable])
    try:
        settings = Resolved.of(validated(content, "the draft", MODELS)).ingest
        return _count(ingest(file_sources({"sites": (source, source.name)}, settings.read), settings), draft.is_open)
    except InputError as fault:
        return Trial(draft.is_open, faults=fault.messages)
