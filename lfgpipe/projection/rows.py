"""The result rows of one block. Each function yields (table, columns); a scalar column repeats."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lfgpipe.columns import BASELINE, FRACTIONS, UNKNOWN_COUNTRY, ZONES
from lfgpipe.frame import Array, Settings, Sourced, positions, ratio
from lfgpipe.gas.balance import Balance
from lfgpipe.models import calibrated
from lfgpipe.projection.block import Block, Groups
from lfgpipe.projection.engine import ModelRun
from lfgpipe.projection.measures import scenarios
from lfgpipe.sites import history
from lfgpipe.store.arrow import Coded
from lfgpipe.tables import Tables

Rows = Iterator[tuple[str, dict[str, Any]]]
LEVELS = ("region", "climate_zone", "category")
SITE_WIDE = (
    "temperature_c",
    "precipitation_mm",
    "pet_mm",
    "mexico_region",
    "collection_start_year",
    "collection_end_year",
)
BY_PART = (
    "open_year",
    "close_year",
    "waste_in_place_year",
    "annual_waste_year",
    "growth_per_yr",
    "past_growth_per_yr",
    *FRACTIONS,
)


def _by_site_and_year(block: Block, values: dict[str, Array]) -> dict[str, Any]:
    years, count = block.years[block.window], len(block.sites)
    site_id = Coded(np.repeat(np.arange(count, dtype=np.int32), len(years)), block.sites.text("site_id"))
    return {"site_id": site_id, "year": np.tile(years, count)} | {
        n: v[block.window].T.ravel() for n, v in values.items()
    }


def _by_group_and_year(block: Block, groups: Groups, values: dict[str, Array]) -> dict[str, Any]:
    years = block.years[block.window]
    index = np.repeat(np.arange(len(groups.labels)), len(years))
    country, label = (Coded(index, np.array(names, dtype=object)) for names in zip(*groups.labels, strict=True))
    # A site-wide value is summed once, and holds in every year.
    sums = {
        n: groups.sum(v)[index] if v.ndim == 1 else groups.sum(v[block.window]).T.ravel() for n, v in values.items()
    }
    return {"country": country, "label": label, "year": np.tile(years, len(groups.labels))} | sums


def _waste_history(block: Block) -> Rows:
    end = np.maximum(
        block.years[block.window][-1], block.units_to_sites(block.units.num("last_dated_year"), np.maximum)
    )
    shown = (block.years[:, None] >= block.sites.num("open_year")) & (block.years[:, None] <= end)
    site, row = np.nonzero(shown.T)
    # A site with cells shows the least certain origin among them.
    origin = block.units_to_sites(block.history.origin, np.maximum)
    yield (
        "waste_history",
        {
            "site_id": Coded(site, block.sites.text("site_id")),
            "year": block.years[row],
            "waste_t": block.waste_t[row, site],
            "waste_in_place_t": block.in_place_t[row, site],
            "origin": Coded(origin[row, site], np.array(history.ORIGINS, dtype=object)),
        },
    )


def _parameters(block: Block, label: str, by_site: dict[str, Sourced], by_part: dict[str, Sourced]) -> Rows:
    """Where a site has several parts, each value names its cell and period in brackets."""
    sites = np.arange(len(block.sites))
    by_part = {name: found for name, found in by_part.items() if name not in by_site}
    owner, names, origins, values = [], [], [], []
    for used, rows, suffix in ((by_site, sites, ""), (by_part, block.part_owner, block.part_labels)):
        for name, (value, origin) in used.items():
            known = ~np.isnan(value)
            owner.append(rows[known])
            values.append(value[known])
            names.append(Coded.of(name + suffix, known))
            origins.append(Coded.of(origin, known))
    yield (
        "parameters",
        {
            "site_id": Coded(np.concatenate(owner), block.sites.text("site_id")),
            "model": label,
            "parameter": Coded.concat(names),
            "value": np.concatenate(values),
            "origin": Coded.concat(origins),
        },
    )


def _site_parameters(block: Block) -> Rows:
    zone, origin = block.sites.text("climate_zone"), block.sites.text("climate_zone_origin")
    number = positions(zone, np.array(ZONES)) + 1.0
    by_site = {name: block.sites.sourced(name) for name in SITE_WIDE}
    by_site["climate_zone"] = Sourced(number, np.where(origin == "", "site", origin) + " (" + zone + ")")
    return _parameters(block, "site", by_site, {name: block.parts.sourced(name) for name in BY_PART})


def _outside_domain(run: ModelRun) -> Array:
    countries, sites = run.model.countries, run.block.sites
    if run.model.id == "calibrated":
        countries = tuple(row["term"] for row in run.tables.rows("calibration") if row["scope"] == "country")
    abroad = bool(countries) & ~np.isin(sites.text("country"), [*countries, UNKNOWN_COUNTRY])
    return abroad | ~np.isin(sites.text("climate_zone"), run.model.zones)


def _against_measurements(run: ModelRun, flows: Balance) -> Rows:
    block, systems = run.block, run.block.systems
    ids = block.sites.text("site_id")
    if len(systems.metered_t):
        site_id, predicted = ids[systems.at[1]], run.predicted_recovery_t()
        ends: Any = (np.nan, np.nan)
        if run.model.id == "calibrated":
            scope = calibrated.held_out_scope(site_id)
            ends = [np.exp(run.tables.get("calibration", scope, term).value) for term in calibrated.INTERVAL_TERMS]
        yield (
            "meter_comparison",
            {
                "site_id": site_id,
                "model": run.label,
                "year": block.years[systems.at[0]],
                "dated": systems.dated,
                "ch4_metered_t": systems.metered_t,
                "ch4_predicted_t": predicted,
                "low_80_t": predicted * ends[0],
                "high_80_t": predicted * ends[1],
                "ch4_generated_t": flows.ch4_generated_t[systems.at],
                "exceeds_model": systems.metered_t > run.highest * flows.ch4_generated_t[systems.at],
                "waste_in_place_t": block.in_place_t[systems.at],
            },
        )
    if len(block.reported):
        site_id, year = block.reported.text("site_id"), block.reported.num("year").astype(int)
        emitted = flows.ch4_emitted_t[year - block.years[0], positions(site_id, ids)]
        yield "at_reporters", {"site_id": site_id, "model": run.label, "year": year, "ch4_emitted_t": emitted}


def _activity(run: ModelRun, flows: Balance, categories: Groups) -> Rows:
    """What an inventory's reporting table asks of the headline model. NaN where the model has no such factor."""
    block = run.block
    mcf, doc, docf = (run.by_part.used.get(name, Sourced(np.nan, "")).value for name in ("mcf", "doc", "docf"))

    def times(factor: Any) -> Array:
        return block.parts_to_sites(np.where(block.part_waste_t > 0, block.part_waste_t * factor, 0))

    stored = times(doc * (1 - docf) * mcf)
    flared = block.sites.num("flared_fraction")
    values = {
        "waste_t": block.waste_t,
        "mcf_waste_t": times(mcf),
        "carbon_t": times(doc),
        "decomposing_carbon_t": times(doc * docf),
        "stored_carbon_t": stored,
        "stored_to_date_t": stored.cumsum(axis=0),
        "ch4_flared_t": flows.ch4_recovered_t * np.nan_to_num(flared),
        "ch4_for_energy_t": flows.ch4_recovered_t * np.nan_to_num(1 - flared),
        "ch4_use_unknown_t": flows.ch4_recovered_t * np.isnan(flared),
    }
    for name, origins in history.QUALITY.items():
        values[f"{name}_t"] = block.units_to_sites(block.history.waste_t * np.isin(block.history.origin, origins))
    yield "activity", _by_group_and_year(block, categories, values)
    quality = {f"{name}_t": categories.sum(t) for name, t in block.waste_by_quality_t.items()}
    yield ("quality", {"country": np.array([country for country, _ in categories.labels], dtype=object)} | quality)
    if len(block.systems.metered_t):
        row, site = block.systems.at
        mean_year = ratio(
            (block.waste_t * block.years[:, None]).cumsum(axis=0)[row, site], block.in_place_t[row, site], np.nan
        )
        yield (
            "at_meters",
            {
                "site_id": block.sites.text("site_id")[site],
                "year": block.years[row],
                "mass_mt": block.in_place_t[row, site] / 1e6,
                "mean_age_yr": block.years[row] - mean_year,
            },
        )


