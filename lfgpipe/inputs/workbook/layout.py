"""The sheets, headers, units and settings of the inventory workbook. Writing and reading both follow these tables."""

from typing import NamedTuple

from lfgpipe.config.read_options import ColumnMap
from lfgpipe.core.columns import STREAMS, TYPE_SHARES, ZONES
from lfgpipe.core.countries import proposed_models

LAYOUT = "inventory"
SETTINGS = "settings"
SETTING_HEADERS = ("Setting", "Value", "If empty")
# A hidden copy of the defaults as they were written. A later release may have other defaults.
DEFAULTS = "defaults"


def _plain(title: str) -> ColumnMap:
    return ColumnMap(column=title)


def _gg(title: str) -> ColumnMap:
    return ColumnMap(column=f"{title} (Gg)", unit="Gg")


def _percent(title: str) -> ColumnMap:
    return ColumnMap(column=f"{title} (%)", unit="percent")


class Sheet(NamedTuple):
    """One table of the workbook."""

    table: str  # the input that it is part of
    note: str
    columns: dict[str, ColumnMap]  # by native name
    with_defaults: tuple[str, ...] = ()  # the columns that are written with the IPCC's defaults
    optional: tuple[str, ...] = ()  # the shares whose columns may be deleted


_YEAR = {"year": _plain("Year")}
_PROVENANCE = {"basis": _plain("Basis"), "source": _plain("Source")}
_FACTORS = {
    "population": ColumnMap(column="Population (millions)", factor=1e6),
    "waste_per_head_t": ColumnMap(column="Waste per head (kg)", unit="kg"),
    "landfilled_fraction": _percent("Share to disposal sites"),
}
_COMPOSITION = {
    f"{name}_fraction": _percent(name.capitalize())
    for name in ("food", "garden", "paper", "wood", "textiles", "nappies", "rubber")
}
# The first five are in the order of the IPCC's spreadsheet.
_TYPE_TITLES = {
    "unmanaged_shallow": "Unmanaged, shallow",
    "unmanaged_deep": "Unmanaged, deep",
    "managed": "Managed",
    "semi_aerobic": "Managed, semi-aerobic",
    "unknown": "Uncategorised",
    "unmanaged": "Unmanaged, depth unknown",
    "semi_aerobic_poor": "Semi-aerobic, poorly managed",
    "active_aeration": "Active aeration",
    "active_aeration_poor": "Active aeration, poorly managed",
}
_TYPES = {TYPE_SHARES[name]: _percent(title) for name, title in _TYPE_TITLES.items()}
_GREY = "Grey figures are the IPCC's defaults. Type over them, and clear the years that are to follow your figures."

OTHER_STREAMS = "sludge and industry"
SHEETS = {
    "waste": Sheet(
        "national_waste",
        f"Municipal waste. A deposited amount replaces the three columns before it. {_GREY}",
        _YEAR | _FACTORS | {"waste_t": _gg("Waste deposited")} | _PROVENANCE,
        tuple(_FACTORS),
    ),
    "composition": Sheet(
        "national_waste",
        f"Shares of the wet municipal waste. The rest is inert. {_GREY}",
        _YEAR | _COMPOSITION | _PROVENANCE,
        tuple(_COMPOSITION),
    ),
    "site types": Sheet(
        "national_waste",
        f"Shares of the deposited waste. Each year adds up to 100. {_GREY}",
        _YEAR | _TYPES | _PROVENANCE,
        tuple(_TYPES),
        optional=tuple(_TYPES),
    ),
    "recovery": Sheet(
        "national_waste",
        "All recovered methane. There is none before the first figure. After it, an empty year is not zero: write NO.",
        _YEAR
        | {
            "ch4_flared_t": _gg("Methane flared"),
            "ch4_for_energy_t": _gg("Methane for energy"),
            "ch4_recovered_t": _gg("All methane recovered"),
            "oxidation_fraction": _percent("Oxidation"),
        }
        | _PROVENANCE,
    ),
    OTHER_STREAMS: Sheet(
        "national_waste",
        "A row for each year and stream. Give the wet waste deposited or the three columns before it.",
        _YEAR
        | {
            "stream": _plain("Stream"),
            "driver": _plain("GDP (millions)"),
            "waste_per_driver_t": _gg("Waste per million of GDP"),
            "landfilled_fraction": _FACTORS["landfilled_fraction"],
            "waste_t": _gg("Waste deposited"),
        }
        | _PROVENANCE,
    ),
    "sites": Sheet(
        "sites",
        "Optional. A listed site's waste is taken off the national figures so that nothing counts twice.",
        {
            "site_id": _plain("Site id"),
            "name": _plain("Name"),
            "latitude": _plain("Latitude"),
            "longitude": _plain("Longitude"),
            "site_type": _plain("Site type"),
            "depth_m": _plain("Depth (m)"),
            "open_year": _plain("Open year"),
            "close_year": _plain("Close year"),
            "waste_in_place_t": _gg("Waste in place"),
            "waste_in_place_year": _plain("Waste in place year"),
            "annual_waste_t": _gg("Annual waste"),
            "annual_waste_year": _plain("Annual waste year"),
            "collection_start_year": _plain("Collection start year"),
            "collection_efficiency": _percent("Collection efficiency"),
        },
    ),
    "corrections": Sheet(
        "corrections",
        "Optional. Each row replaces one cell of the list of sites and leaves the list itself as it is.",
        {
            name: _plain(name.replace("_", " ").capitalize())
            for name in ("site_id", "year", "column", "old_value", "new_value", "reason", "source")
        },
    ),
}
CHOICES = {"basis": ("measured", "estimated", "projected"), "stream": STREAMS[1:]}
DEFAULT_COLUMNS = {"country": _plain("Country")} | _YEAR | _FACTORS | _COMPOSITION | _TYPES


class Setting(NamedTuple):
    """One row of the sheet of settings."""

    key: str  # a dotted key of the config; `model` is its headline model
    if_empty: str
    choices: tuple[str, ...] = ()
    is_number: bool = False


def _rate(waste: str) -> Setting:
    return Setting(f"model.parameters.k_{waste}_per_yr", "The IPCC's for the climate", is_number=True)


SETTING_ROWS = {
    "Country": Setting("country", "It is needed"),
    "Title": Setting("title", "The report has a heading of its own"),
    "Report year": Setting("report_year", "The last year with national figures, or else 2025", is_number=True),
    "Last year of results": Setting("last_year", "2050", is_number=True),
    "Global warming potential": Setting("gwp", "AR5", ("SAR", "AR4", "AR5", "AR6")),
    "Model": Setting("model.id", proposed_models()[0], proposed_models()),
    "Climate zone": Setting("climate_zone", "The zones in which the country's townspeople live", ZONES),
    "Methane in the gas (%)": Setting("defaults.methane_fraction", "The model's; the IPCC's is 50", is_number=True),
    "DOCf (fraction)": Setting("model.parameters.docf", "The model's; that of 2006 is 0.5", is_number=True),
    "Delay (months)": Setting("model.parameters.delay_months", "6", is_number=True),
    **{f"k of {waste} waste (per year)": _rate(waste) for waste in ("food", "garden", "paper", "wood", "industrial")},
    "k of sludge (per year)": _rate("sludge"),
    "Draws for the uncertainty": Setting("uncertainty.draws", "1000; write 0 for no range", is_number=True),
    "File with a list of sites": Setting("sites", "The sheet of sites is the list"),
}
