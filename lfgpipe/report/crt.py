"""A table in the shape of the UNFCCC's common reporting table 5.A, for the headline model."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import pandas as pd

from lfgpipe.store.results import Results

_UNMANAGED = ("unmanaged_deep", "unmanaged_shallow", "unmanaged")
_SEMI_AEROBIC = ("managed_semi_aerobic", "managed_semi_aerobic_poor")
_AERATED = ("managed_active_aeration", "managed_active_aeration_poor")
_MANAGED = ("managed_anaerobic", *_SEMI_AEROBIC, *_AERATED)
ROWS = {
    "5.A": ("Solid waste disposal", (*_MANAGED, *_UNMANAGED, "uncategorised")),
    "5.A.1": ("Managed waste disposal sites", _MANAGED),
    "5.A.1.a": ("Anaerobic", ("managed_anaerobic",)),
    "5.A.1.b": ("Semi-aerobic", _SEMI_AEROBIC),
    "5.A.1.c": ("Active aeration", _AERATED),
    "5.A.2": ("Unmanaged waste disposal sites", _UNMANAGED),
    "5.A.3": ("Uncategorised waste disposal sites", ("uncategorised",)),
}
COLUMNS = (
    "waste_kt",
    "mcf",
    "docf",
    "ch4_emitted_kt",
    "ch4_flared_kt",
    "ch4_for_energy_kt",
    "memo_carbon_stored_kt",
    "memo_carbon_stored_to_date_kt",
)


def _figures(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """NO: not occurring. NA: not applicable. NE: not estimated. IE: included elsewhere."""

    def total(name: str) -> float:
        return sum(row[name] for row in rows)

    def mean(name: str, weight: str) -> float | str:
        if not total("waste_t"):
            return "NA"
        value = sum(row[name] * row[weight] for row in rows if row[weight]) / (total(weight) or float("nan"))
        return "NA" if pd.isna(value) else value

    def kilotonnes(tonnes: float) -> float | str:
        return "NE" if pd.isna(tonnes) else tonnes / 1000 or "NO"

    unknown, energy = total("ch4_use_unknown_t"), total("ch4_for_energy_t")
    values = (
        kilotonnes(total("waste_t")),
        mean("mcf", "waste_t"),
        mean("docf", "carbon_t"),
        kilotonnes(total("ch4_emitted_t")),
        kilotonnes(total("ch4_flared_t") + unknown),
        "IE" if unknown and not energy else kilotonnes(energy),
        kilotonnes(total("stored_carbon_t")),
        kilotonnes(total("stored_to_date_t")),
    )
    note = f"Flared includes {unknown / 1000:.4g} kt whose use is not known." if unknown else ""
    return dict(zip(COLUMNS, values, strict=True)) | {"note": note}


def _figures_or_keys(by_category: dict[str, dict[str, Any]], categories: tuple[str, ...]) -> dict[str, Any]:
    """The cells of one row of the table: figures if the list has sites of these categories, else notation keys."""
    if rows := [by_category[name] for name in categories if name in by_category]:
        return _figures(rows)
    if "uncategorised" in by_category:
        return dict.fromkeys(COLUMNS, "IE") | {"note": "Any such sites are among those of unknown type, in 5.A.3."}
    return dict.fromkeys(COLUMNS, "NO") | {"note": "The list has no such site."}


def table(results: Results) -> pd.DataFrame:
    """The rows of `ROWS` for each country and each year up to the report year, with masses in kilotonnes."""
    activity = results.query(
        "SELECT a.*, ch4_emitted_t FROM category_activity a JOIN category_totals USING (country, category, year) "
        "WHERE scenario = 'baseline' AND model = $headline AND year <= $year "
        "ORDER BY country, year, category"
    )
    rows = []
    for (country, year), present in groupby(activity.to_dict("records"), itemgetter("country", "year")):
        by_category = {row["category"]: row for row in present}
        for code, (title, categories) in ROWS.items():
            keys = {"country": country, "year": year, "model": results.headline, "code": code, "category": title}
            rows.append(keys | _figures_or_keys(by_category, categories))
    return pd.DataFrame(rows)
