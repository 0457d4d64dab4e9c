"""Is Climate TRACE's `activity` the waste that a site takes (a flow), or the waste that it holds (a stock)?

The schemas up to version 5.0 define a flow. The method of 2026 divides methane by waste in place, which implies a
stock. A stock that is run as a monthly flow gives over a hundred times too much gas.
"""

import pandas as pd

from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import TONNAGE
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.publishers.layout import Sheet

# All these limits are our assumptions. Türkiye's download for 2021 and 2022 has ratios of 0.044 to 0.081.
# Of 1,113 US landfills with a rate in LMOP 2024-09 and a report for 2022, 110 are doubtful, with 16% of the tonnage.
# With their waste in place as the activity, 1,113 of 1,122 are.
# In t CH4 per t of activity, a flow gives about 0.05, and a stock 0.0014 in yearly rows and 0.00012 in monthly ones.
DOUBTFUL_RATIO = 0.008
DOUBTFUL_RATIO_WITH_COLLECTION = 0.002
STOCK_RATIO = 0.0015
# Some true flows have a doubtful ratio, but they do not hold this much of a file's tonnage.
STOCK_SHARE = 1 / 3
# For sites with no methane figure
LARGEST_FLOW_T_PER_YR = 5e6
LARGEST_FLOW_T_PER_M2_YR = 50

_STOCK_WORDS = r"in[\W_]*place|\bwip\b|stock|cumulat"
_AS_STOCK, _AS_FLOW = "`read.sites.columns.waste_in_place_t: activity`", "`read.sites.columns.annual_waste_t: activity`"


def _methane_per_tonne(rows: pd.DataFrame, sheet: Sheet) -> pd.Series:
    """Methane per tonne of activity, from each row's methane, CO2e or emission factor. NaN for zero."""
    gas = column_of(rows, "gas").astype(TEXT).str.lower()
    weights = {"ch4": 1, "co2e_100yr": sheet.gwps["AR6"], "co2e_20yr": sheet.gwps["AR6_20"]}
    weight = gas.fillna("ch4").map(weights).astype(float)
    ratio = column_of(rows, "emissions_t") / weight / rows["waste_t"]
    ratio = ratio.where(ratio > 0, column_of(rows, "emission_factor") / weight)
    return ratio.where((ratio > 0) & (rows["waste_t"] > 0))


