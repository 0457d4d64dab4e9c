"""A run of several countries: their table, and their map."""

from typing import Any

import numpy as np

from lfgpipe.core.countries import chief_place, population
from lfgpipe.core.parameter_tables import bundled_rows
from lfgpipe.inputs.national import default_series
from lfgpipe.outputs.charts import outlines
from lfgpipe.outputs.charts.chart import BLACK, Chart, Series, mass
from lfgpipe.outputs.wording.headline_words import country_name
from lfgpipe.results import sql
from lfgpipe.results.reading import Results
from lfgpipe.sites.composition import doubtful_sources

_WORLD = [-170.0, 190.0, -57.0, 84.0]
_OUTLINE_STEP = 5
_COLOURS = {1e6: "#67000d", 3e5: "#b8291a", 1e5: "#e8642c", 3e4: "#f9a35c", 1e4: "#fdd49e", 0: "#fff3d0"}
# The least tonnes, name and colour of each class. In this order, an enclave is drawn over the country around it.
CLASSES: list[tuple[float | None, str, str]] = [
    *((least, f"From {mass(least)}" if least else f"Under {mass(1e4)}", colour) for least, colour in _COLOURS.items()),
    (None, "No figure", "#dcdcdc"),
]
_DOUBTFUL_COMPOSITION = "The IPCC's default composition for its region looks wrong."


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


def doubts(results: Results) -> dict[str, str]:
    """Country → why a default in its figure is doubtful."""
    queries, reasons = sql.named("charts"), []
    if "doubtful_default" in results.facts.problem_codes:
        series = results.query(queries["default_rows"])
        reasons += [(row["country"], doubt) for row, _, doubt in default_series.doubts(series)]
    if "composition_doubtful" in results.facts.problem_codes:
        rows = results.records(queries["with_sources"], sources=list(doubtful_sources(bundled_rows("composition"))))
        reasons += [(row["country"], _DOUBTFUL_COMPOSITION) for row in rows]
    return {code: " ".join(doubt for each, doubt in reasons if each == code) for code, _ in reasons}


def shapes() -> dict[str, dict[str, Any]]:
    """Country → the longitudes `x` and latitudes `y` of its outline, and a `place` inside it."""
    found = {}
    for code, rings in outlines.rings_by_country().items():
        # An island too small to keep three points would not show.
        x, y = outlines.path([ring for ring in rings if len(ring) > 2 * _OUTLINE_STEP], _OUTLINE_STEP).T
        place = chief_place(code)
        found[code] = {"x": x, "y": y, "place": [float(place[axis]) for axis in ("longitude", "latitude") if place]}
    return found


def _class_of(tonnes: float | None) -> str:
    return next(name for least, name, _ in CLASSES if least is None or (tonnes is not None and tonnes >= least))


def world_map(results: Results) -> Chart | None:
    """The countries in classes of their emissions, if there are many."""
    if not results.facts.has_many_countries:
        return None
    outline, series = shapes(), []
    emitted_t = {code: row["ch4_emitted_t"] for code, row in results.facts.by_country.items()}
    for _, name, colour in CLASSES:
        if inside := [shape for code, shape in outline.items() if _class_of(emitted_t.get(code)) == name]:
            x, y = (np.concatenate([shape[axis] for shape in inside]) for axis in "xy")
            series += [Series("area", name, x, y, colour)] if len(x) else []
    if places := [outline[code]["place"] for code in doubts(results) if outline.get(code, {}).get("place")]:
        x, y = np.transpose(places)
        series.append(Series("points", "Doubtful default", x, y, BLACK, size=5))
    caption = "The smallest countries do not show. Outlines: Natural Earth; they imply no view on any border."
    title = f"Methane emitted by country in {results.year}"
    return Chart("countries", title, series, caption=caption, height=300, extent=_WORLD)
