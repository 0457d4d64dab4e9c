"""The result rows of one block. Each function yields (table, columns); a scalar column repeats."""

from collections.abc import Collection
from typing import Any

import numpy as np

from lfgpipe.config.stages import ProjectionSettings
from lfgpipe.core.arrays.arrow import Coded
from lfgpipe.core.arrays.frame import Array, positions, ratio
from lfgpipe.core.columns import BASELINE
from lfgpipe.core.errors import suggestion
from lfgpipe.core.schemas import PROJECTED
from lfgpipe.engine.block import Block, by_country_and_year
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import NO_MEASURES, ScenarioEffects, scenarios
from lfgpipe.gas.solve import Solution
from lfgpipe.results.projected import (
    activity,
    assumed_steps,
    between_models,
    breakdown,
    calculation,
    findings,
    parameter_table,
    unused,
    vs_reference,
)
from lfgpipe.results.projected.totals import Flows, Rows, Totals, by_group_and_year
from lfgpipe.sites.waste_history import history
from lfgpipe.sites.waste_history.spread_lives import earliest_opening


def _by_site_and_year(block: Block, values: dict[str, Array]) -> dict[str, Any]:
    years, count = block.years[block.window], len(block.sites)
    site_id = Coded(np.repeat(np.arange(count, dtype=np.int32), len(years)), block.sites.text("site_id"))
    return {"site_id": site_id, "year": np.tile(years, count)} | {
        n: v[block.window].T.ravel() for n, v in values.items()
    }


def _waste_history(block: Block) -> Rows:
    end = np.maximum(
        block.years[block.window][-1], block.units_to_sites(block.units.num("last_dated_year"), np.maximum)
    )
    start = np.fmin(block.sites.num("open_year"), block.units_to_sites(earliest_opening(block.units), np.minimum))
    shown = (block.years[:, None] >= start) & (block.years[:, None] <= end)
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


def _cell_history(block: Block) -> dict[str, Any]:
    cell, waste_t = block.units.text("cell_id"), block.history.waste_t
    end = np.maximum(block.years[block.window][-1], block.units.num("last_dated_year"))
    unit, row = np.nonzero(((waste_t > 0) & (cell != "") & (block.years[:, None] <= end)).T)
    return {
        "site_id": Coded(block.unit_owner[unit], block.sites.text("site_id")),
        "cell": cell[unit],
        "year": block.years[row],
        "waste_t": waste_t[row, unit],
        "origin": Coded(block.history.origin[row, unit], np.array(history.ORIGINS, dtype=object)),
    }


def _against_meters(run: ModelRun, flows: Flows) -> dict[str, Any]:
    block, systems = run.block, run.block.systems
    assert run.meters is not None
    site_id, predicted = block.sites.text("site_id")[systems.at[1]], run.predicted_recovery_t()
    low, high = run.model.fit.interval_80(run.tables, site_id) if run.model.fit else (np.nan, np.nan)
    columns = {
        "site_id": site_id,
        "year": block.years[systems.at[0]],
        "dated": systems.dated,
        "ch4_metered_t": systems.metered_t,
        "ch4_predicted_t": predicted,
        "low_80_t": predicted * low,
        "high_80_t": predicted * high,
        "ch4_generated_t": flows["ch4_generated_t"][systems.at],
        "exceeds_model": run.meters.exceeds_model,
        "waste_in_place_t": block.in_place_t[systems.at],
        "ch4_modelled_t": flows["ch4_modelled_t"][systems.at],
    }
    return {"model": run.label} | columns


def _at_reporters(run: ModelRun, flows: Flows) -> dict[str, Any]:
    block = run.block
    site_id, year = block.reported.text("site_id"), block.reported.num("year").astype(int)
    emitted = flows["ch4_emitted_t"][year - block.years[0], positions(site_id, block.sites.text("site_id"))]
    return {"site_id": site_id, "model": run.label, "year": year, "ch4_emitted_t": emitted}


def _basis(run: ModelRun, emitted_t: Array) -> dict[str, Any]:
    """The emissions by what they rest on, for a model that follows the reports."""
    is_reported, ever_reports = ~np.isnan(run.reported_t), run.is_reporter
    values = {
        "ch4_reported_t": emitted_t * is_reported,
        "ch4_spliced_t": emitted_t * (ever_reports & ~is_reported),
        "ch4_by_model_t": emitted_t * ~ever_reports,
        "sites_reporting": is_reported * 1,
    }
    return {"model": run.label} | by_country_and_year(run.block, values)


