"""Resolve all values that depend on the config's defaults or on other sites, so that shards are independent."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from lfgpipe.config.stages import ListFacts, SiteSettings
from lfgpipe.core.arrays.frame import Frame, Sourced
from lfgpipe.core.arrays.pandas_columns import (
    TEXT,
    any_known,
    equals,
    has_origin,
    ids_in,
    known,
    num,
    repeated,
    rows_where,
    site_value,
    text_array,
)
from lfgpipe.core.columns import RECOVERY, SITE_GROUPS, SITES
from lfgpipe.core.origins import FIRE_DESCRIBED, FROM_CONFIG, NOT_GIVEN, OWN, OriginKind, assumed
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.core.problems import Problems
from lfgpipe.coverage import reporters
from lfgpipe.coverage.data_years import find_data_years, find_report_year, last_inventory_year
from lfgpipe.coverage.national import factors, projection, remainder, site_types, zones
from lfgpipe.coverage.national.series import Stream
from lfgpipe.coverage.questionnaire_check import check_questionnaires
from lfgpipe.engine.block import COUNTRY_TABLES
from lfgpipe.sites import bounds, climate, composition, defaults
from lfgpipe.sites import cells as site_cells
from lfgpipe.sites.evidence import Context, describes_system
from lfgpipe.sites.filling import fill, to_frame, with_added
from lfgpipe.sites.gas_system import collection, projects, readings
from lfgpipe.sites.waste_history import first_record, operating_years, record_ends, shared_dates

MAX_REGIONS_WITH_RANGES = 200
_NO_ROWS = pd.DataFrame({"site_id": pd.Series(dtype=TEXT)})  # for a table that the run does not need


@dataclass
class Assigned:
    tables: dict[str, pd.DataFrame]  # a shard's tables, plus `left_out`, `recovery` and `projected_series`
    facts: ListFacts
    data_year: int  # of the whole run
    data_years: dict[str, int]  # by country
    streams: list[Stream]  # of the national series
    states_data_year: bool  # the config gives `data_year`

    def frames(self, names: Iterable[str], site_ids: pd.Series) -> dict[str, Frame]:
        """The rows of some sites in the named tables, as a shard holds them."""

        def frame(name: str, rows: pd.DataFrame) -> Frame:
            if not len(rows):
                return Frame({}, 0)
            return to_frame(rows if name in COUNTRY_TABLES else rows_where(rows, ids_in(rows["site_id"], site_ids)))

        return {name: frame(name, self.tables[name]) for name in names}


def _site_conditions(rows: pd.DataFrame, tables: ParameterTables, problems: Problems) -> None:
    fill(rows, "site_type", Sourced("unknown", NOT_GIVEN))
    area = num(rows, "fire_area_fraction")
    describes_fire = (area > 0) | (known(rows, "fire_severity") & np.isnan(area))
    fill(rows, "fire", Sourced(1.0, FIRE_DESCRIBED), describes_fire)
    burnt = num(rows, "fire") == 1
    vague = fill(rows, "fire_area_fraction", tables.assumption("fire_area_fraction"), burnt)
    severity = SITES["fire_severity"].choices[round(tables.assumption("fire_severity").value) - 1]
    vague |= fill(rows, "fire_severity", Sourced(severity, assumed(f"fires of unknown severity are {severity}")), burnt)
    message = "Fires are reported without their area or severity, so the Mexico model assumes them. Give both."
    problems.add("info", "assumed_fire", rows, "fire_area_fraction", message, where=vague)


def _with_reporters(sites: pd.DataFrame, unlisted: pd.DataFrame, settings: SiteSettings) -> pd.DataFrame:
    """Append the unlisted reporters. They have no waste, so problems of climate and composition are discarded."""
    discarded_problems = Problems()
    climate.complete_climate(unlisted, settings.tables, discarded_problems)
    composition.complete_composition(unlisted, settings, settings.tables, discarded_problems)
    _site_conditions(unlisted, settings.tables, discarded_problems)
    return with_added(sites, unlisted)


def _resolve_lives(
    sites: pd.DataFrame, cells: pd.DataFrame, settings: SiteSettings, context: Context, problems: Problems
) -> pd.DataFrame:
    """Resolve the operating years. A site with cells has no history of its own, and spans its cells' years."""
    if cells.empty:
        operating_years.resolve_site_life(sites, context.waste, context.tables, problems)
        shared_dates.spread_lives_of(sites, sites, context, problems)
        record_ends.report_early_stops(sites, context, problems)
        return sites
    defaults.apply(cells, settings, context, SITE_GROUPS["Waste"])
    in_cells = ids_in(sites["site_id"], cells["site_id"])
    whole = sites[~in_cells]
    for units in (cells, whole):
        if len(units):
            operating_years.resolve_site_life(units, context.waste, context.tables, problems)
            shared_dates.spread_lives_of(units, sites, context, problems)
    record_ends.report_early_stops(whole, context, problems)
    site_cells.share_capacity(cells, sites, context.waste)
    site_cells.report_beyond_site(cells, sites, problems)
    sites = pd.concat([whole, sites[in_cells].assign(open_year=np.nan, close_year=np.nan)]).sort_index()
    site_cells.share_life_with_sites(cells, sites)
    operating_years.complete_status(sites)
    return sites


