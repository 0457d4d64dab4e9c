"""The registry of input columns. It drives the checks, the templates, the database and the reference."""

from dataclasses import dataclass
from typing import Any, Literal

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


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    low: float = 0
    high: float = LARGEST
    dimension: str | None = None
    choices: tuple[str, ...] = ()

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


def number(name: str, meaning: str, low: float = 0, high: float = LARGEST, dimension: str | None = None) -> Column:
    return Column(name, "number", meaning, low, high, dimension)


def fraction(name: str, meaning: str, low: float = 0) -> Column:
    return number(name, meaning, low, 1, "fraction")


def choice(name: str, meaning: str, *choices: str) -> Column:
    return Column(name, "choice", meaning, choices=choices)


def year(name: str, meaning: str, high: int = LAST_YEAR) -> Column:
    return Column(name, "year", meaning, FIRST_YEAR, high)


def by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


_COMPONENT_WORDS = {name: name.replace("_", " ") for name in COMPONENTS} | {"industrial": "mixed industrial waste"}
SITE_GROUPS = {
    "Identity": by_name(
        Column("site_id", "text", "The site's identifier; unique, and kept as text"),
        Column("name", "text", "The site's name"),
        Column("country", "text", "The country; a code such as KEN or KE, or its English name"),
        Column("region", "text", "State or province; in Mexico it selects the model's region"),
        number("latitude", "Degrees north", -90, 90),
        number("longitude", "Degrees east", -180, 180),
        Column("reporting_id", "text", "The site's id in the file of reported emissions, if that uses other ids"),
        number("population", "People served; used for a plausibility check only", 0, 1e11),
    ),
    "Waste": by_name(
        year("open_year", "First year of disposal"),
        year("close_year", "Last year of disposal, past or planned", 9999),
        choice("status", "Whether the site still takes waste, if `close_year` is unknown", "open", "closed"),
        number("waste_in_place_t", "All waste at the end of `waste_in_place_year`", 0, 1e11, "mass"),
        year("waste_in_place_year", "The year of `waste_in_place_t`"),
        number("annual_waste_t", "Waste taken in `annual_waste_year`", 0, 1e10, "yearly mass"),
        year("annual_waste_year", "The year of `annual_waste_t`"),
        number("growth_per_yr", "Yearly growth of disposal: 0.02 is 2%", -0.5, 0.5, "fraction"),
        number(
            "design_capacity_t",
            "All the waste it can hold; it closes when full, if `close_year` is unknown",
            0,
            1e11,
            "mass",
        ),
        choice(
            "between_records",
            "In a gap of the yearly records: a straight line, or the earlier tonnage",
            "interpolate",
            "hold",
        ),
    ),
    "Climate": by_name(
        number("temperature_c", "Mean yearly air temperature", -30, 40, "temperature"),
        number("precipitation_mm", "Mean yearly rain", 0, 15000, "rain"),
        number("pet_mm", "Mean yearly potential evapotranspiration", 0, 5000, "rain"),
        number("dewpoint_c", "Mean dew point; used in the regression study only", -40, 35, "temperature"),
        choice("climate_zone", "IPCC climate zone", *ZONES),
        Column("mexico_region", "whole", "Climate region of the Mexico model, 1 (wettest) to 5", 1, 5),
    ),
    "Site": by_name(
        choice("site_type", "How the site is run; `_poor` marks one that is managed poorly", *SITE_TYPES),
        number("depth_m", "Mean depth of the waste", 0, 500, "length"),
        number("area_ha", "Area under waste, for oxidation that depends on the gas per area", 0, 1e7, "area"),
        number("volume_m3", "Volume of the waste; area × depth if unknown", 0, 1e12, "volume"),
        Column("fire", "flag", "Has the site had fires?"),
        fraction("fire_area_fraction", "Share of the area that has burnt"),
        choice("fire_severity", "Severity of the fires", "low", "medium", "severe"),
        Column("bioreactor", "flag", "Is the site run as a bioreactor?"),
        Column("leachate_recirculation", "flag", "Is leachate recirculated? The `ghgrp` models then decay faster"),
        number(
            "recirculated_leachate_mm",
            "Yearly recirculated leachate; the `ghgrp` models add it to the rain",
            0,
            15000,
            "rain",
        ),
        year("recirculation_year", "Year from which all the waste decays at the recirculation or bioreactor k"),
        number("recirculation_k_per_yr", "Decay rate from `recirculation_year` on", 0, 5),
        choice("stream", "The kind of waste; municipal if unknown", *STREAMS),
        choice("waste_category", "Category of the waste, for Afvalzorg's model", *WASTE_CATEGORIES),
        Column("co_disposal", "flag", "Was hazardous waste disposed of too? Sets the default pollutants"),
        number("nmoc_ppmv", "Measured non-methane organic compounds (NMOC), as hexane", 0, 1e6),
    ),
    "Composition": by_name(
        *(fraction(f"{c}_fraction", f"Share of {_COMPONENT_WORDS[c]} in the wet waste") for c in COMPONENTS)
    ),
    "Overrides": by_name(
        number("k_per_yr", "Decay rate k, for the models that have only one", 0, 5),
        number("half_life_yr", "Half-life, as another way to give `k_per_yr`", 0.14, 1000),
        number("l0_m3_per_t", "Methane potential L0, for the models that have only one", 0, 1000),
        fraction("mcf", "Methane correction factor"),
        fraction("oxidation_fraction", "Share of the uncollected methane that the cover oxidises"),
        fraction("methane_fraction", "Share of methane in the generated gas, by volume", 0.01),
        fraction("destruction_efficiency", "Share of the recovered methane that is burnt"),
    ),
    "Collection": by_name(
        Column("has_collection", "flag", "Is a gas collection system running?"),
        year("collection_start_year", "First year of gas collection"),
        year("collection_end_year", "Last year of gas collection", 9999),
        fraction("collection_efficiency", "Share of the generated gas that is collected"),
        fraction("flared_fraction", "Share of the collected gas that is flared; the rest is used for energy"),
        Column("wells", "whole", "Number of gas wells", 0, 1e6),
        number("collection_capacity_m3_per_h", "Flow that the system is built for", 0, 1e7, "flow"),
        fraction("well_coverage_fraction", "Share of the waste area that has wells (Mexico, Philippines)"),
        Column("compacted", "flag", "Is the waste compacted regularly? (Mexico, Philippines)"),
        Column("focused_tipping", "flag", "Is waste tipped in one small area? (Mexico, Philippines)"),
        Column("leachate_seeps", "flag", "Are there leachate seeps or ponds? (Mexico, Philippines)"),
        Column("leachate_only_after_rain", "flag", "Do they appear only after rainstorms? (Mexico)"),
        fraction("final_cover_fraction", "Share of the area under final cover (Mexico, US)"),
        fraction("intermediate_cover_fraction", "Share of the area under intermediate cover (Mexico, US)"),
        fraction("daily_cover_fraction", "Share of the area under daily cover only (Mexico, US)"),
        Column("bare_geomembrane", "flag", "Is most of the area under a geomembrane with under 0.3 m of soil? (US)"),
        fraction("liner_fraction", "Share of the area with a clay or synthetic liner (Mexico)"),
        Column("deep", "flag", "Is the waste 10 m deep or more? From `depth_m` if unknown (Philippines)"),
        Column("daily_cover", "flag", "Is new waste covered daily or weekly? (Philippines)"),
        Column("final_cover", "flag", "Do finished areas get intermediate or final cover? (Philippines)"),
        Column("liner", "flag", "Is most of the site lined? (Philippines)"),
        choice("coverage_bracket", "Well coverage, I (80-100%) to V (under 20%) (Philippines)", *BRACKETS),
    ),
}
SITES = {name: column for group in SITE_GROUPS.values() for name, column in group.items()}
TONNAGE = ("waste_in_place_t", "annual_waste_t")
# What may be given as the sum of several columns.
SUMMABLE = (*TONNAGE, "waste_t")
# What may differ from one deposit year to the next.
BY_DEPOSIT_YEAR = (*FRACTIONS, "k_per_yr", "l0_m3_per_t", "mcf")

