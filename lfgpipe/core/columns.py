"""The registry of input columns. It drives the checks, cells, stand-ins, templates, database and reference."""

from dataclasses import dataclass
from typing import Any, Literal, TypeVar

FIRST_YEAR, LAST_YEAR = 1800, 2200
UNKNOWN_COUNTRY = "UNK"
BASELINE = "baseline"
REMAINDER_PREFIX = "remainder:"

ZONES = ("temperate_dry", "temperate_wet", "tropical_dry", "tropical_wet")
# site type → the IPCC's category. A dump of the type `unmanaged` is deep or shallow if its depth is known.
CATEGORIES = {
    "managed": "managed_anaerobic",
    "semi_aerobic": "managed_semi_aerobic",
    "semi_aerobic_poor": "managed_semi_aerobic_poor",
    "active_aeration": "managed_active_aeration",
    "active_aeration_poor": "managed_active_aeration_poor",
    "unmanaged": "unmanaged",
    "unmanaged_deep": "unmanaged_deep",
    "unmanaged_shallow": "unmanaged_shallow",
    "unknown": "uncategorised",
}
SITE_TYPES = tuple(CATEGORIES)
# site type → the column of a national series that holds its share of the landfilled waste
TYPE_SHARES = {name: f"{'uncategorised' if name == 'unknown' else name}_fraction" for name in SITE_TYPES}
DUMPS = ("unmanaged", "unmanaged_deep", "unmanaged_shallow")
FROM_BEST_MANAGED = tuple(sorted(SITE_TYPES, key=lambda name: name in DUMPS))
SHALLOW_BELOW_M = 5
DEEP_FROM_M = 10  # the question `deep` of the Philippines manual
RAN = ("operational", "shut_down")  # the statuses of the projects that count
BRACKETS = ("I", "II", "III", "IV", "V")
WASTE_CATEGORIES = (
    "household", "commercial", "coarse_household", "sludge_compost", "street_cleansing", "shredder",
    "construction", "contaminated_soil",
)  # fmt: skip
COMPONENTS = (
    "food", "garden", "paper", "cardboard", "wood", "textiles", "nappies", "rubber", "toilet_paper",
    "other_organics", "sludge", "industrial",
)  # fmt: skip
# The waste of a stream other than the first is, unless it has a composition, all of the component of its name.
STREAMS = ("municipal", "industrial", "sludge")
FRACTIONS = tuple(f"{component}_fraction" for component in COMPONENTS)
COVERS = ("final_cover_fraction", "intermediate_cover_fraction", "daily_cover_fraction")
# Printed shares are rounded, so their sum may pass 100% by this much.
ROUNDING = 0.005
# Coordinates this close may be of one landfill. It is our own threshold, about 2 km.
SAME_PLACE_DEG = 0.02

# The bound of a number that has no closer one. Products of several such numbers are still far from an overflow.
LARGEST = 1e15
# A number nearer to 0 than this is read as 0, so that dividing by it cannot overflow.
SMALLEST = 1e-30

# Column → a value that the config gives it: a number, 0 or 1 for a flag, or text.
Values = dict[str, Any]

Kind = Literal["text", "choice", "flag", "number", "whole", "year", "date"]
Scope = Literal["site", "cell", "deposit_year"]
StandInRule = Literal["match", "mean", "outcome", "none"]
C = TypeVar("C", bound="Column")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    low: float = 0
    high: float = LARGEST
    dimension: str | None = None
    choices: tuple[str, ...] = ()
    not_missing: str = ""  # a word that is a value here, though it marks a missing value in other columns

    @property
    def is_text(self) -> bool:
        """Everything else is held as floats, with NaN for unknown and 0 or 1 for a flag."""
        return self.kind in ("text", "choice", "date")

    @property
    def allowed(self) -> str:
        if self.kind in ("text", "flag", "date"):
            return {"text": "text", "flag": "yes or no", "date": "a date"}[self.kind]
        if self.choices:
            return ", ".join(self.choices)
        high = f"{self.high:,.0f}" if 10_000 <= self.high < LARGEST else f"{self.high:g}"
        return f"{self.low:g} to {high}"

    def at_site(self, label: str, scope: Scope, stand_in: StandInRule) -> "SiteColumn":
        """The column as one of the list of sites."""
        return SiteColumn(**vars(self), label=label, scope=scope, stand_in=stand_in)


