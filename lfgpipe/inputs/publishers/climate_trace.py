"""Climate TRACE's download of solid waste disposal sources: a row for each site, period and gas."""

import re
from collections.abc import Callable

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, ids_in
from lfgpipe.core.columns import INPUTS, SITES, TONNAGE, Column, number
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.checks.repeats import merge_repeats
from lfgpipe.inputs.publishers.layout import PLACE, Frames, Layout, Sheet, Sources, from_column
from lfgpipe.inputs.publishers.trace_activity import stock_sites

_DAYS_PER_MONTH = 365.25 / 12
_SITE_TYPES = {
    spelling + plural: site_type
    for name, site_type in {
        "Sanitary Landfill": "managed",
        "Controlled Dumpsite": "unmanaged",
        "Dumpsite": "unmanaged",
    }.items()
    for spelling in (name, name.replace(" ", "_"), name.replace(" ", "-"))
    for plural in ("", "s")
}
# Column → its header in schemas 4 and 5.0, and a pattern for the plain text of its `otherN_def`.
_OTHER_COLUMNS = {
    "status": ("other6", r"(operating|operational|site|facility|landfill)?status"),
    "has_collection": (
        "other7",
        r"(has|present)?(landfill)?(gascollection|gascapture|lfgcollection|gccs)(system)?(present|inplace)?",
    ),
}


def _defines(name: str, definition: str) -> bool:
    return bool(re.fullmatch(_OTHER_COLUMNS[name][1], plain(definition)))


def _find_columns(distinct: Callable[[str], list[str]]) -> Sources:
    """The `otherN` columns by their definitions. A position counts only where the file does not define it."""
    definitions = {f"other{n}": distinct(f"other{n}_def") for n in range(1, 21)}
    sources = {}
    for name, (usual, _) in _OTHER_COLUMNS.items():
        defined = [header for header, texts in definitions.items() if any(_defines(name, text) for text in texts)]
        header = defined[0] if defined else usual
        sources[f"{name}_def"] = from_column(f"{header}_def")
        if defined or not definitions[usual]:
            sources[name] = from_column(header, Shutdown="no" if name == "has_collection" else "closed")
    return sources


