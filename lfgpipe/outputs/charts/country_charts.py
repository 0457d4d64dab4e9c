"""A run of several countries: their table, and their map."""

from typing import Any

import numpy as np

from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.countries import population
from lfgpipe.outputs.charts import outlines
from lfgpipe.outputs.charts.chart import Chart, Series, mass
from lfgpipe.outputs.wording.headline_words import country_name
from lfgpipe.results import sql
from lfgpipe.results.reading import Results

_WORLD = [-170.0, 190.0, -57.0, 84.0]
_OUTLINE_STEP = 5
# The least tonnes of each class → its colour. In this order, an enclave is drawn over the country around it.
_CLASSES = {1e6: "#67000d", 3e5: "#b8291a", 1e5: "#e8642c", 3e4: "#f9a35c", 1e4: "#fdd49e", 0: "#fff3d0"}
_NO_RESULT = "#dcdcdc"


def country_rows(results: Results) -> list[dict[str, Any]]:
    """The headline's figure for each country, the largest first, with its latest official figure if there is one."""
    official = {row["country"]: row for row in results.records(sql.named("trust")["latest_official"])}
    rows = []
    for code, total in results.facts.by_country.items():
        people = float(population(code, results.year))
        latest = official.get(code, {})
        rows.append(
            {
                "country": code,
                "name": country_name(code),
                "year": results.year,
                **{name: total[name] for name in ("ch4_emitted_t", "ch4_emitted_p2_5_t", "ch4_emitted_p97_5_t")},
                "co2e_t": total["co2e_t"],
                "ch4_per_head_kg": 1000 * total["ch4_emitted_t"] / people if people > 0 else None,
                "official_year": latest.get("year"),
                "ch4_official_t": latest.get("ch4_official_t"),
                "ch4_in_official_year_t": latest.get("ch4_emitted_t"),
                "ratio_to_official": latest.get("ratio"),
            }
        )
    return sorted(rows, key=lambda row: -row["ch4_emitted_t"])


def _area(name: str, rings: list[Array], colour: str) -> Series:
    # An island too small to keep three points would not show.
    visible = [ring for ring in rings if len(ring) > 2 * _OUTLINE_STEP]
    longitude, latitude = outlines.path(visible, _OUTLINE_STEP).T
    return Series("area", name, longitude, latitude, colour)


def _middle(rings: list[Array]) -> Array:
    largest = max(rings, key=lambda ring: np.ptp(ring, axis=0).prod())
    return np.asarray((largest.min(axis=0) + largest.max(axis=0)) / 2)


def world_map(results: Results) -> Chart | None:
    """The countries in classes of their emissions, if there are many."""
    if not results.facts.has_many_countries:
        return None
    rings = outlines.rings_by_country()
    emitted_t = {row["country"]: row["ch4_emitted_t"] for row in country_rows(results) if row["country"] in rings}
    series, above_t = [], np.inf
    for least_t, colour in _CLASSES.items():
        inside = [ring for code, tonnes in emitted_t.items() if least_t <= tonnes < above_t for ring in rings[code]]
        name = f"From {mass(least_t)}" if least_t else f"Under {mass(above_t)}"
        series.append(_area(name, inside, colour))
        above_t = least_t
    series.append(
        _area("No figure", [ring for code in rings if code not in emitted_t for ring in rings[code]], _NO_RESULT)
    )
    middles = np.array([_middle(rings[code]) for code in emitted_t]).reshape(-1, 2)
    labels = [f"{country_name(code)}: {mass(tonnes)}" for code, tonnes in emitted_t.items()]
    series = [
        *(each for each in series if len(each.x)),
        Series("labels", "", middles[:, 0], middles[:, 1], text=labels),
    ]
    caption = "The smallest countries do not show. Outlines: Natural Earth; they imply no view on any border."
    title = f"Methane emitted by country in {results.year}"
    return Chart("countries", title, series, caption=caption, height=300, extent=_WORLD)