def _at_meters(block: Block) -> dict[str, Any]:
    row, site = at = block.systems.at
    mean_year = ratio((block.waste_t * block.years[:, None]).cumsum(axis=0)[at], block.in_place_t[at], np.nan)
    return {
        "site_id": block.sites.text("site_id")[site],
        "year": block.years[row],
        "mass_mt": block.in_place_t[at] / 1e6,
        "mean_age_yr": block.years[row] - mean_year,
    }


def _quality(block: Block) -> dict[str, Any]:
    countries = block.countries
    tonnes = {f"{name}_t": countries.sum(t) for name, t in block.waste_by_quality_t.items()}
    return {"country": block.country_codes} | tonnes


def _site_figures(run: ModelRun, flows: Flows) -> dict[str, Any]:
    block = run.block
    generated = flows["ch4_generated_t"][block.window]
    peak_year = block.years[block.window][(generated >= generated.max(axis=0) * (1 - 1e-9)).argmax(axis=0)]
    in_report_year = ("ch4_generated_t", "ch4_recovered_t", "ch4_emitted_t", "ch4_modelled_t")
    return {
        "site_id": Coded(np.arange(len(block.sites)), block.sites.text("site_id")),
        "model": run.label,
        "year": int(block.years[block.report_row]),
        **{name: flows[name][block.report_row].copy() for name in in_report_year},
        "peak_year": np.where(generated.any(axis=0), peak_year, np.nan),
        "peak_ch4_generated_t": generated.max(axis=0),
        "cumulative_ch4_generated_t": generated.sum(axis=0),
        "cumulative_ch4_emitted_t": flows["ch4_emitted_t"][block.window].sum(axis=0),
        "methane_fraction": run.methane_fraction,
        "outside_domain": run.outside_domain,
    }


def _site_comparison(figures: list[dict[str, Any]]) -> Rows:
    emitted = np.array([columns["ch4_emitted_t"] for columns in figures])
    references = {"ratio_to_headline": emitted[0], "ratio_to_median": np.median(emitted, axis=0)}
    for columns in figures:
        ratios = {name: ratio(columns["ch4_emitted_t"], reference, np.nan) for name, reference in references.items()}
        yield "site_comparison", columns | ratios


def _avoided(block: Block, baseline: Flows, flows: Flows) -> dict[str, Array]:
    before, after = (each["ch4_emitted_t"][block.window] for each in (baseline, flows))
    added = (flows["ch4_recovered_t"] - baseline["ch4_recovered_t"])[block.window].max(axis=0)
    changed = ~np.isclose(before, after, rtol=1e-12, atol=0).all(axis=0)
    columns = {
        "site_id": block.sites.text("site_id"),
        "ch4_avoided_t": (before - after).sum(axis=0),
        "added_ch4_t": added,
    }
    return {name: column[changed] for name, column in columns.items()}


def _flows(solution: Solution) -> tuple[Flows, Flows]:
    """The columns of the sites, and those of the parts."""
    modelled_t = solution.modelled_t
    of_sites = solution.sites._asdict() | {"ch4_modelled_t": solution.axes.over_parts(modelled_t)}
    return of_sites, solution.parts._asdict() | {"ch4_modelled_t": modelled_t}


def _of_any_model(
    block: Block, all_scenarios: list[ScenarioEffects], settings: ProjectionSettings, wanted: Collection[str]
) -> Rows:
    if "waste_history" in wanted:
        yield from _waste_history(block)
    if "cell_history" in wanted and "cell_id" in block.units:
        yield "cell_history", _cell_history(block)
    if "parameters" in wanted:
        yield "parameters", parameter_table.of_site(block)
    if "quality" in wanted:
        yield "quality", _quality(block)
    if "at_meters" in wanted and block.systems.has_readings:
        yield "at_meters", _at_meters(block)
    if "tallies" in wanted:
        for name, effects, _ in all_scenarios:
            measures = settings.scenarios[name].measures
            yield "tallies", findings.tally_columns(findings.of_measures(block, name, measures, effects))


def _of_baseline(run: ModelRun, flows: Flows, wanted: Collection[str]) -> Rows:
    if "parameters" in wanted:
        yield "parameters", parameter_table.of_model(run)
    if "tallies" in wanted and run.generation.settings:
        yield "tallies", findings.tally_columns(unused.of_parameters(run))
    if "meter_comparison" in wanted and run.block.systems.has_readings:
        yield "meter_comparison", _against_meters(run, flows)
    if "findings" in wanted and run.is_reporter.any():
        yield "findings", findings.far_reports(run)
    if "basis" in wanted and run.follows_reports:
        yield "basis", _basis(run, flows["ch4_emitted_t"])
    if "at_reporters" in wanted and len(run.block.reported):
        yield "at_reporters", _at_reporters(run, flows)