@dataclass(frozen=True, kw_only=True)
class SiteColumn(Column):
    """A column of the list of sites.

    Attributes:
        label: Its name in the report and in the annex.
        scope: `site` holds for a whole site, `cell` may differ between its cells, and `deposit_year` may also differ
            from one year's waste to the next.
        stand_in: What a stand-in takes from its peers, the open sites that it is modelled on. With `match`, the peers
            are grouped by the value, and the stand-in copies it. With `mean`, it takes the mean of the peers that give
            a value, weighted by their waste. With `outcome`, the column acts only through the share of gas that the
            peers collect. With `none`, it describes one site alone, and a stand-in has no value.
    """

    label: str
    scope: Scope
    stand_in: StandInRule


def number(name: str, meaning: str, low: float = 0, high: float = LARGEST, dimension: str | None = None) -> Column:
    return Column(name, "number", meaning, low, high, dimension)


def fraction(name: str, meaning: str, low: float = 0) -> Column:
    return number(name, meaning, low, 1, "fraction")


def choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, "choice", meaning, choices=choices)


def year(name: str, meaning: str, high: int = LAST_YEAR) -> Column:
    return Column(name, "year", meaning, FIRST_YEAR, high)


def by_name(*columns: C) -> dict[str, C]:
    return {column.name: column for column in columns}


