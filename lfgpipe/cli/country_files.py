"""The files that `lfgpipe init --country` writes: one country's defaults, ready to be edited."""

from pathlib import Path
from string import Template

from lfgpipe.core.columns import FRACTIONS, RECOVERY, TYPE_SHARES
from lfgpipe.core.countries import inhabited_zones, proposed_models, waste_defaults
from lfgpipe.core.parameter_tables import ParameterTables, Row, bundled_rows, countries
from lfgpipe.inputs.national.default_series import default_series, sources
from lfgpipe.sites.composition import area_2006

_COMPOSITION = [f"{name}_fraction" for name in ("food", "garden", "paper", "wood", "textiles", "nappies")]
_TONNAGE = ["year", "stream", "population", "waste_per_head_t", "landfilled_fraction", "waste_t", "basis"]
_SITE_COLUMNS = "site_id,name,latitude,longitude,site_type,open_year,close_year,annual_waste_t,annual_waste_year"


def _series(country: str) -> str:
    rows = default_series([country])
    rows = rows.reindex(columns=[*_TONNAGE, *TYPE_SHARES.values(), *_COMPOSITION, "oxidation_fraction", *RECOVERY[:2]])
    rows = rows.fillna(dict.fromkeys(TYPE_SHARES.values(), 0))
    return str(rows.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def default_composition(country: str) -> Row:
    """The country's row among the compositions of the 2006 Guidelines."""
    tables = ParameterTables({"composition": bundled_rows("composition")})
    area = area_2006(country, tables)
    return next(row for row in tables.rows("composition") if row["area"] == area)


def _config(country: str) -> str:
    composition = default_composition(country)
    shares = (f"{name.removesuffix('_fraction')} {composition[name]:g}" for name in FRACTIONS if composition.get(name))
    zones = ", ".join(f"{zone}: {row['people_fraction']}" for zone, row in inhabited_zones(country).items())
    of_defaults = sources(waste_defaults(country))
    template = Template(Path(__file__).with_name("country_template.yaml").read_text(encoding="utf-8"))
    return template.substitute(
        country=country,
        models=", ".join(proposed_models()),
        name=countries()[country]["name"],
        population_source=of_defaults["population"],
        per_head_source=of_defaults["waste_per_head_t"],
        landfilled_source=of_defaults["landfilled_fraction"],
        area=composition["area"].removesuffix(" (2006)"),
        composition=", ".join(shares),
        zones=f"{{{zones}}}" if zones else "people",
    )


def country_files(country: str) -> dict[str, str]:
    """Each file's text by its name. Raises InputError for a country that has no defaults."""
    return {"national_waste.csv": _series(country), "config.yaml": _config(country), "sites.csv": f"{_SITE_COLUMNS}\n"}