def _site_years(rows: pd.DataFrame, sites: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """The evidence on each site and year with waste: is it `doubtful` as a flow, or `certain` to be a stock?"""
    rows = rows.assign(ratio=_methane_per_tonne(rows, sheet), rate_t=rows["waste_t"] * 12 / rows["months"])
    groups = rows[rows["waste_t"] > 0].groupby(["site_id", "year"], as_index=False)
    years = groups.agg(
        file=("file", "first"), row=("row", "first"), ratio=("ratio", "median"), rate_t=("rate_t", "mean")
    )
    facts = sites.set_index("site_id").reindex(years["site_id"]).set_axis(years.index)
    collects = (column_of(facts, "has_collection") == 1) | column_of(facts, "collection_start_year").notna()
    per_m2 = years["rate_t"] / (column_of(facts, "area_ha") * 1e4)
    too_large = years["ratio"].isna() & (
        (years["rate_t"] > LARGEST_FLOW_T_PER_YR) | (per_m2 > LARGEST_FLOW_T_PER_M2_YR)
    )
    low = (years["ratio"] < DOUBTFUL_RATIO_WITH_COLLECTION) | (~collects & (years["ratio"] < DOUBTFUL_RATIO))
    very_low = ~collects & (years["ratio"] < STOCK_RATIO)
    reasons = [
        f"As a flow it is {rate_t:,.0f} t a year, too much for one landfill or for this one's area."
        if pd.isna(ratio)
        else f"The file's own methane is {ratio:.2g} t per tonne of it, where waste taken gives about 0.05."
        for ratio, rate_t in zip(years["ratio"], years["rate_t"], strict=True)
    ]
    return years.assign(doubtful=low | too_large, certain=very_low | too_large, reason=reasons, column="waste_t")


def _named_stocks(rows: pd.DataFrame) -> pd.DataFrame:
    """The first row of each site whose units indicate a stock."""
    parts = []
    for column in ("activity_units", "emission_factor_units"):
        units = column_of(rows, column).astype(TEXT)
        named = rows[units.str.contains(_STOCK_WORDS, case=False, na=False)].drop_duplicates("site_id")
        reasons = [f"The units are '{text[:60]}'." for text in units[named.index]]
        parts.append(named[["site_id", "file", "row"]].assign(column=column, reason=reasons))
    return pd.concat(parts).drop_duplicates("site_id")


def _refusal(stocks: pd.DataFrame, site_count: int, sheet: Sheet) -> InputError:
    first = stocks.iloc[0]
    ids = ", ".join(stocks["site_id"].head(10)) + (", …" if len(stocks) > 10 else "")
    return InputError(
        f"{sheet.file}, row {first['row']}, column '{sheet.headers[first['column']]}', site '{first['site_id']}': "
        f"the activity seems to be waste in place, not waste taken. {first['reason']} "
        f"It seems so at {len(stocks):,} of {site_count:,} sites ({ids}). Say which it is: set {_AS_STOCK} if it is "
        f"waste in place at all sites, {_AS_FLOW} if it is waste taken at all sites, or both to read only those "
        "sites as waste in place."
    )


def _report_unchecked(
    years: pd.DataFrame, suspects: pd.DataFrame, site_count: int, sheet: Sheet, problems: Problems
) -> None:
    unchecked = years.drop_duplicates("site_id", keep="last")
    unchecked = unchecked[unchecked["ratio"].isna() & ~unchecked["site_id"].isin(suspects["site_id"])]
    if len(unchecked):
        message = (
            f"{len(unchecked):,} of {site_count:,} sites have no methane figure to check their latest activity by, "
            f"and it was read as waste taken. If it is waste in place, the results are far too high: set {_AS_STOCK}. "
            f"If not, confirm it with {_AS_FLOW}."
        )
        problems.note("warning", "activity_unchecked", sheet.file, message, unchecked["row"].iloc[0], "waste_t")


def stock_sites(rows: pd.DataFrame, sites: pd.DataFrame, sheet: Sheet, problems: Problems) -> pd.Series:
    """The ids of the sites whose activity is to be read as waste in place.

    Only the config can select this. Otherwise a file that seems to hold a stock raises InputError.
    """
    from_activity = {name for name, header in sheet.headers.items() if plain(header) == "activity"}
    if "waste_t" not in from_activity:
        return sites["site_id"].head(0)  # the config takes the waste from another column
    if converted := sorted(from_activity & sheet.converted & set(TONNAGE)):
        raise InputError(
            f"{sheet.file}, column '{sheet.headers['waste_t']}': `read.sites.columns.{converted[0]}` only says what "
            "the activity is, and takes no unit. Give the unit as `read.sites.columns.waste_t.unit`."
        )
    as_stock, as_flow = "waste_in_place_t" in from_activity, "annual_waste_t" in from_activity
    years = _site_years(rows, sites, sheet)
    # The latest year decides, because a new site makes little methane in its first years.
    latest = years[years["ratio"].notna() | years["certain"]].drop_duplicates("site_id", keep="last")
    named, doubtful = _named_stocks(rows), latest[latest["doubtful"]]
    suspects = pd.concat([named, doubtful.sort_values("certain", ascending=False, kind="stable")])
    suspects = suspects.drop_duplicates("site_id")

    if as_stock and not as_flow:
        flows = latest[~latest["site_id"].isin(suspects["site_id"])]
        message = "Its methane fits waste taken, but the config has it read as waste in place. Check which it is."
        problems.add("warning", "activity_may_be_flow", flows, "waste_t", message)
        return sites["site_id"]
    widespread = doubtful["rate_t"].sum() > STOCK_SHARE * latest["rate_t"].sum()
    if not as_flow and (len(named) or doubtful["certain"].any() or widespread):
        raise _refusal(suspects, len(sites), sheet)

    stocks = suspects["site_id"] if as_stock else suspects["site_id"].head(0)
    warned = pd.concat([suspects, years[years["doubtful"]]]).drop_duplicates("site_id")
    warned = warned[~warned["site_id"].isin(stocks)]
    messages = (f"This was read as waste taken, but may be waste in place. {reason}" for reason in warned["reason"])
    problems.add("warning", "activity_may_be_stock", warned, "waste_t", messages)
    if not as_flow:
        _report_unchecked(years, suspects, len(sites), sheet, problems)
    return stocks