def _site_figures(run: ModelRun, flows: Balance, outside: Array) -> dict[str, Any]:
    block = run.block
    generated = flows.ch4_generated_t[block.window]
    return {
        "site_id": Coded(np.arange(len(block.sites)), block.sites.text("site_id")),
        "model": run.label,
        "year": int(block.years[block.report_row]),
        **{
            name: getattr(flows, name)[block.report_row].copy()
            for name in ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t")
        },
        "peak_year": np.where(
            generated.any(axis=0),
            block.years[block.window][(generated >= generated.max(axis=0) * (1 - 1e-9)).argmax(axis=0)],
            np.nan,
        ),
        "peak_ch4_generated_t": generated.max(axis=0),
        "cumulative_ch4_generated_t": generated.sum(axis=0),
        "cumulative_ch4_emitted_t": flows.ch4_emitted_t[block.window].sum(axis=0),
        "methane_fraction": run.methane_fraction,
        "outside_domain": outside,
    }


def _avoided(block: Block, baseline: Balance, flows: Balance) -> dict[str, Array]:
    avoided = (baseline.ch4_emitted_t - flows.ch4_emitted_t)[block.window]
    added = (flows.ch4_recovered_t - baseline.ch4_recovered_t)[block.window].max(axis=0)
    changed = avoided.any(axis=0)
    columns = {"site_id": block.sites.text("site_id"), "ch4_avoided_t": avoided.sum(axis=0), "added_ch4_t": added}
    return {name: column[changed] for name, column in columns.items()}


