"""Sharing a national recovery out among the sites, so that it is met under every model."""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, has_origin, ids_in, known, num
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.group_sums import GroupSums, blocks_in, with_columns
from lfgpipe.coverage.national.recovery_allocation import Allocation
from lfgpipe.coverage.national.recovery_conflicts import report_carried, report_conflicts
from lfgpipe.coverage.national.recovery_uses import split_by_use
from lfgpipe.coverage.national.remainder import by_place, lie_in
from lfgpipe.coverage.national.stated_recovery import StatedRecovery
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.corrections.national_share import OTHERS
from lfgpipe.models.derive import category
from lfgpipe.sites.filling import fill

_WHOLE = Origin.of(OriginKind.DEFAULT, "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off")


def _mark_sites(tables: dict[str, pd.DataFrame], places: list[StatedRecovery]) -> None:
    """Mark the sites inside a series of recovery, and those of them that have no data on gas collection."""
    sites, last_year = tables["sites"], np.full(len(tables["sites"]), np.nan)
    for stated in places:
        inside = lie_in({(stated.country, stated.region)}, sites["country"], column_of(sites, "region"))
        last_year[inside] = np.fmax(last_year[inside], stated.last_year)
    no_data = has_origin(sites, "has_collection", OriginKind.DERIVED) & ~known(sites, "collection_start_year")
    no_data &= ~ids_in(sites["site_id"], tables["gas"]["site_id"])
    sites["series_recovery_year"] = last_year
    sites["collection_unknown"] = np.where((known(sites, "series_type") | no_data) & ~np.isnan(last_year), 1, np.nan)


def _start_systems(tables: dict[str, pd.DataFrame], shares: pd.DataFrame, problems: Problems) -> None:
    """A site with no data on collection gets a system from the first year in which its group takes a share."""
    sites, cells = tables["sites"], tables["cells"]
    types = column_of(sites, "site_type").to_numpy(dtype=object)
    keys = sites.reindex(columns=list(SHARE_GROUP)).assign(category=category(types, num(sites, "depth_m")))
    first_years = shares[shares[OTHERS] > 0].groupby(list(SHARE_GROUP))["year"].min()
    start = first_years.reindex(pd.MultiIndex.from_frame(keys.astype(TEXT).fillna(""))).to_numpy()
    origin = derived("the first year of national recovery")
    collects = fill(sites, "collection_start_year", Sourced(start, origin), known(sites, "collection_unknown"))
    sites["has_collection"] = sites["has_collection"].mask(collects, 1.0)
    message = "No gas-collection data, so this site was given a share of national recovery. Set has_collection."
    listed = collects & known(sites, "is_listed")
    problems.add("info", "takes_national_recovery", sites, "has_collection", message, where=listed)

    has_system = known(sites, "collection_start_year") & known(sites, "series_recovery_year")
    destroys_all = fill(sites, "destruction_efficiency", Sourced(1.0, _WHOLE), has_system)
    if len(cells):
        fill(
            cells,
            "destruction_efficiency",
            Sourced(1.0, _WHOLE),
            ids_in(cells["site_id"], sites["site_id"][destroys_all]),
        )


def share_out_recovery(assigned: Assigned, settings: ModelSettings, strict: bool | None, problems: Problems) -> None:
    """Fill `national_shares` for every model. Raises InputError if recovery is above the headline's generation."""
    tables, stated_years = assigned.tables, assigned.tables["recovery"]["year"]
    years = np.arange(int(stated_years.min()), int(max(stated_years.max(), settings.years[1])) + 1)
    places = [StatedRecovery(rows, years) for rows in by_place(tables["recovery"])]
    _mark_sites(tables, places)
    sums = {model.label: GroupSums() for model in settings.models}
    for block in blocks_in({(each.country, each.region) for each in places}, assigned, settings, years):
        for run in (ModelRun(block, model, settings) for model in settings.models):
            generated_t = run.before_series.sites.ch4_generated_t
            sums[run.label].add(
                block, block.sites, SHARE_GROUP, np.array([generated_t, *(generated_t * run.capacities)])
            )

    usual = settings.tables.get("collection", "default", "efficiency").value
    found = {label: Allocation(each, years, usual) for label, each in sums.items()}
    headline = found[settings.models[0].label]
    for allocation in found.values():
        for stated in places:
            covered, beyond_t = allocation.meet(stated)
            if allocation is headline:
                report_conflicts(headline, stated, covered, beyond_t, strict, problems)
        # A region's own last record counts, unless its country has a later one.
        for stated in sorted(places, key=lambda each: -each.last_year):
            allocation.carry_forward(stated)
    of_countries = {each.country: each.last_year for each in places if not each.region}
    for stated in (each for each in places if not each.region or each.last_year > of_countries.get(each.country, 0)):
        report_carried(headline, stated, assigned.facts.report_year, problems)

    shares = tables["national_shares"] = pd.concat([each.rows(label) for label, each in found.items()])
    _start_systems(tables, shares, problems)
    tables["national_shares"] = with_columns(shares, split_by_use(assigned, settings, headline, places, problems))
