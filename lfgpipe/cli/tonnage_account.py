"""The end of `lfgpipe check`: the tonnage, to compare with the user's own spreadsheet."""

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.pandas_columns import equals, has_origin, ids_in, known, num
from lfgpipe.core.origins import OriginKind
from lfgpipe.inputs.tallies import NOTHING, Tally, Tonnage
from lfgpipe.outputs.terminal.printing import say, table

_KEY = ["site_id", "cell_id", "year"]


def _units(sites: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The cells, and the sites without cells."""
    if not len(cells):
        return sites
    site_cells = cells[ids_in(cells["site_id"], sites["site_id"])]
    return pd.concat([sites[~ids_in(sites["site_id"], cells["site_id"])], site_cells])


def _own(units: pd.DataFrame, name: str) -> pd.DataFrame:
    return units[known(units, name) & ~has_origin(units, name, OriginKind.CONFIG)]


def _yearly_figures(units: pd.DataFrame, waste: pd.DataFrame) -> pd.DataFrame:
    """The records and rates that the files give and the run uses. A year that was assumed is unknown here."""
    is_given = ~known(waste, "waste_t_origin") | equals(waste, "waste_t_origin", "reported_rate")
    records = waste[known(waste, "waste_t") & is_given].reindex(columns=[*_KEY, "waste_t"])
    rated = _own(units, "annual_waste_t")
    rates = rated.reindex(columns=_KEY).assign(
        year=num(rated, "annual_waste_year"), waste_t=num(rated, "annual_waste_t")
    )
    rates["undated"] = has_origin(rated, "annual_waste_year", OriginKind.ASSUMED)
    figures = pd.concat([part.astype({"cell_id": object}) for part in (records.assign(undated=False), rates)])
    figures = figures.fillna({"cell_id": ""}).drop_duplicates(_KEY)
    return figures.assign(year=figures["year"].mask(figures["undated"].astype(bool)))


def _left_out(tallies: list[Tally], left_out: pd.DataFrame, errors: pd.DataFrame) -> dict[str, Tonnage]:
    """Each reason → the tonnage left out for it. A site with several faults counts under the first."""
    reasons: dict[str, Tonnage] = {}
    faults = errors[ids_in(errors["site_id"], left_out["site_id"])].drop_duplicates("site_id")
    for tally in tallies:
        by_fault = {f"sites with {code}": tally.of_sites(ids) for code, ids in faults.groupby("code")["site_id"]}
        for reason, held in (tally.unread | by_fault).items():
            reasons[reason] = reasons.get(reason, NOTHING).plus(held)
    return reasons


def _print_years(figures: pd.DataFrame) -> None:
    by_year = figures.groupby("year", dropna=False).agg(sites=("site_id", "nunique"), tonnes=("waste_t", "sum"))
    rows = (
        ["no year" if np.isnan(year) else f"{year:.0f}", f"{sites:,}", f"{tonnes:,.0f}"]
        for year, sites, tonnes in by_year.itertuples()
    )
    say("")
    table(["year", "sites", "yearly waste (t)"], rows)


def print_account(
    tables: dict[str, pd.DataFrame], waste: pd.DataFrame, tallies: list[Tally], errors: pd.DataFrame
) -> None:
    """The tonnage by year, and the steps from the files' totals to the counted waste. `waste` is as it was read."""
    sites = tables["sites"]
    units = _units(sites[known(sites, "is_listed")], tables["cells"])
    figures = _yearly_figures(units, waste)
    if len(figures):
        _print_years(figures)

    counted = np.array([figures["waste_t"].sum(), num(_own(units, "waste_in_place_t"), "waste_in_place_t").sum()])
    totals = [(f"In {tally.file}", tally.total()) for tally in tallies]
    reasons = [(f"Left out: {why}", held) for why, held in _left_out(tallies, tables["left_out"], errors).items()]
    rest = sum(np.array(held[1:]) for _, held in totals) - sum(np.array(held[1:]) for _, held in reasons) - counted
    lines = [(title, f"{held.rows:,}", np.array(held[1:])) for title, held in (*totals, *reasons) if held.rows]
    if (abs(rest) >= 0.5).any():
        lines.append(("Repeated, or replaced by another figure", "", rest))
    lines.append(("Counted", "", counted))
    say("")
    rows = ([title, count, *(f"{round(tonnes):,}" for tonnes in amounts)] for title, count, amounts in lines)
    table(["", "rows", "yearly waste (t)", "waste in place (t)"], rows)


def print_unlisted(tables: dict[str, pd.DataFrame], report_year: int) -> None:
    """The waste that the national series leaves to the remainders, in every tenth year up to the report year."""
    sites, waste = tables["sites"], tables["waste"]
    unlisted = waste[ids_in(waste["site_id"], sites["site_id"][known(sites, "series_type")])]
    if unlisted.empty:
        return
    shown = unlisted[unlisted["year"].isin([*range(0, report_year, 10), report_year])]
    years = shown.groupby("year").agg(tonnes=("waste_t", "sum"), origins=("waste_t_origin", "unique"))
    rows = ([f"{year:.0f}", f"{t:,.0f}", ", ".join(sorted(origins))] for year, t, origins in years.itertuples())
    say("")
    table(["year", "waste on no list (t)", "origin"], rows, left=(0, 2))