def project(block: Block, settings: Settings, tables: Tables) -> Rows:
    yield from _waste_history(block)
    yield from _site_parameters(block)
    groups = {level: Groups(block.sites, ("country", level)) for level in LEVELS}
    courses = scenarios(block, settings)
    for name, effects, _ in courses[1:]:
        yield (
            "measures",
            {"scenario": name, "measure": np.arange(len(effects.matched)) + 1, "sites": np.array(effects.matched)},
        )
    listed = block.sites.text("kind") == "site"

    figures = []
    for rank, model in enumerate(settings["models"]):
        run = ModelRun(block, model, tables, settings["recovery"])
        baseline, outside = run.balance(), _outside_domain(run)
        yield from _parameters(block, run.label, run.site_parameters(), run.by_part.used)
        yield from _against_measurements(run, baseline)
        if rank == 0:
            yield from _activity(run, baseline, groups["category"])
        figures.append(_site_figures(run, baseline, outside))
        for name, effects, for_all in courses:
            if rank and not for_all:
                continue
            flows = baseline if name == BASELINE else run.balance(effects)
            key = {"scenario": name, "model": run.label}
            if settings["keep_site_years"] == "all" or (settings["keep_site_years"] == "headline" and rank == 0):
                yield "site_years", key | _by_site_and_year(block, flows._asdict())
            counts = {"sites": listed * 1, "sites_outside_domain": (outside & listed) * 1}
            for level in LEVELS:
                yield (
                    "totals",
                    key | {"level": level} | _by_group_and_year(block, groups[level], flows._asdict() | counts),
                )
            if name != BASELINE:
                yield "avoided", key | _avoided(block, baseline, flows)

    emitted = np.array([columns["ch4_emitted_t"] for columns in figures])
    references = {"ratio_to_headline": emitted[0], "ratio_to_median": np.median(emitted, axis=0)}
    for columns in figures:
        yield (
            "site_comparison",
            columns | {n: ratio(columns["ch4_emitted_t"], r, np.nan) for n, r in references.items()},
        )