_COMPONENT_WORDS = {name: name.replace("_", " ") for name in COMPONENTS} | {"industrial": "mixed industrial waste"}
SITE_GROUPS = {
    "Identity": by_name(
        Column("site_id", "text", "The site's identifier; unique, and kept as text").at_site("Site id", "site", "none"),
        Column("name", "text", "The site's name").at_site("Name", "site", "none"),
        Column("country", "text", "The country; a code such as KEN or KE, or its English name")
            .at_site("Country", "site", "match"),
        Column("region", "text", "State or province; in Mexico it selects the model's region")
            .at_site("Region", "site", "match"),
        number("latitude", "Degrees north", -90, 90).at_site("Latitude", "site", "none"),
        number("longitude", "Degrees east", -180, 180).at_site("Longitude", "site", "none"),
        Column("reporting_id", "text", "The site's id in the file of reported emissions, if that uses other ids")
            .at_site("Reporting id", "site", "none"),
        number("population", "People served; used for a plausibility check only", 0, 1e11)
            .at_site("People served", "site", "none"),
    ),
    "Waste": by_name(
        year("open_year", "First year of disposal").at_site("First year of disposal", "cell", "none"),
        year("close_year", "Last year of disposal, past or planned", 9999)
            .at_site("Last year of disposal", "cell", "none"),
        choice("status", "Whether the site still takes waste, if `close_year` is unknown", "open", "closed")
            .at_site("Status", "cell", "none"),
        number("waste_in_place_t", "All waste at the end of `waste_in_place_year`", 0, 1e11, "mass")
            .at_site("Waste in place", "cell", "none"),
        year("waste_in_place_year", "The year of `waste_in_place_t`")
            .at_site("Year of the waste in place", "cell", "none"),
        number("annual_waste_t", "Waste taken in `annual_waste_year`", 0, 1e10, "yearly mass")
            .at_site("Yearly waste", "cell", "none"),
        year("annual_waste_year", "The year of `annual_waste_t`").at_site("Year of the yearly tonnage", "cell", "none"),
        number("growth_per_yr", "Yearly growth of disposal: 0.02 is 2%", -0.5, 0.5, "fraction")
            .at_site("Yearly growth of disposal", "cell", "none"),
        number("design_capacity_t", "All the waste it can hold; it closes when full, if `close_year` is unknown",
               0, 1e11, "mass")
            .at_site("Design capacity", "cell", "none"),
        choice("between_records", "In a gap of the yearly records: a straight line, or the earlier tonnage",
               "interpolate", "hold")
            .at_site("Filling of gaps in the records", "cell", "none"),
    ),
    "Climate": by_name(
        number("temperature_c", "Mean yearly air temperature", -30, 40, "temperature")
            .at_site("Mean yearly air temperature", "site", "mean"),
        number("precipitation_mm", "Mean yearly rain", 0, 15000, "rain").at_site("Mean yearly rain", "site", "mean"),
        number("pet_mm", "Mean yearly potential evapotranspiration", 0, 5000, "rain")
            .at_site("Potential evapotranspiration", "site", "mean"),
        number("dewpoint_c", "Mean dew point; used in the regression study only", -40, 35, "temperature")
            .at_site("Mean dew point", "site", "none"),
        choice("climate_zone", "IPCC climate zone", *ZONES).at_site("IPCC climate zone", "site", "match"),
        Column("mexico_region", "whole", "Climate region of the Mexico model, 1 (wettest) to 5", 1, 5)
            .at_site("Climate region of the Mexico model", "site", "match"),
    ),
    "Site": by_name(
        choice("site_type", "How the site is run; `_poor` marks one that is managed poorly", *SITE_TYPES)
            .at_site("Site type", "cell", "match"),
        number("depth_m", "Mean depth of the waste", 0, 500, "length")
            .at_site("Mean depth of the waste", "cell", "mean"),
        number("area_ha", "Area under waste, for oxidation that depends on the gas per area", 0, 1e7, "area")
            .at_site("Area under waste", "site", "none"),
        number("volume_m3", "Volume of the waste; area × depth if unknown", 0, 1e12, "volume")
            .at_site("Volume of the waste", "site", "none"),
        Column("fire", "flag", "Has the site had fires?").at_site("Fires", "cell", "match"),
        fraction("fire_area_fraction", "Share of the area that has burnt")
            .at_site("Burnt share of the area", "cell", "match"),
        choice("fire_severity", "Severity of the fires", "low", "medium", "severe")
            .at_site("Severity of the fires", "cell", "match"),
        Column("bioreactor", "flag", "Is the site run as a bioreactor?").at_site("Bioreactor", "cell", "match"),
        Column("leachate_recirculation", "flag", "Is leachate recirculated? The `ghgrp` models then decay faster")
            .at_site("Leachate recirculation", "cell", "match"),
        number("recirculated_leachate_mm", "Yearly recirculated leachate; the `ghgrp` models add it to the rain",
               0, 15000, "rain")
            .at_site("Yearly recirculated leachate", "cell", "mean"),
        year("recirculation_year", "Year from which all the waste decays at the recirculation or bioreactor k")
            .at_site("First year of recirculation", "cell", "match"),
        number("recirculation_k_per_yr", "Decay rate from `recirculation_year` on", 0, 5)
            .at_site("Decay rate with recirculation", "cell", "match"),
        choice("stream", "The kind of waste; municipal if unknown", *STREAMS).at_site("Waste stream", "cell", "match"),
        choice("waste_category", "Category of the waste, for Afvalzorg's model", *WASTE_CATEGORIES)
            .at_site("Category of the waste", "cell", "match"),
        Column("co_disposal", "flag", "Was hazardous waste disposed of too? Sets the default pollutants")
            .at_site("Hazardous co-disposal", "site", "match"),
        number("nmoc_ppmv", "Measured non-methane organic compounds (NMOC), as hexane", 0, 1e6)
            .at_site("Non-methane organic compounds", "site", "mean"),
    ),
    "Composition": by_name(
        *(fraction(f"{name}_fraction", f"Share of {words} in the wet waste")
          .at_site(f"Share of the waste that is {words}", "deposit_year", "match")
          for name, words in _COMPONENT_WORDS.items())
    ),
    "Overrides": by_name(
        number("k_per_yr", "Decay rate k, for the models that have only one", 0, 5)
            .at_site("Decay rate k", "deposit_year", "match"),
        number("half_life_yr", "Half-life, as another way to give `k_per_yr`", 0.14, 1000)
            .at_site("Half-life", "cell", "match"),
        number("l0_m3_per_t", "Methane potential L0, for the models that have only one", 0, 1000)
            .at_site("Methane potential L0", "deposit_year", "match"),
        fraction("mcf", "Methane correction factor").at_site("Methane correction factor", "deposit_year", "match"),
        fraction("oxidation_fraction", "Share of the uncollected methane that the cover oxidises")
            .at_site("Oxidation", "site", "match"),
        fraction("methane_fraction", "Share of methane in the generated gas, by volume", 0.01)
            .at_site("Share of methane in the gas", "site", "match"),
        fraction("destruction_efficiency", "Share of the recovered methane that is burnt")
            .at_site("Destruction efficiency", "site", "match"),
    ),
    "Collection": by_name(
        Column("has_collection", "flag", "Is a gas collection system running?")
            .at_site("Gas collection", "site", "outcome"),
        year("collection_start_year", "First year of gas collection")
            .at_site("First year of gas collection", "site", "outcome"),
        year("collection_end_year", "Last year of gas collection", 9999)
            .at_site("Last year of gas collection", "site", "outcome"),
        fraction("collection_efficiency", "Share of the generated gas that is collected")
            .at_site("Collection efficiency", "site", "outcome"),
        fraction("flared_fraction", "Share of the collected gas that is flared; the rest is used for energy")
            .at_site("Flared share", "site", "mean"),
        Column("wells", "whole", "Number of gas wells", 0, 1e6).at_site("Number of gas wells", "site", "outcome"),
        number("collection_capacity_m3_per_h", "Flow that the system is built for", 0, 1e7, "flow")
            .at_site("Capacity of the gas system", "site", "outcome"),
        fraction("well_coverage_fraction", "Share of the waste area that has wells (Mexico, Philippines)")
            .at_site("Share of the area with wells", "site", "outcome"),
        Column("compacted", "flag", "Is the waste compacted regularly? (Mexico, Philippines)")
            .at_site("Regular compaction", "site", "outcome"),
        Column("focused_tipping", "flag", "Is waste tipped in one small area? (Mexico, Philippines)")
            .at_site("Focused tipping", "site", "outcome"),
        Column("leachate_seeps", "flag", "Are there leachate seeps or ponds? (Mexico, Philippines)")
            .at_site("Leachate seeps", "site", "outcome"),
        Column("leachate_only_after_rain", "flag", "Do they appear only after rainstorms? (Mexico)")
            .at_site("Seeps only after rain", "site", "outcome"),
        fraction("final_cover_fraction", "Share of the area under final cover (Mexico, US)")
            .at_site("Share under final cover", "site", "outcome"),
        fraction("intermediate_cover_fraction", "Share of the area under intermediate cover (Mexico, US)")
            .at_site("Share under intermediate cover", "site", "outcome"),
        fraction("daily_cover_fraction", "Share of the area under daily cover only (Mexico, US)")
            .at_site("Share under daily cover", "site", "outcome"),
        Column("bare_geomembrane", "flag", "Is most of the area under a geomembrane with under 0.3 m of soil? (US)")
            .at_site("Bare geomembrane", "site", "match"),
        fraction("liner_fraction", "Share of the area with a clay or synthetic liner (Mexico)")
            .at_site("Share of the area with a liner", "site", "outcome"),
        Column("deep", "flag", "Is the waste 10 m deep or more? From `depth_m` if unknown (Philippines)")
            .at_site("At least 10 m deep", "site", "outcome"),
        Column("daily_cover", "flag", "Is new waste covered daily or weekly? (Philippines)")
            .at_site("Daily or weekly cover", "site", "outcome"),
        Column("final_cover", "flag", "Do finished areas get intermediate or final cover? (Philippines)")
            .at_site("Cover on finished areas", "site", "outcome"),
        Column("liner", "flag", "Is most of the site lined? (Philippines)").at_site("Liner", "site", "outcome"),
        choice("coverage_bracket", "Well coverage, I (80-100%) to V (under 20%) (Philippines)", *BRACKETS)
            .at_site("Bracket of well coverage", "site", "outcome"),
    ),
}  # fmt: skip
SITES = {name: column for group in SITE_GROUPS.values() for name, column in group.items()}
TONNAGE = ("waste_in_place_t", "annual_waste_t")
# What may be given as the sum of several columns.
SUMMABLE = (*TONNAGE, "waste_t")
BY_DEPOSIT_YEAR = tuple(name for name, column in SITES.items() if column.scope == "deposit_year")