def _of_headline(
    run: ModelRun, of_parts: Flows, totals: Totals, settings: ProjectionSettings, wanted: Collection[str]
) -> Rows:
    if "activity" in wanted:
        yield "activity", by_group_and_year(run.block, totals.categories, activity.by_part(run))
    if "waste_types" in wanted:
        yield from (("waste_types", columns) for columns in breakdown.by_waste_type(run, of_parts))
    if "tiers" in wanted:
        yield from (("tiers", columns) for columns in breakdown.by_tier(run, of_parts))
    yield from calculation.rows(run, wanted)
    if "findings" in wanted:
        yield from (("findings", columns) for columns in findings.unmet_project_flows(run))
    if "dated_changes" in wanted:
        for columns in assumed_steps.dated_changes(run.block, run.baseline.sites.ch4_emitted_t):
            yield "dated_changes", columns
    if "tallies" in wanted:
        tallies = [
            *unused.of_headline(run, settings.changes),
            *findings.doubtful_composition(run),
            *findings.overlooked_streams(run),
        ]
        yield "tallies", findings.tally_columns(tallies)


def _yearly(
    run: ModelRun,
    scenario: ScenarioEffects,
    flows: tuple[Flows, Flows],
    totals: Totals,
    settings: ProjectionSettings,
    wanted: Collection[str],
) -> Rows:
    """The yearly figures of one model in the baseline or in one scenario. `flows` is of the sites and of the parts."""
    of_sites, of_parts = flows
    key = {"scenario": scenario.name, "model": run.label}
    is_headline = run.label == settings.models[0].label
    keeps_site_years = settings.keep_site_years == "all" or (settings.keep_site_years == "headline" and is_headline)
    if "site_years" in wanted and keeps_site_years:
        co2e = {"co2e_t": of_sites["ch4_emitted_t"] * settings.gwp.value}
        yield "site_years", key | _by_site_and_year(run.block, of_sites | co2e)
    if "totals" in wanted:
        yield from totals.rows(key, of_sites, of_parts, run.outside_domain, scenario.effects)


def project(block: Block, settings: ProjectionSettings, wanted: Collection[str] | None = None) -> Rows:
    """Every model in the baseline and in each scenario that it runs.

    Only the tables named in `wanted` are computed. By default those are all of `core.schemas.PROJECTED`.
    """
    wanted = PROJECTED.keys() if wanted is None else wanted
    if unknown := sorted(set(wanted) - PROJECTED.keys()):
        raise KeyError(f"'{unknown[0]}' is not a projected table. {suggestion(unknown[0], PROJECTED)}")
    all_scenarios, no_measures = list(scenarios(block, settings)), ScenarioEffects(BASELINE, NO_MEASURES, True)
    yield from _of_any_model(block, all_scenarios, settings, wanted)

    totals, exceeded, figures, terms = Totals(block), findings.ExceededMeters(block), [], {}
    headline = settings.models[0].label
    for model in settings.models:
        run = ModelRun(block, model, settings)
        baseline, baseline_of_parts = _flows(run.baseline)
        yield from _yearly(run, no_measures, (baseline, baseline_of_parts), totals, settings, wanted)
        yield from _of_baseline(run, baseline, wanted)
        if run.label == headline:
            yield from _of_headline(run, baseline_of_parts, totals, settings, wanted)
        for scenario in all_scenarios:
            if run.label == headline or model.beside_headline or scenario.for_all_models:
                of_sites, of_parts = _flows(run.scenario(scenario.effects))
                yield from _yearly(run, scenario, (of_sites, of_parts), totals, settings, wanted)
                if "avoided" in wanted:
                    key = {"scenario": scenario.name, "model": run.label}
                    yield "avoided", key | _avoided(block, baseline, of_sites)
        if "site_comparison" in wanted:
            figures.append(_site_figures(run, baseline))
        if "differences" in wanted:
            terms[run.label] = between_models.terms(run)
        if "gaps" in wanted and settings.has_references:
            yield "gaps", vs_reference.of_model(run)
        if "findings" in wanted and block.systems.has_readings:
            exceeded.add(run)
    if "site_comparison" in wanted:
        yield from _site_comparison(figures)
    if len(terms) > 1:
        yield "differences", between_models.between_models(block, terms)
    if "findings" in wanted:
        yield "findings", exceeded.columns(headline, settings.recovery == "metered")