def _projected_rows(inputs: dict[str, pd.DataFrame], settings: SiteSettings, problems: Problems) -> pd.DataFrame:
    if (rows := inputs["projected_series"]).empty:
        return rows
    return projection.usable(rows, inputs["national_waste"], last_inventory_year(inputs, settings), problems)


def _remainders(
    series: tuple[pd.DataFrame, pd.DataFrame],
    sites: pd.DataFrame,
    cells: pd.DataFrame,
    dates: tuple[dict[str, int], int],
    settings: SiteSettings,
    context: Context,
    problems: Problems,
) -> remainder.Remainders:
    """The unlisted waste, with the config's defaults. `series` has the inventory's rows and the projected ones."""
    units = sites
    if len(cells):
        undivided = sites[~ids_in(sites["site_id"], cells["site_id"])]
        units = pd.concat([undivided, factors.with_parent_scope(cells, sites)], ignore_index=True)
    stated = sites.assign(has_collection=np.where(collection.has_no_data(sites), np.nan, num(sites, "has_collection")))
    units = units.assign(has_collection=site_value(units, stated, "has_collection"))
    found = remainder.unlisted(*series, units, to_frame(context.waste), dates, settings, problems)
    site_types.give_to_units(found.typed, sites, cells)
    groups = ("Climate", "Site", "Composition", "Overrides")
    defaults.apply(found.sites, settings, context, [name for group in groups for name in SITE_GROUPS[group]])
    return found


def _with_remainders(
    sites: pd.DataFrame, unlisted: pd.DataFrame, tables: ParameterTables, problems: Problems
) -> pd.DataFrame:
    """All the sites, with their climate. Listed sites borrow no climate from remainders that are split by zone."""
    by_zone = known(unlisted, "mexico_region") & known(unlisted, "temperature_c") & known(unlisted, "climate_zone")
    sites = _stacked(sites, unlisted[~by_zone])
    if len(sites):
        climate.complete_climate(sites, tables, problems)
        zones.report_remainder_climate(sites, problems)
    return _stacked(sites, unlisted[by_zone])