_SITE_ID = SITES["site_id"]
_CELL_ID = Column("cell_id", "text", "The cell's identifier within its site")
_YEAR = year("year", "Calendar year")
RECOVERY = ("ch4_flared_t", "ch4_for_energy_t", "ch4_recovered_t")
# A row of a national series that gives any of these states a tonnage.
SERIES_TONNAGE = ("waste_t", "waste_per_head_t", "waste_per_driver_t", "landfilled_fraction")
DEFAULT_BASIS = "ipcc_default"
# The other values of `basis`, from the firmest to the weakest. An empty cell is `national`.
OWN_BASES = MEASURED, NATIONAL, ESTIMATED, PROJECTED = ("measured", "national", "estimated", "projected")
BASES = (NATIONAL, DEFAULT_BASIS, MEASURED, ESTIMATED, PROJECTED)

INPUTS: dict[str, dict[str, Column]] = {
    "sites": dict(SITES),
    "cells": by_name(_SITE_ID, _CELL_ID, *(column for column in SITES.values() if column.scope != "site")),
    "waste": by_name(
        _SITE_ID,
        _CELL_ID,
        _YEAR,
        choice("stream", "The kind of waste; that of the site or cell if unknown", *STREAMS),
        number("waste_t", "Waste taken in the year; 0 means none", 0, 1e10, "yearly mass"),
        number("waste_in_place_t", "All waste at the end of the year", 0, 1e11, "mass"),
        *(SITES[name] for name in BY_DEPOSIT_YEAR),
    ),
    "gas": by_name(
        _SITE_ID,
        _YEAR,
        Column("date", "date", "Day or month of a reading, in place of `year`"),
        Column("month", "whole", "Month of a reading, beside `year`", 1, 12),
        fraction("collection_efficiency", "Efficiency from this year until the next value"),
        number("lfg_m3_per_h", "Metered mean flow of collected gas", 0, 1e7, "flow"),
        fraction("methane_fraction", "Share of methane in the metered gas"),
        number("ch4_density_kg_per_m3", "Density of methane at the meter's temperature and pressure", 0.6, 0.75),
        number("baseline_lfg_m3_per_h", "Flow collected without the project, until the next value", 0, 1e7, "flow"),
    ),
    "projects": by_name(
        _SITE_ID,
        Column("project_id", "text", "The project's identifier within its site"),
        choice("status", "Only an operational or a shut-down project ever ran", *RAN, "planned", "candidate"),
        year("start_year", "First year in which the project ran; a date is read too"),
        year("end_year", "Last year in which the project ran; a date is read too"),
        choice("use", "What the project does with the gas; energy if unknown", "energy", "flare"),
        number("lfg_m3_per_h", "Mean flow of gas from this site to the project", 0, 1e7, "flow"),
        number("ch4_density_kg_per_m3", "Density of methane at that flow's temperature and pressure", 0.6, 0.75),
    ),
    "national_waste": by_name(
        SITES["country"],
        Column("region", "text", "Empty for a series that covers the whole country"),
        _YEAR,
        choice("stream", "The kind of waste; empty for all the kinds that have no rows of their own", *STREAMS),
        Column(
            "site_type",
            "choice",
            "The type of the row's sites; `unknown` is uncategorised, and empty names no type",
            choices=SITE_TYPES,
            not_missing="unknown",
        ),
        number("waste_t", "All waste landfilled, at listed sites too", 0, 1e10, "yearly mass"),
        number("population", "People whose waste is collected", 0, 1e11),
        number("waste_per_head_t", "Waste generated per person and year", 0, 5, "yearly mass"),
        number("driver", "Any figure that the waste grows with, such as the gross domestic product", 1e-9, 1e30),
        number("waste_per_driver_t", "Waste generated per unit of the driver and year", 0, 1e10, "yearly mass"),
        fraction("landfilled_fraction", "Share of the generated waste that goes to disposal sites of the row's type"),
        choice("basis", "What the row's figures rest on; national if empty", *BASES),
        Column("source", "text", "Where the row's figures come from, for the annex"),
        *(
            fraction(name, f"Share of the landfilled waste at sites of the type `{t}`")
            for t, name in TYPE_SHARES.items()
        ),
        *(SITES[name] for name in (*FRACTIONS, "mcf", "oxidation_fraction")),
        number("ch4_flared_t", "Methane that was flared, at listed sites too", 0, 1e8, "yearly mass"),
        number("ch4_for_energy_t", "Methane that was used for energy, at listed sites too", 0, 1e8, "yearly mass"),
        number("ch4_recovered_t", "All recovered methane, where its use is not known", 0, 1e8, "yearly mass"),
    ),
    "official_totals": by_name(
        SITES["country"],
        _YEAR,
        number("ch4_emitted_t", "The published national total", 0, 1e10, "yearly mass"),
        Column("source", "text", "Where it was published"),
    ),
    "reported_emissions": by_name(
        Column("reporting_id", "text", "A site's `reporting_id`, or its `site_id` if the list has no such column"),
        _YEAR,
        number("ch4_emitted_t", "The emission that the site reported", 0, 1e10, "yearly mass"),
        *(SITES[name] for name in ("name", "country", "region", "latitude", "longitude")),
    ),
    "observed_emissions": by_name(
        Column("site_id", "text", "The listed site that was measured"),
        Column("reporting_id", "text", "Its `reporting_id`, in place of `site_id`"),
        *(SITES[name] for name in ("latitude", "longitude", "country")),
        Column("date", "date", "Day of the overpass, with the time if there were several that day"),
        year("year", "Year of the measurement, in place of `date`"),
        year("end_year", "Last year of a rate that is a mean over several years"),
        number("ch4_kg_per_h", "Measured rate; 0 for no plume, and empty for a plume with no rate", 0, 1e7, "emission"),
        number("ch4_uncertainty_kg_per_h", "Its uncertainty, as one standard deviation", 0, 1e7, "emission"),
        Column("source", "text", "The survey or instrument; each is scored apart. The file's name if empty"),
        Column("overpass", "text", "Names the overpass, whose plumes are added up; by default the `date` does"),
        Column("plume_id", "text", "The plume's identifier, by which a repeated row is known"),
        number("pixel_km", "The instrument's pixel; a plume that it places too coarsely is not matched", 0, 1000),
    ),
    "corrections": by_name(
        _SITE_ID,
        year("year", "The year of the record or the figure to correct; empty for any other value"),
        Column("column", "text", "The file's own header or lfgpipe's column; `included` to leave the site out"),
        Column("old_value", "text", "What the cell holds, in the unit of `column`; empty for an empty cell"),
        Column("new_value", "text", "What it should hold; empty to empty the cell, and `no` for `included`"),
        Column("reason", "text", "Why it is corrected"),
        Column("source", "text", "Where the new value comes from"),
    ),
}

