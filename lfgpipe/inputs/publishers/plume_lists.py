"""Published files of measured emissions: two lists of plumes, and the tables of two studies of US landfills.

A row that is not methane from solid waste gets the reason in `passed_over`.
"""

import pandas as pd

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of
from lfgpipe.core.columns import Column, by_name, number
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs.publishers.layout import Frames, Layout, Sheet, from_column

TABLE = "observed_emissions"
TROPOMI_PIXEL_KM = 7
SURVEY_YEARS = 2016, 2022  # of the flights behind the table of site means, which names none
# Carbon Mapper's code of an instrument → the source. Its aircraft carry like spectrometers, so they are one.
_INSTRUMENTS = {"ang": "aircraft", "av3": "aircraft", "gao": "aircraft", "emi": "EMIT", "tan": "Tanager"}
_SCENE = r"^(\w{3,7}\d{8}t\d{6}\w*)-\w+$"
_MARS_COUNTRIES = {"Ivory Coast": "CIV", "Palestine": "PSE", "Russia": "RUS", "Iran": "IRN", "Syria": "SYR"}
_TEXTS = by_name(*(Column(name, "text", name) for name in ("sector", "gas", "instrument")))
_USA = ColumnMap(value="USA")


def _text(rows: pd.DataFrame, name: str) -> pd.Series:
    return column_of(rows, name).astype(TEXT).fillna("")


def _passed_over(rows: pd.DataFrame, is_waste: pd.Series) -> pd.Series:
    reasons = pd.Series("of other sectors", rows.index, dtype=TEXT).mask(is_waste)
    return reasons.mask(rows["sector"].isna(), "with no sector")


def _named(rows: pd.DataFrame, sheet: Sheet, source: str | pd.Series) -> Frames:
    return {TABLE: rows if "source" in sheet.mapped else rows.assign(source=source)}


