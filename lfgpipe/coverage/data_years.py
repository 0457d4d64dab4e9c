"""The year that undated figures are taken to be from, and the year that the summary is for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import any_known, column_of, distinct, ids_in, known, num, positions_in
from lfgpipe.core.columns import ESTIMATED, MEASURED, TONNAGE
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.coverage.national import series
from lfgpipe.inputs.national.series_factors import given_t
from lfgpipe.sites.filling import to_frame


def _series_records(national: pd.DataFrame) -> pd.Series:
    """Each row's year, under its country, and 0 unless the row has a tonnage of the country's own."""
    rows = to_frame(national)
    return pd.Series(rows.num("year") * (~np.isnan(given_t(rows)) & ~series.is_default(rows)), rows.text("country"))


def _may_be_forecast(national: pd.DataFrame, settings: SiteSettings) -> Array:
    """The mask of the tonnages after `last_resort_data_year` whose basis does not say that they are of the past."""
    is_late = _series_records(national).to_numpy() > settings.tables.assumption("last_resort_data_year").value
    return np.asarray(is_late & ~column_of(national, "basis").isin([MEASURED, ESTIMATED]).to_numpy())


def _latest_years(inputs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """For each country, the latest year of a tonnage, of a reading and of a yearly record; 0 for none.

    The records are those of the listed sites, or those of the national series in a country that has no listed site.
    """
    sites, gas, waste, national = (inputs[name] for name in ("sites", "gas", "waste", "national_waste"))
    country, codes = distinct(sites, "country")

    def by_country(rows: pd.DataFrame, years: Array) -> Array:
        site = np.arange(len(sites)) if rows is sites else positions_in(rows, sites)
        latest = np.zeros(len(codes))
        np.fmax.at(latest, country[site[site >= 0]], years[site >= 0])
        return latest

    dates = (
        by_country(rows, np.fmax(num(rows, "waste_in_place_year"), num(rows, "annual_waste_year")))
        for rows in (sites, inputs["cells"])
    )
    latest = {
        "tonnage": np.maximum(*dates),
        "reading": by_country(gas, num(gas, "year") * known(gas, "lfg_m3_per_h")),
        "record": by_country(waste, num(waste, "year") * (num(waste, "waste_t") > 0)),
    }
    of_series = _series_records(national).groupby(level=0).max().drop(codes, errors="ignore")
    found = pd.DataFrame(latest, codes).reindex([*codes, *of_series.index], fill_value=0.0)
    found.loc[of_series.index, "record"] = of_series
    return found


def find_data_years(
    inputs: dict[str, pd.DataFrame], settings: SiteSettings, tables: ParameterTables, problems: Problems
) -> tuple[dict[str, int], int]:
    """The year of undated figures in each country, and that of the whole run. Neither reads the clock."""
    sites, cells, latest = inputs["sites"], inputs["cells"], _latest_years(inputs)
    last_resort = tables.assumption("last_resort_data_year").value

    def data_year(tonnage: float, reading: float, record: float) -> int:
        return int(settings.data_year or tonnage or reading or settings.report_year or record or last_resort)

    undated = latest.index[(latest["tonnage"] == 0) & (latest["reading"] == 0)]
    if settings.report_year and not settings.data_year and len(undated):
        has_tonnage = any_known(sites, TONNAGE) | ids_in(sites["site_id"], cells["site_id"][any_known(cells, TONNAGE)])
        if len(dated_so := sites[has_tonnage & sites["country"].isin(undated)]):
            place = f" in {', '.join(sorted(dated_so['country'].unique()))}" if len(latest) > 1 else ""
            message = (
                f"No tonnage{place} has a year, so the list is taken to be from report_year, {settings.report_year}. "
                "Set `data_year`, or another report year will move the whole series."
            )
            problems.note("warning", "dated_by_report_year", dated_so["file"].iloc[0], message)
    of_run = latest.loc[sites["country"].unique()] if len(sites) else latest
    return {code: data_year(*row) for code, *row in latest.itertuples()}, data_year(*of_run.max().fillna(0))


def find_report_year(national: pd.DataFrame, data_year: int, settings: SiteSettings, problems: Problems) -> int:
    """The config's report year, or else the year of the data. A list does not hold it before a series' last record.

    A series' rows that may be forecasts do not move the year of a list.
    """
    is_doubtful = _may_be_forecast(national, settings)
    for _, rows in national[is_doubtful].groupby("file") if is_doubtful.any() else ():
        message = (
            f"The waste up to {rows['year'].max():.0f} counts as on record ({some_rows(rows['row'])}). If it is a "
            "forecast, write `projected` in a column `basis`. If not, write `measured` or `estimated`."
        )
        problems.add("warning", "may_be_forecast", rows.head(1), "year", message)
    recorded = _series_records(national)[~is_doubtful]
    latest = data_year if settings.data_year else recorded.to_numpy().max(initial=data_year)
    return int(settings.report_year or np.clip(latest, *settings.years))


def last_inventory_year(inputs: dict[str, pd.DataFrame], settings: SiteSettings) -> int:
    """The last year that projected rows leave as it is: the year of the data, or of the series' last tonnage.

    The config's report year counts too, unless it may lie in the future or a projected row reaches back to it.
    """
    last_resort = settings.tables.assumption("last_resort_data_year").value
    _, data_year = find_data_years(inputs, replace(settings, report_year=None), settings.tables, Problems())
    asked = settings.report_year or 0
    is_past = asked <= last_resort and asked < inputs["projected_series"]["year"].min()
    return int(max(data_year, asked * is_past, *_series_records(inputs["national_waste"])))