_SITE_ID = SITES["site_id"]
_CELL_ID = Column("cell_id", "text", "The cell's identifier within its site")
_YEAR = year("year", "Calendar year")
_CELL_OWN = (
    *SITE_GROUPS["Waste"], *BY_DEPOSIT_YEAR, "half_life_yr", "site_type", "depth_m", "fire", "fire_area_fraction",
    "fire_severity", "bioreactor", "recirculation_year", "recirculation_k_per_yr", "waste_category",
    "leachate_recirculation", "recirculated_leachate_mm", "stream",
)  # fmt: skip
RECOVERY = ("ch4_flared_t", "ch4_for_energy_t", "ch4_recovered_t")
# A row of a national series that gives any of these states a tonnage.
SERIES_TONNAGE = ("waste_t", "waste_per_head_t", "waste_per_driver_t", "landfilled_fraction")
DEFAULT_BASIS = "ipcc_default"

INPUTS: dict[str, dict[str, Column]] = {
    "sites": SITES,
    "cells": by_name(_SITE_ID, _CELL_ID, *(SITES[name] for name in _CELL_OWN)),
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
        SITES["site_type"],
        number("waste_t", "All waste landfilled, at listed sites too", 0, 1e10, "yearly mass"),
        number("population", "People whose waste is collected", 0, 1e11),
        number("waste_per_head_t", "Waste generated per person and year", 0, 5, "yearly mass"),
        number("driver", "Any figure that the waste grows with, such as the gross domestic product", 1e-9, 1e30),
        number("waste_per_driver_t", "Waste generated per unit of the driver and year", 0, 1e10, "yearly mass"),
        fraction("landfilled_fraction", "Share of the generated waste that goes to disposal sites of the row's type"),
        choice("basis", "Whose figures the row's tonnage rests on; national if empty", "national", DEFAULT_BASIS),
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
}