def _finish_carbon_mapper(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    reasons = _passed_over(rows, _text(rows, "sector").str.contains(r"solid waste|\b6A\b", case=False))
    reasons = reasons.mask(_text(rows, "gas").str.upper() != "CH4", "of another gas")
    # A plume's id names its instrument and its scene, and survives a spreadsheet that cuts the time short.
    scene = _text(rows, "plume_id").str.extract(_SCENE, expand=False)
    rows = rows if "overpass" in sheet.mapped else rows.assign(overpass=scene)
    code = _text(rows, "instrument").replace("", None).fillna(scene.str[:3]).fillna("")
    instrument = code.str.lower().map(_INSTRUMENTS).astype(TEXT).fillna(code)
    return _named(rows.assign(passed_over=reasons), sheet, ("Carbon Mapper " + instrument).str.strip())


def _finish_mars(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    reasons = _passed_over(rows, _text(rows, "sector").map(plain) == "waste")
    satellite = _text(rows, "instrument").str.replace(r" [-–] .*", "", regex=True)  # without its agency
    pixel_km = pd.Series(float(TROPOMI_PIXEL_KM), rows.index).where(satellite.str.contains("TROPOMI|5P", case=False))
    return _named(rows.assign(passed_over=reasons, pixel_km=pixel_km), sheet, ("UNEP MARS " + satellite).str.strip())


def _finish_survey_days(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    return _named(rows, sheet, "Aircraft, days with a plume")


def _finish_survey_means(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    if "year" not in sheet.mapped:
        message = (
            "The file has no date, so its means are taken to be of {} to {}, the years of the published survey. "
            "For others, give `year` and `end_year` a `value` under `read.observed_emissions.columns`."
        )
        problems.note("warning", "observed_years_assumed", sheet.file, message.format(*SURVEY_YEARS))
    elif "end_year" not in sheet.mapped:
        rows = rows.drop(columns="end_year")
    return _named(rows, sheet, "Aircraft, all days flown")


def _finish_inversion(rows: pd.DataFrame, sheet: Sheet, problems: Problems) -> Frames:
    """`post_min` and `post_max` are the distances from the mean to the lowest and the highest of eight inversions."""
    half_range = (rows["to_lowest"] + rows["to_highest"]) / 2
    return _named(rows.assign(ch4_uncertainty_kg_per_h=half_range), sheet, "TROPOMI inversion")


CARBON_MAPPER = Layout(
    "carbon_mapper",
    TABLE,
    ("plume_latitude", "plume_longitude", "datetime", "ipcc_sector", "gas", "emission_auto"),
    {
        "plume_id": from_column("plume_id"),
        "latitude": from_column("plume_latitude"),
        "longitude": from_column("plume_longitude"),
        "date": from_column("datetime"),
        "ch4_kg_per_h": from_column("emission_auto"),
        "ch4_uncertainty_kg_per_h": from_column("emission_uncertainty_auto"),
        "sector": from_column("ipcc_sector"),
        "gas": from_column("gas"),
        "instrument": from_column("instrument"),
    },
    _finish_carbon_mapper,
    _TEXTS,
    optional=("instrument",),
)
UNEP_MARS = Layout(
    "unep_mars",
    TABLE,
    ("id_plume", "satellite", "tile_date", "lat", "lon", "sector", "ch4_fluxrate"),
    {
        "plume_id": from_column("id_plume"),
        "latitude": from_column("lat"),
        "longitude": from_column("lon"),
        "country": ColumnMap(column="country", values=dict(_MARS_COUNTRIES)),
        "date": from_column("tile_date"),
        "ch4_kg_per_h": from_column("ch4_fluxrate"),
        "ch4_uncertainty_kg_per_h": from_column("ch4_fluxrate_std"),
        "sector": from_column("sector"),
        "instrument": from_column("satellite"),
    },
    _finish_mars,
    _TEXTS,
    optional=("country",),
)
_DAY_RATE = "Average Landfill Point Source Emission (kg/h)"
SURVEY_DAYS = Layout(
    "aircraft_days",
    TABLE,
    ("GHGRP ID", "Observation Date", _DAY_RATE),
    {
        "reporting_id": from_column("GHGRP ID"),
        "country": _USA,
        "date": from_column("Observation Date"),
        "ch4_kg_per_h": from_column(_DAY_RATE),
        "ch4_uncertainty_kg_per_h": from_column("Average Landfill Point Source Emission Uncertainty (kg/h)"),
    },
    _finish_survey_days,
)
_MEAN_RATE = "Average Emission Rate over all overpasses (kg/h)"
SURVEY_MEANS = Layout(
    "aircraft_sites",
    TABLE,
    ("GHGRP ID", _MEAN_RATE, "Number of days landfill was flown"),
    {
        "reporting_id": from_column("GHGRP ID"),
        "country": _USA,
        "year": ColumnMap(value=str(SURVEY_YEARS[0])),
        "end_year": ColumnMap(value=str(SURVEY_YEARS[1])),
        "ch4_kg_per_h": from_column(_MEAN_RATE),
        "ch4_uncertainty_kg_per_h": from_column("Average Uncertainty Rate over all overpasses (kg/h)"),
    },
    _finish_survey_means,
)
INVERSION = Layout(
    "tropomi_inversion",
    TABLE,
    ("id", "ghgrp", "post_mean", "post_min", "post_max", "year"),
    {
        "reporting_id": from_column("id"),  # `ghgrp` is what the site reported
        "country": _USA,
        "year": from_column("year"),
        "ch4_kg_per_h": from_column("post_mean", "Gg/yr"),
        "to_lowest": from_column("post_min", "Gg/yr"),
        "to_highest": from_column("post_max", "Gg/yr"),
    },
    _finish_inversion,
    by_name(*(number(name, name, dimension="emission") for name in ("to_lowest", "to_highest"))),
)
OBSERVED = (CARBON_MAPPER, UNEP_MARS, SURVEY_DAYS, SURVEY_MEANS, INVERSION)
