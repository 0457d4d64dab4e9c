"""Sharing a national recovery out among the sites, so that it is met under every model."""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, ids_in, known
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.group_sums import blocks_in, with_columns
from lfgpipe.coverage.national.recovery.recovery_allocation import Allocation, Supply
from lfgpipe.coverage.national.recovery.recovery_conflicts import (
    report_carried,
    report_conflicts,
    report_streams,
    report_types,
)
from lfgpipe.coverage.national.recovery.recovery_uses import split_by_use
from lfgpipe.coverage.national.recovery.stated_recovery import StatedRecovery
from lfgpipe.coverage.national.remainder import by_place
from lfgpipe.coverage.national.series import lie_in
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.corrections.national_share import OTHERS, WITHOUT_GAS
from lfgpipe.sites.filling import fill
from lfgpipe.sites.gas_system.collection import has_no_data

_WHOLE = Origin.of(OriginKind.DEFAULT, "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off")


def _mark_sites(tables: dict[str, pd.DataFrame], places: list[StatedRecovery]) -> None:
    """Mark the sites inside a series of recovery, and those of them that have no data on gas collection."""
    sites, last_year = tables["sites"], np.full(len(tables["sites"]), np.nan)
    for stated in places:
        inside = lie_in({(stated.country, stated.region)}, sites["country"], column_of(sites, "region"))
        last_year[inside] = np.fmax(last_year[inside], stated.last_year)
    no_data = has_no_data(sites) & ~ids_in(sites["site_id"], tables["gas"]["site_id"])
    sites["series_recovery_year"] = last_year
    sites["collection_unknown"] = np.where((known(sites, "series_type") | no_data) & ~np.isnan(last_year), 1, np.nan)


def _start_systems(
    tables: dict[str, pd.DataFrame], shares: pd.DataFrame, groups: pd.DataFrame, headline: str, problems: Problems
) -> None:
    """A site with no data on collection gets a system from the first year in which its group takes a share.

    `groups` holds each site's group. Only the headline sets `has_collection`, which a scenario may test.
    """
    sites, cells = tables["sites"], tables["cells"]
    keys = pd.MultiIndex.from_frame(groups.set_index("site_id").reindex(sites["site_id"]).astype(TEXT))
    taking = shares[(shares[OTHERS] > 0) | (shares[WITHOUT_GAS] > 0)]
    start, under_headline = (
        rows.groupby(list(SHARE_GROUP))["year"].min().reindex(keys).to_numpy()
        for rows in (taking, taking[taking["model"] == headline])
    )
    origin = derived("the first year of national recovery")
    collects = fill(sites, "collection_start_year", Sourced(start, origin), known(sites, "collection_unknown"))
    collects &= ~np.isnan(under_headline)
    sites["has_collection"] = sites["has_collection"].mask(collects, 1.0)
    message = "No gas-collection data, so this site was given a share of national recovery. Set has_collection."
    listed = collects & known(sites, "is_listed")
    problems.add("info", "takes_national_recovery", sites, "has_collection", message, where=listed)

    destroys_all = fill(sites, "destruction_efficiency", Sourced(1.0, _WHOLE), known(sites, "series_recovery_year"))
    if len(cells):
        of_those = ids_in(cells["site_id"], sites["site_id"][destroys_all])
        fill(cells, "destruction_efficiency", Sourced(1.0, _WHOLE), of_those)


def share_out_recovery(assigned: Assigned, settings: ModelSettings, strict: bool | None, problems: Problems) -> None:
    """Fill `national_shares` for every model. Raises InputError if recovery is above the headline's generation."""
    tables, stated_years = assigned.tables, assigned.tables["recovery"]["year"]
    years = np.arange(int(stated_years.min()), int(max(stated_years.max(), settings.years[1])) + 1)
    places = [StatedRecovery(rows, years) for rows in by_place(tables["recovery"])]
    _mark_sites(tables, places)
    supplies, groups = {model.label: Supply() for model in settings.models}, []
    for block in blocks_in({(each.country, each.region) for each in places}, assigned, settings, years):
        groups.append(pd.DataFrame({name: block.sites.text(name) for name in ("site_id", *SHARE_GROUP)}))
        for model in settings.models:
            supplies[model.label].add(ModelRun(block, model, settings))

    usual = settings.tables.get("collection", "default", "efficiency").value
    found = {label: Allocation(each, years, usual) for label, each in supplies.items()}
    headline = found[settings.models[0].label]
    for allocation in found.values():
        for stated in places:
            covered, beyond_t = allocation.meet(stated)
            if allocation is headline:
                report_conflicts(headline, stated, covered, beyond_t, strict, problems)
                report_types(headline, stated, problems)
        # A region's own last record counts, unless its country has a later one.
        for stated in sorted(places, key=lambda each: -each.last_year):
            allocation.carry_forward(stated)
    of_countries = {each.country: each.last_year for each in places if not each.region}
    for stated in (each for each in places if not each.region or each.last_year > of_countries.get(each.country, 0)):
        report_carried(headline, stated, assigned.facts.report_year, problems)

    shares = tables["national_shares"] = pd.concat([each.rows(label) for label, each in found.items()])
    _start_systems(tables, shares, pd.concat(groups), settings.models[0].label, problems)
    tables["national_shares"] = with_columns(shares, split_by_use(assigned, settings, headline, places, problems))
    for rows in by_place(tables["recovery"]):
        report_streams(rows, tables["sites"], tables["cells"], problems)
