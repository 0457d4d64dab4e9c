"""Sharing a national recovery out among the sites, so that it is met under every model."""

from itertools import product

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Frame, Sourced
from lfgpipe.core.arrays.pandas_columns import TEXT, any_known, column_of, ids_in, known
from lfgpipe.core.columns import RECOVERY
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national.breakdown import by_type, parts
from lfgpipe.coverage.national.group_sums import blocks_in, with_columns
from lfgpipe.coverage.national.recovery.recovery_allocation import Allocation, Supply
from lfgpipe.coverage.national.recovery.recovery_conflicts import (
    report_carried,
    report_conflicts,
    report_streams,
    report_types,
)
from lfgpipe.coverage.national.recovery.recovery_uses import split_by_use
from lfgpipe.coverage.national.recovery.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.coverage.national.remainder import by_place, places_of
from lfgpipe.coverage.national.series import lie_in
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.corrections.national_share import OTHERS, WITHOUT_GAS
from lfgpipe.sites.filling import fill
from lfgpipe.sites.gas_system.collection import has_no_data

_WHOLE = Origin.of(OriginKind.DEFAULT, "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off")


def _mark_sites(tables: dict[str, pd.DataFrame], places: list[StatedRecovery], projected: set[tuple[str, str]]) -> None:
    """Mark the sites inside a series of recovery, and those of them that have no data on gas collection."""
    sites, last_year = tables["sites"], np.full(len(tables["sites"]), np.nan)
    for stated in places:
        inside = lie_in({(stated.country, stated.region)}, sites["country"], column_of(sites, "region"))
        last_year[inside] = np.fmax(last_year[inside], stated.last_year)
    no_data = has_no_data(sites) & ~ids_in(sites["site_id"], tables["gas"]["site_id"])
    sites["series_recovery_year"] = last_year
    is_projected = lie_in(projected, sites["country"], column_of(sites, "region"))
    sites["has_projected_recovery"] = np.where(is_projected, 1, np.nan)
    is_inside = ~np.isnan(last_year) | is_projected
    sites["collection_unknown"] = np.where((known(sites, "series_type") | no_data) & is_inside, 1, np.nan)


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

    # Under projected rows alone, a listed system keeps the efficiency that it has in the inventory.
    by_series = any_known(sites, ("series_recovery_year", "collection_unknown"))
    destroys_all = fill(sites, "destruction_efficiency", Sourced(1.0, _WHOLE), by_series)
    if len(cells):
        of_those = ids_in(cells["site_id"], sites["site_id"][destroys_all])
        fill(cells, "destruction_efficiency", Sourced(1.0, _WHOLE), of_those)


def _meet(found: Allocation, places: list[StatedRecovery], strict: bool | None, problems: Problems | None) -> None:
    """Share out the years on record, and then the later ones. Only the headline has `problems`."""
    for stated in places:
        covered, beyond_t = found.meet(stated)
        if problems is not None:
            report_conflicts(found, stated, covered, beyond_t, strict, problems)
            report_types(found, stated, problems)
    # A region's own last record counts, unless its country has a later one.
    for stated in sorted(places, key=lambda each: -each.last_year):
        found.carry_forward(stated)


def _by_one_breakdown(rows: Frame, problems: Problems) -> Frame:
    rows = rows.replace(**{name: rows.text(name) for name in ("region", "stream", "site_type")})
    return Frame.concat(*(by_type.of_recovery(each, problems) for each in parts.split(rows, "stream").values()))


def _projection(rows: Frame, places: list[StatedRecovery], found: Allocation) -> StatedRecovery:
    """A place's projected recovery. It starts from that of the inventory's last year, if the series decides that."""
    alone, year = StatedRecovery(rows, found.years), int(np.nanmax(rows.num("last_inventory_year")))
    for stated in places:
        if (stated.country, stated.region) == (alone.country, alone.region) and stated.rows.num("year").min() <= year:
            return stated.continued(
                rows, year, found.recovered_t(found.of_type(stated, ANY_TYPE))[found.years == year][0]
            )
    return alone


def _report_carried(found: Allocation, places: list[StatedRecovery], assigned: Assigned, problems: Problems) -> None:
    of_countries = {each.country: each.last_year for each in places if not each.region}
    projected = _projected_rows(assigned)
    for stated in (each for each in places if not each.region or each.last_year > of_countries.get(each.country, 0)):
        ends = column_of(projected, "last_inventory_year")[projected["country"] == stated.country]
        report_carried(found, stated, int(min([assigned.facts.report_year, *ends])), problems)


def _projected_rows(assigned: Assigned) -> pd.DataFrame:
    rows = assigned.tables["projected_series"]
    return rows[any_known(rows, RECOVERY)]


def share_out_recovery(assigned: Assigned, settings: ModelSettings, strict: bool | None, problems: Problems) -> None:
    """Fill `national_shares` for every model. Raises InputError if recovery is above the headline's generation."""
    tables, recorded, projected = assigned.tables, assigned.tables["recovery"], _projected_rows(assigned)
    if not (stated_years := [*recorded["year"], *projected["year"]]):
        return
    years = np.arange(int(min(stated_years)), int(max(*stated_years, settings.years[1])) + 1)
    places = [StatedRecovery(rows, years) for rows in by_place(recorded)]
    _mark_sites(tables, places, places_of(projected))
    supplies, groups = {model.label: Supply() for model in settings.models}, []
    for block in blocks_in(places_of(recorded) | places_of(projected), assigned, settings, years):
        groups.append(pd.DataFrame({name: block.sites.text(name) for name in ("site_id", *SHARE_GROUP)}))
        for model in settings.models:
            supplies[model.label].add(ModelRun(block, model, settings))

    usual = settings.tables.get("collection", "default", "efficiency").value
    found = {label: Allocation(each, years, usual) for label, each in supplies.items()}
    later_rows = [_by_one_breakdown(rows, problems) for rows in by_place(projected)]
    headline, projections = found[settings.models[0].label], {}
    for label, allocation in found.items():
        _meet(allocation, places, strict, problems if allocation is headline else None)
        projections[label] = [_projection(rows, places, allocation) for rows in later_rows]
        for later in projections[label]:
            allocation.reopen(later)
        _meet(allocation, projections[label], strict, problems if allocation is headline else None)
    _report_carried(headline, places, assigned, problems)
    for later, stated in product(projections[settings.models[0].label], places):
        if later.country == stated.country and later.region in ("", stated.region):
            stated.limit_to(years < years[later.on_record][0])

    shares = tables["national_shares"] = pd.concat([each.rows(label) for label, each in found.items()])
    _start_systems(tables, shares, pd.concat(groups), settings.models[0].label, problems)
    places += projections[settings.models[0].label]
    tables["national_shares"] = with_columns(shares, split_by_use(assigned, settings, headline, places, problems))
    for rows in by_place(tables["recovery"]):
        report_streams(rows, tables["sites"], tables["cells"], problems)
