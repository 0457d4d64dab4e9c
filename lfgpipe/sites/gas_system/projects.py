"""The years of gas collection and gas use that follow from a site's projects."""

from functools import cache

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, ids_in, known, num, rows_where, site_value
from lfgpipe.core.columns import FIRST_YEAR, RAN
from lfgpipe.core.origins import assumed, derived
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.core.units import HOURS_PER_YR
from lfgpipe.sites.filling import fill

FROM_FIRST_PROJECT = derived("the first year in the projects table")
FROM_LAST_PROJECT = derived("the last year in the projects table, or the last reading")
_LAST_KNOWN_YEAR = assumed("a system that is shut ran until the last year that its projects or readings show")
NO_END = 9999


def _with_spans(projects: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """The projects that ran, with `stated_start` as the start that was given.

    Each ran for certain from `start_year` to `end_year`, and perhaps from `earliest_year` to `latest_year`. The two
    spans differ where a date is missing.
    """
    ran = rows_where(projects, projects["status"].isin(RAN).to_numpy())
    data_year = site_value(ran, sites, "list_year").to_numpy(dtype=float)
    start, end, operating = num(ran, "start_year"), num(ran, "end_year"), equals(ran, "status", "operational")
    end = np.where(operating & np.isnan(end), NO_END, end)
    one_known_year = np.where(operating, np.minimum(end, data_year), end)
    return ran.assign(
        list_year=data_year,
        stated_start=start,
        start_year=np.where(np.isnan(start), one_known_year, start),
        end_year=np.where(np.isnan(end), start, end),
        earliest_year=np.nan_to_num(start, nan=FIRST_YEAR),
        latest_year=np.where(np.isnan(end), np.fmax(start, data_year), end),
    )


def _by_site(values: pd.Series, rows: pd.DataFrame, sites: pd.DataFrame, how: str) -> Array:
    """For each site, the `min`, `max` or `mean` of the values in its rows; NaN if it has none."""
    return values.groupby(rows["site_id"]).agg(how).reindex(sites["site_id"]).to_numpy(dtype=float)


def _active(gas: pd.DataFrame) -> pd.DataFrame:
    return rows_where(gas, (num(gas, "lfg_m3_per_h") > 0) | (num(gas, "collection_efficiency") > 0))


def _without_earlier_systems(
    ran: pd.DataFrame, sites: pd.DataFrame, gas: pd.DataFrame, problems: Problems
) -> pd.DataFrame:
    """Drop the past projects of a site that plans a new system, since a site has only one period of collection."""
    is_later = num(gas, "year") >= site_value(gas, sites, "list_year").to_numpy(dtype=float)
    plans = rows_where(gas, (num(gas, "collection_efficiency") > 0) & is_later)
    all_ended = _by_site(ran["end_year"], ran, sites, "max") < num(sites, "list_year")
    rebuilt = (num(sites, "has_collection") == 0) & all_ended & ids_in(sites["site_id"], plans["site_id"])
    message = (
        "The site has no system now, past projects, and a later efficiency in `gas`, so the projects do not date its "
        "collection. To count both periods, give efficiencies in `gas` for both, and 0 for the years between."
    )
    problems.add("warning", "project_at_odds", sites, "has_collection", message, where=rebuilt)
    return rows_where(ran, ~ids_in(ran["site_id"], sites["site_id"][rebuilt]))


def _report_stated_years(sites: pd.DataFrame, problems: Problems) -> None:
    edges = (
        ("collection_start_year", "first_project_year", np.less, "before"),
        ("collection_end_year", "last_project_year", np.greater, "after"),
    )
    for name, shown, is_outside, side in edges:
        outside = is_outside(num(sites, shown), num(sites, name))
        messages = (
            f"A project ran in {year:.0f}, {side} this year. The site's year is used; correct the site or the project."
            for year in num(sites, shown)[outside]
        )
        problems.add("warning", "project_outside_collection", sites, name, messages, where=outside)


def _date_start(sites: pd.DataFrame, ran: pd.DataFrame, active: pd.DataFrame) -> None:
    """The first project dates the start, unless anything shows that gas was collected before it."""
    first_start = _by_site(ran["stated_start"], ran, sites, "min")
    other_evidence = [
        _by_site(active["year"].fillna(site_value(active, sites, "list_year")), active, sites, "min"),
        np.where(num(sites, "has_collection") == 1, num(sites, "list_year"), np.nan),
        num(sites, "first_project_year"),  # earlier if a project with no start had ended by then
        num(sites, "collection_end_year"),
    ]
    collected_before = np.fmin.reduce(other_evidence) < first_start
    fill(sites, "collection_start_year", Sourced(first_start, FROM_FIRST_PROJECT), ~collected_before)


def _date_end(sites: pd.DataFrame, ran: pd.DataFrame, active: pd.DataFrame, problems: Problems) -> None:
    """End the collection of a site that has no system in the list at its last project or reading."""
    last_project, last_end = num(sites, "last_project_year"), _by_site(ran["end_year"], ran, sites, "max")
    data_year = num(sites, "list_year")
    is_shut = (num(sites, "has_collection") == 0) & ~np.isnan(last_project) & ~known(sites, "collection_end_year")
    at_odds = is_shut & (num(sites, "first_project_year") < data_year) & (last_end > data_year)
    messages = (
        f"The value is no, but a project is running in {year:.0f} or later. Correct the value or the project, or add "
        "collection_end_year."
        for year in data_year[at_odds]
    )
    problems.add("warning", "project_at_odds", sites, "has_collection", messages, where=at_odds)

    # A project that started after the date of the list does not contradict the list, and continues.
    is_new = _by_site(ran["stated_start"].where(ran["end_year"] == NO_END), ran, sites, "max") >= data_year
    is_vague = (last_end == NO_END) | (_by_site(ran["latest_year"], ran, sites, "max") > last_end)
    is_vague |= num(sites, "collection_start_year") > last_project
    last_dated = _by_site(active["year"], active, sites, "max")
    last_of_any = _by_site(active["year"].fillna(site_value(active, sites, "list_year")), active, sites, "max")
    last_known = Sourced(np.fmax(last_project, last_of_any), _LAST_KNOWN_YEAR)
    end = last_known.where(is_vague, Sourced(np.fmax(last_project, last_dated), FROM_LAST_PROJECT))
    fits_start = ~(num(sites, "collection_start_year") > end.value)
    fill(sites, "collection_end_year", end, is_shut & ~is_new & fits_start)


def date_collection(sites: pd.DataFrame, projects: pd.DataFrame, gas: pd.DataFrame, problems: Problems) -> None:
    """Fill the years of collection that the projects settle. They outrank the config's defaults.

    Each site also gets the first and the last year in which a project is known to have run, which bound any default
    or assumption.
    """
    if not len(projects):
        return
    ran = _without_earlier_systems(_with_spans(projects, sites), sites, gas, problems)
    # An operational project is known to run at the date of the list, whenever it is planned to end.
    last_known = ran["end_year"].mask(equals(ran, "status", "operational"), np.fmin(ran["end_year"], ran["list_year"]))
    sites["first_project_year"] = _by_site(ran["start_year"], ran, sites, "min")
    sites["last_project_year"] = _by_site(np.fmax(last_known, ran["start_year"]), ran, sites, "max")
    _report_stated_years(sites, problems)
    active = _active(gas)
    _date_start(sites, ran, active)
    _date_end(sites, ran, active, problems)


def _report_doubtful_years(sites: pd.DataFrame, gas_years: pd.DataFrame, problems: Problems) -> None:
    too_early = num(sites, "first_project_year") < num(sites, "open_year")
    messages = (
        f"A project ran in {ran:.0f}, before the site's given or assumed opening in {opened:.0f}. Check open_year."
        for ran, opened in zip(*(num(sites, n)[too_early] for n in ("first_project_year", "open_year")), strict=True)
    )
    problems.add("warning", "project_before_opening", sites, "open_year", messages, where=too_early)

    active, last_project = _active(gas_years), num(sites, "last_project_year")
    unconfirmed = last_project < num(sites, "list_year")
    unconfirmed &= ~(_by_site(active["year"], active, sites, "max") > last_project)
    unconfirmed &= known(sites, "has_collection_origin") & (num(sites, "has_collection") == 1)
    message = (
        "All the site's projects have ended, and it is taken to go on collecting and flaring its gas. "
        "Give has_collection or collection_end_year."
    )
    unconfirmed &= ~known(sites, "collection_end_year")
    problems.add("warning", "collection_outlives_projects", sites, "has_collection", message, where=unconfirmed)


def _flared_years(sites: pd.DataFrame) -> Array:
    """The year that each site's `flared_fraction` describes."""
    last_collecting = np.fmin(num(sites, "list_year"), num(sites, "collection_end_year"))
    return np.where(known(sites, "flared_year"), num(sites, "flared_year"), last_collecting)


def _report_unexplained_use(covered: pd.DataFrame, energy: pd.DataFrame, problems: Problems) -> None:
    year = site_value(energy, covered, "flared_year")
    running = energy[(energy["earliest_year"] <= year) & (year <= energy["latest_year"])]
    states_use = (num(covered, "flared_fraction") < 1) & ~known(covered, "flared_fraction_origin")
    unexplained = states_use & known(covered, "collection_start_year") & ~ids_in(covered["site_id"], running["site_id"])
    messages = (
        f"The value implies gas use, but `projects` has no energy project running in {year:.0f}, so all that "
        "year's gas counts as flared. Add the project, or remove the site's rows from `projects`."
        for year in num(covered, "flared_year")[unexplained]
    )
    problems.add("warning", "use_without_project", covered, "flared_fraction", messages, where=unexplained)


def _methane_t(ran: pd.DataFrame, sites: pd.DataFrame, gas_years: pd.DataFrame, tables: ParameterTables) -> Array:
    """Each project's flow in t CH4/yr, with the methane share and density of its site's meter."""
    metered = rows_where(gas_years, num(gas_years, "ch4_m3_per_h") > 0)
    metered_share = metered["ch4_m3_per_h"] / metered["lfg_m3_per_h"]
    metered_kg = 1000 * metered["ch4_recovered_t"] / metered["running_fraction"]
    metered_density = metered_kg / (metered["ch4_m3_per_h"] * HOURS_PER_YR)

    share = pd.Series(_by_site(metered_share, metered, ran, "mean"), ran.index)
    share = share.fillna(site_value(ran, sites, "methane_fraction"))
    share = share.fillna(tables.get("model_defaults", "any", "methane_fraction", "").value)
    density = column_of(ran, "ch4_density_kg_per_m3")
    density = density.fillna(pd.Series(_by_site(metered_density, metered, ran, "mean"), ran.index))
    density = density.fillna(tables.assumption("meter_ch4_density_kg_per_m3").value)
    return num(ran, "lfg_m3_per_h") * HOURS_PER_YR * (share * density / 1000).to_numpy(dtype=float)


@cache
def _no_projects() -> pd.DataFrame:
    """An empty table. The object is cached, so callers must copy it."""
    return pd.DataFrame({"site_id": pd.Series(dtype=TEXT)})


def energy_use(
    projects: pd.DataFrame, sites: pd.DataFrame, gas_years: pd.DataFrame, tables: ParameterTables, problems: Problems
) -> pd.DataFrame:
    """The shards' table `projects`, once the years of collection are complete.

    It has a row for each project that ran, and one without years for each other site that the input covers. Only an
    energy project has the years of use, from `start_year` to `latest_year`, and `ch4_to_project_t`.
    """
    if not len(projects):
        return _no_projects().copy(deep=False)
    _report_doubtful_years(sites, gas_years, problems)
    covered = sites.assign(flared_year=_flared_years(sites))[ids_in(sites["site_id"], projects["site_id"])]
    ran = _with_spans(projects[ids_in(projects["site_id"], sites["site_id"])], sites)
    ran = ran.assign(ch4_flow_t=_methane_t(ran, sites, gas_years, tables))
    uses_gas = equals(ran, "use", "energy")
    _report_unexplained_use(covered, ran[uses_gas], problems)

    years = ["start_year", "end_year", "earliest_year", "latest_year"]
    of_use = ran[years].assign(ch4_to_project_t=ran["ch4_flow_t"])[uses_gas]
    flows = ran[["site_id", "ch4_flow_t"]].assign(
        flow_start_year=ran["start_year"],
        flow_end_year=ran["end_year"],
        flow_year=ran["list_year"].clip(ran["start_year"], ran["end_year"]),
    )
    rows = covered[["site_id", "flared_year"]].merge(flows.join(of_use), how="left")
    # Sorted so that the sums do not depend on the order of the rows, to the last bit.
    return rows.sort_values(["site_id", *years, "ch4_flow_t", "flow_start_year", "flow_end_year"], ignore_index=True)