def _stacked(*tables: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([rows for rows in tables if len(rows)] or tables[:1], ignore_index=True)


def _complete_cells(
    cells: pd.DataFrame, sites: pd.DataFrame, settings: SiteSettings, context: Context, problems: Problems
) -> None:
    site_cells.inherit(cells, sites, [name for name in sites if name not in operating_years.HISTORY_COLUMNS], context)
    composition.complete_composition(cells, settings, context.tables, problems)
    _site_conditions(cells, context.tables, problems)


def _warn_of_models(inputs: list[pd.DataFrame], settings: SiteSettings, problems: Problems) -> None:
    sites = inputs[0]
    in_series = sites["site_id"][num(sites, "mcf_in_series") == 1]
    for name, other_model in settings.ignored_by_headline.items():
        taken = in_series if name == "mcf" and settings.headline_has_mcf else in_series[:0]
        if name in settings.changed_columns or any(
            (known(rows, name) & ~ids_in(rows["site_id"], taken)).any() for rows in inputs if len(rows)
        ):
            message = f"The headline model does not take {name}, so it ignores the values given."
            problems.note("warning", "override_not_used", None, f"{message} Try {other_model}.", column=name)
    typed = has_origin(sites, "site_type", *OWN)
    typed &= ~equals(sites, "site_type", "unknown")
    typed &= (~known(sites, "mcf") | known(sites, "mcf_origin")) & ~has_origin(sites, "mcf", OriginKind.SERIES)
    if typed.any() and (has_origin(sites, "mcf", FROM_CONFIG)[typed].any() or "mcf" in settings.changed_columns):
        message = (
            "The config's methane correction factor overrules the disposal types. To exempt a landfill, give its mcf."
        )
        problems.note("warning", "mcf_outranks_type", None, message, column="mcf")
    for model in settings.unfitted_models:
        message = f"The calibration table holds no national fit, so `{model}` has defaults at any site with no fit."
        problems.note("warning", "not_calibrated", None, message)


def _modelled_and_left_out(listed: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    listed["kind"] = text_array(repeated("site", len(listed)))
    listed["is_listed"] = 1.0
    included = listed["included"].to_numpy()
    left_out = listed[~included]
    return rows_where(listed, included), left_out


def _has_few_regions(sites: pd.DataFrame) -> bool:
    if len(sites) <= MAX_REGIONS_WITH_RANGES:
        return True
    return len(sites.filter(["country", "region"]).drop_duplicates()) <= MAX_REGIONS_WITH_RANGES


def _complete_list(
    inputs: dict[str, pd.DataFrame], sites: pd.DataFrame, settings: SiteSettings, context: Context, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The listed sites with their operating years and gas systems, and their dated gas readings."""
    cells, waste, tables = inputs["cells"], context.waste, context.tables
    # Taken before the config's defaults, so that a default efficiency creates no system.
    described = describes_system(sites)
    if len(cells):
        cells["list_year"] = site_value(cells, sites, "list_year")
        site_cells.share_type_with_sites(cells, sites)
        site_cells.follow_one_another(cells, waste, problems)
        site_cells.inherit(cells, sites, ["country", *SITE_GROUPS["Waste"]], context)
    projects.date_collection(sites, inputs["projects"], inputs["gas"], problems)
    record_ends.join_spellings(sites, waste[~known(waste, "cell_id")] if len(cells) else waste, problems)
    defaults.apply(sites, settings, context)
    first_record.decide(sites, cells, settings.first_record, context, problems)
    sites = _resolve_lives(sites, cells, settings, context, problems)
    for units in (sites, cells):
        bounds.check_histories(units, waste, settings.years[1])

    gas = readings.with_years(inputs["gas"], sites, problems)
    earliest_opening = shared_dates.earliest_opening(sites, cells)
    collection.complete_collection(sites, described, earliest_opening, gas, tables, problems)
    check_questionnaires(sites, settings.covers_suffice, problems)
    return sites, gas


def assign(inputs: dict[str, pd.DataFrame], settings: SiteSettings, problems: Problems) -> Assigned:
    """Complete the checked inputs. `sites` is removed from `inputs`, so that memory holds a long list only once."""
    tables, cells, waste, national = settings.tables, inputs["cells"], inputs["waste"], inputs["national_waste"]
    sites, left_out = _modelled_and_left_out(inputs.pop("sites"))
    data_years, data_year = find_data_years(inputs | {"sites": sites}, settings, tables, problems)
    report_year = find_report_year(national, data_year, settings, problems)
    projected = _projected_rows(inputs | {"sites": sites}, settings, problems)
    sites["list_year"] = sites["country"].map(data_years).astype(float)
    if "cell_id" not in waste:
        waste["cell_id"] = text_array(pa.nulls(len(waste), pa.large_string()))
    context, gas = Context(waste, inputs["gas"], tables), inputs["gas"]
    if len(sites):
        sites, gas = _complete_list(inputs, sites, settings, context, problems)
    gas = readings.yearly(gas, sites, tables, problems)
    reported, reporting_sites = reporters.match(
        inputs | {"sites": sites, "left_out": left_out}, settings.follows_reports, problems
    )

    streams, series_years = [], _NO_ROWS
    if len(national):
        dates = data_years, report_year
        unlisted = _remainders((national, projected), sites, cells, dates, settings, context, problems)
        streams, series_years, projected = unlisted.streams, unlisted.series_years, unlisted.projected
        projection.check_report_year(projected, report_year, problems)
        waste = factors.give_to_sites(streams, sites, cells, factors.with_records(waste, [unlisted.kept]))
        sites = factors.with_mcf_marked(_with_remainders(sites, unlisted.sites, tables, problems), streams)
        cells, waste = _stacked(cells, unlisted.cells), _stacked(waste, unlisted.waste)
    else:
        climate.complete_climate(sites, tables, problems)
    composition.complete_composition(sites, settings, tables, problems)
    _site_conditions(sites, tables, problems)
    if len(cells):
        _complete_cells(cells, sites, settings, context, problems)

    defaults.report_unused(sites, cells, settings, problems)
    _warn_of_models([sites, cells, waste], settings, problems)
    if reporting_sites is not None:
        sites = _with_reporters(sites, reporting_sites, settings)
    facts = ListFacts(report_year, regional_series=_has_few_regions(sites))
    out = {"sites": sites, "left_out": left_out, "cells": cells, "waste": waste, "gas": gas, "reported": reported}
    out["projects"] = projects.energy_use(inputs["projects"], sites, gas, tables, problems)
    out["recovery"] = national[any_known(national, RECOVERY)] if len(national) else _NO_ROWS
    out["projected_series"] = projected
    out |= {"series_years": series_years} | dict.fromkeys(("moved", "peer_factors", "national_shares"), _NO_ROWS)
    return Assigned(out, facts, data_year, data_years, streams, bool(settings.data_year))