def _check_definitions(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> pd.DataFrame:
    """Report `otherN` columns that were read by position, and drop values that a row defines otherwise."""
    for name, (usual, _) in _OTHER_COLUMNS.items():
        if name not in rows:
            if f"{name}_def" in rows:
                message = (
                    f"This does not define {usual} as {name}, and no other column is so defined. "
                    f"If a column holds it, map that as `read.sites.columns.{name}`."
                )
                problems.note("warning", "column_not_read", sheet.file, message, column=f"{name}_def")
            continue
        definitions = column_of(rows, f"{name}_def").astype(TEXT)
        if name not in sheet.mapped and definitions.isna().all() and rows[name].notna().any():
            message = f"The file does not define this column, so it was read as {name}, as in the schema."
            problems.note("info", "column_by_position", sheet.file, message, column=name)
        if name not in sheet.mapped:
            foreign = definitions.isin([text for text in definitions.dropna().unique() if not _defines(name, text)])
            message = f"defines its column as something else in this row, so {name} was not read from it."
            problems.add(
                "warning", "column_redefined", rows[foreign].drop_duplicates("site_id"), f"{name}_def", message
            )
            rows = rows.assign(**{name: rows[name].mask(foreign)})
    return rows


def _dated(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Add `start` as a date, its `year`, and the period's `months`. All are unknown for a faulty period."""
    start, end = (pd.to_datetime(rows[edge].str[:10], errors="coerce", format="ISO8601") for edge in ("start", "end"))
    end = end.mask(rows["end"].str.fullmatch(r"\d{4}\D\d\d?", na=False), end + pd.offsets.MonthEnd(0))
    # Counted in days, so that a period may end on its last day or on the first of the next.
    months = ((end - start).dt.days / _DAYS_PER_MONTH).round()
    for column, faulty, message in (
        ("start", start.isna(), "is not a date of the form 2021-01-31. Use the file as downloaded."),
        ("end", start.notna() & end.isna(), "is not a date of the form 2021-01-31. Use the file as downloaded."),
        ("end", months < 1, "is not a month or more after the start. Use the file as downloaded."),
    ):
        problems.add("error", "not_a_date", rows[faulty].drop_duplicates(["site_id", column]), column, message)
    start = start.where(months >= 1)
    return rows.assign(start=start, year=start.dt.year.astype(float), months=months.where(months >= 1))


def _check_sector_and_units(rows: pd.DataFrame, problems: Problems) -> None:
    if "subsector" in rows:
        other = rows["subsector"].notna() & (rows["subsector"].str.lower() != "solid-waste-disposal")
        message = "is not a solid waste disposal site. Download that subsector alone."
        problems.add("error", "wrong_sector", rows[other].drop_duplicates("site_id"), "subsector", message)
    units = rows["activity_units"].fillna("t").str.lower()
    tonnes = units.str.match(r"t\b|tonnes") & ~units.str.contains("short")
    for pattern, months in ((r"yr|year|annu", 12), (r"month", 1), (r"day|daily|week|/\s*d\b", 0)):
        tonnes &= ~(units.str.contains(pattern) & rows["months"].notna() & (rows["months"] != months))
    message = "is not tonnes in the row's period. Set `read.sites.layout: native` and map the file by hand."
    problems.add("error", "unknown_unit", rows[~tonnes].drop_duplicates("site_id"), "activity_units", message)


def _latest_values(rows: pd.DataFrame, name: str, problems: Problems) -> pd.Series:
    """Each site's value in the latest period that has one. It is unknown if that period's rows disagree."""
    given = rows[rows[name].notna() & rows["start"].notna()].sort_values("start", kind="stable")
    latest = given[given["start"] == given.groupby("site_id")["start"].transform("max")].groupby("site_id")[name]
    values = latest.first().where(latest.nunique() == 1)
    differing = given[given[name] != values.reindex(given["site_id"]).set_axis(given.index)].drop_duplicates("site_id")
    messages = (
        f"The site's rows differ in {name}, "
        + ("even in its latest period, so it is unknown." if pd.isna(value) else "and the latest period's was taken.")
        for value in values.reindex(differing["site_id"])
    )
    problems.add("warning", "rows_differ", differing, name, messages)
    return values


def _collection_years(rows: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Date a collection system that starts or stops within the file, so that none is assumed in other years."""
    first_yes, last_yes = (
        rows[rows["has_collection"] == 1].groupby("site_id")["year"].agg(how).reindex(sites.index)
        for how in ("min", "max")
    )
    last_no = rows[rows["has_collection"] == 0].groupby("site_id")["start"].max()
    after_last_no = rows["start"] > last_no.reindex(rows["site_id"]).set_axis(rows.index)
    began = rows[after_last_no & (rows["has_collection"] == 1)].groupby("site_id")["year"].min().reindex(sites.index)
    ended = sites["has_collection"] == 0
    years = {"collection_start_year": began.mask(ended, first_yes), "collection_end_year": last_yes.where(ended)}
    return sites.assign(
        **{name: column_of(sites, name).fillna(year) for name, year in years.items() if year.notna().any()}
    )


def _sites(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """A row for each site, with the layout's columns and any that the config maps."""
    if "area_ha" not in rows and "capacity_m2" in rows:
        units = column_of(rows, "capacity_units").astype(TEXT).str.lower()
        is_area = units.isin(["m2", "m²", "m^2"]) & (rows["capacity_m2"] > 0)
        rows = rows.assign(area_ha=rows["capacity_m2"].where(is_area) / 1e4)
    names = [name for name in SITES if name in rows and name != "site_id"]
    sites = rows.drop_duplicates("site_id")[PLACE].set_index("site_id")
    sites = sites.join(rows.groupby("site_id")[names].first())
    for name in ("site_type", "status", "has_collection"):
        if name in rows:
            sites[name] = _latest_values(rows, name, problems)
    if "has_collection" in rows:
        sites = _collection_years(rows, sites)
    return sites.reset_index()


def _yearly_waste(periods: pd.DataFrame, closed_ids: pd.Series, problems: Problems) -> pd.DataFrame:
    waste = periods.groupby(["site_id", "year"], as_index=False).agg(
        file=("file", "first"), row=("row", "first"), waste_t=("waste_t", "sum"), months=("months", "sum")
    )
    # A closed site takes nothing in the months after its last row.
    last_of_several = waste.duplicated("site_id") & ~waste.duplicated("site_id", keep="last")
    closing = last_of_several & ids_in(waste["site_id"], closed_ids) & (waste["months"] < 12)
    months = waste.pop("months").mask(closing, 12)
    problems.add("info", "part_year", waste[months < 12], "waste_t", "Part of a year was scaled to a whole.")
    return waste.assign(waste_t=waste["waste_t"] * (12 / months))


def _with_flows(sites: pd.DataFrame, periods: pd.DataFrame, problems: Problems) -> Frames:
    """The periods as yearly records."""
    closed_ids = sites.loc[column_of(sites, "status") == "closed", "site_id"]
    waste = _yearly_waste(periods, closed_ids, problems)
    last = periods.drop_duplicates("site_id", keep="last")
    message = (
        "The site is closed, but has waste in its last period. The waste was kept, and none is counted after that "
        "year. If it closed earlier, the result is too high."
    )
    still_filled = ids_in(last["site_id"], closed_ids) & (last["waste_t"] > 0)
    problems.add("warning", "closed_with_waste", last[still_filled], "status", message)
    filled = waste[waste["waste_t"] > 0]
    message = "The activity is 0 throughout, so the site emits nothing here. Give its earlier waste in `waste`."
    problems.add("warning", "no_activity", last[~ids_in(last["site_id"], filled["site_id"])], "waste_t", message)

    # The series starts when the download does, not when the site opened, so its last waste also stands as a rate.
    rates = pd.concat([waste, filled]).drop_duplicates("site_id", keep="last").set_index("site_id")
    for name, column in (("annual_waste_t", "waste_t"), ("annual_waste_year", "year")):
        sites = sites.assign(**{name: sites["site_id"].map(rates[column]).fillna(column_of(sites, name))})
    return {"sites": sites, "waste": waste}


def _with_stocks(sites: pd.DataFrame, periods: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Each site's last figure that ends a year, else its last, as waste in place."""
    ends_year = periods["start"].dt.month + periods["months"] - 1 == 12
    stocks = pd.concat([periods, periods[ends_year]]).drop_duplicates("site_id", keep="last")
    message = (
        "This one period's activity was read as all the waste in place. The result is too low if Climate TRACE "
        "counts only its biodegradable part, or shares it among the months. Compare it with a site that you know."
    )
    problems.add("warning", "activity_read_as_stock", stocks, "waste_t", message)
    for name, column in (("waste_in_place_t", "waste_t"), ("waste_in_place_year", "year")):
        values = sites["site_id"].map(stocks.set_index("site_id")[column])
        sites = sites.assign(**{name: values.fillna(column_of(sites, name))})
    return sites


def _finish(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    rows = _dated(_check_definitions(rows, sheet, problems), problems)
    _check_sector_and_units(rows, problems)
    # Mapping one of these to the activity says what the activity is; its values come from the periods.
    declared = [
        name for name in TONNAGE if name in sheet.headers and sheet.headers[name] == sheet.headers.get("waste_t")
    ]
    sites = _sites(rows.drop(columns=declared), problems)

    rows = rows.dropna(subset=["site_id", "start"])
    # The rows of one period, one for each gas, all have the same waste.
    periods = merge_repeats(rows[[*PLACE, "start", "year", "months", "waste_t"]], ["site_id", "start"], problems)
    periods = periods.dropna(subset="waste_t").sort_values("start", kind="stable")
    is_stock = ids_in(periods["site_id"], stock_sites(rows, sites, sheet, problems))
    if is_stock.any():
        sites = _with_stocks(sites, periods[is_stock], problems)
    message = "Climate TRACE estimates most tonnages by a model. Compare the total with national statistics."
    problems.note("warning", "modelled_tonnage", sheet.file, message, column="waste_t")
    return _with_flows(sites, periods[~is_stock], problems)


_TEXTS = {
    "subsector": "subsector",
    "start": "start_time",
    "end": "end_time",
    "gas": "gas",
    "activity_units": "activity_units",
    "capacity_units": "capacity_units",
    "emission_factor_units": "emissions_factor_units",
}
_NUMBERS = {"emissions_t": "emissions_quantity", "emission_factor": "emissions_factor", "capacity_m2": "capacity"}

CLIMATE_TRACE = Layout(
    "climate_trace",
    "sites",
    ("source_id", "iso3_country", "start_time", "end_time", "activity", "activity_units"),
    {
        "site_id": from_column("source_id"),
        "name": from_column("source_name"),
        "site_type": from_column("source_type", None, **_SITE_TYPES),
        "country": from_column("iso3_country"),
        "latitude": from_column("lat"),
        "longitude": from_column("lon"),
        "waste_t": from_column("activity"),
    }
    | {name: from_column(header) for name, header in (_TEXTS | _NUMBERS).items()},
    _finish,
    {name: Column(name, "text", "") for name in (*_TEXTS, "status_def", "has_collection_def")}
    | {name: number(name, "") for name in _NUMBERS}
    | {"waste_t": INPUTS["waste"]["waste_t"]},
    optional=(*_OTHER_COLUMNS, *_NUMBERS),
    find_columns=_find_columns,
)