BY_SITE = ("cells", "waste", "gas")
BY_COUNTRY = ("national_waste", "official_totals")
# A list of sites may have these too, and then has a row for each site and year.
SITE_YEARS = {name: INPUTS["waste"][name] for name in ("year", "waste_t")}

# Each table needs one column from each of its tuples.
REQUIRED: dict[str, tuple[tuple[str, ...], ...]] = {
    "sites": (("site_id",),),
    "cells": (("site_id",), ("cell_id",)),
    "waste": (("site_id",), ("year",), ("waste_t", "waste_in_place_t", *BY_DEPOSIT_YEAR)),
    "gas": (("site_id",), ("year", "date"), ("lfg_m3_per_h", "collection_efficiency", "baseline_lfg_m3_per_h")),
    "projects": (("site_id",), ("status",), ("start_year",)),
    "national_waste": (
        ("year",),
        ("waste_t", "population", "driver", *RECOVERY, *FRACTIONS, *TYPE_SHARES.values(), "oxidation_fraction", "mcf"),
    ),
    "official_totals": (("year",), ("ch4_emitted_t",)),
    "reported_emissions": (("reporting_id",), ("year",), ("ch4_emitted_t",)),
    "observed_emissions": (("site_id", "reporting_id", "latitude"), ("date", "year"), ("ch4_kg_per_h",)),
    "corrections": (("site_id",), ("column",), ("old_value",), ("new_value",), ("reason",)),
}
