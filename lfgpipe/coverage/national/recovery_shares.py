"""Sharing a national recovery out among the sites, so that it is met under every model.

Arrays have the axes (group, year), in tonnes of methane. A group holds the sites of one region and category.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Sourced, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, has_origin, ids_in, known, num
from lfgpipe.core.errors import InputError
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.core.text.names import counted
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national import series
from lfgpipe.coverage.national.group_sums import SITE_TYPE_OF, GroupSums, blocks_in, in_place, table_rows, with_columns
from lfgpipe.coverage.national.remainder import by_place, lie_in
from lfgpipe.coverage.national.stated_recovery import ANY_TYPE, StatedRecovery
from lfgpipe.engine.block import SHARE_GROUP
from lfgpipe.engine.gas_use import flared_at_sites
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.gas.corrections.national_share import CAPACITIES, EVIDENCE, HEADROOM, OTHERS, SYSTEMS
from lfgpipe.models.derive import category
from lfgpipe.sites.filling import fill

_WHOLE = Origin.of(OriginKind.DEFAULT, "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off")
LEAST_CONFLICT_FRACTION = 0.001  # of the stated recovery; our threshold for a warning


def _left_t(whole_t: Array, taken_t: Array) -> Array:
    """What is not yet taken. A residue of rounding counts as none, or it would show as recovery in table 5.A."""
    left_t = whole_t - taken_t
    return np.where(left_t > 1e-9 * whole_t, left_t, 0)


class Allocation:
    """The recovery of each group under one model.

    Attributes:
        taken_t: What each of the `CAPACITIES` takes up, on axes (capacity, group, year).
        is_decided: Where a series has decided the recovery.
    """

    def __init__(self, sums: GroupSums, years: Array, usual_efficiency: float) -> None:
        self.keys, self.years, values = sums.keys, years, sums.values
        self.generated_t, self.firm_t, self.capacity_t = values[0], values[1], values[2:]
        self.taken_t = np.zeros(self.capacity_t.shape)
        self.is_decided = np.zeros(self.generated_t.shape, dtype=bool)
        is_managed = np.array([[category.startswith("managed")] for _, _, category in self.keys])
        # The order in which the capacities are used, and how far
        steps = ((EVIDENCE, 1), (SYSTEMS, 1), (OTHERS, is_managed * usual_efficiency), (HEADROOM, 1), (OTHERS, 1))
        self._steps = [(CAPACITIES.index(name), limit) for name, limit in steps]

    def recovered_t(self, members: Array) -> Array:
        """(year,): the recovery so far where the mask `members` holds."""
        return np.asarray(((self.firm_t + self.taken_t.sum(axis=0)) * members).sum(axis=0))

    def of_type(self, stated: StatedRecovery, site_type: str) -> Array:
        """(group, 1): the groups that the place's rows of one site type are for."""
        types = (series.counts_as(SITE_TYPE_OF[category], stated.by_type) for _, _, category in self.keys)
        matches = np.array([site_type in (ANY_TYPE, each) for each in types])
        return np.asarray(in_place(self.keys, stated.country, stated.region) & matches)[:, None]

    def _fill(self, members: Array, target_t: Array, steps: Sequence[tuple[int, Any]]) -> Array:
        """Bring the members' recovery up to the target, step by step. Returns the tonnes that are left."""
        for capacity, limit in steps:
            room_t = (
                np.maximum(self.capacity_t[capacity] * limit - self.taken_t[capacity], 0) * members * ~self.is_decided
            )
            rest_t = _left_t(target_t, self.recovered_t(members))
            self.taken_t[capacity] += room_t * np.minimum(ratio(rest_t, room_t.sum(axis=0)), 1)
        return _left_t(target_t, self.recovered_t(members))

    def _fill_beyond_capacity(self, members: Array, target_t: Array) -> Array:
        """As `_fill`, and then the takers share what is left. Returns those tonnes."""
        left_t = self._fill(members, target_t, self._steps)
        takers_t = self.taken_t * members * ~self.is_decided
        self.taken_t += takers_t * ratio(left_t, takers_t.sum(axis=(0, 1)))
        return left_t

    def meet(self, stated: StatedRecovery) -> tuple[Array, Array]:
        """Share out the years on record. Returns the mask of what it decides, and the tonnes beyond capacity."""
        covered, beyond_t = np.zeros(self.is_decided.shape, dtype=bool), np.zeros(len(self.years))
        for site_type in sorted(stated.by_type.keys() - {ANY_TYPE}):
            members = self.of_type(stated, site_type) & stated.holds[site_type]
            beyond_t += self._fill_beyond_capacity(members, stated.by_type[site_type].whole_t * stated.holds[site_type])
            covered |= members
        # Rows with no type are for all the sites, and so is the recovery of a type that has no gas.
        on_record = self.years <= stated.last_year
        has_rest = _left_t(stated.total.whole_t, self.recovered_t(covered)) > 0
        covered |= (
            self.of_type(stated, ANY_TYPE) & (stated.holds[ANY_TYPE] | has_rest).cumsum().astype(bool) & on_record
        )
        beyond_t = np.maximum(
            beyond_t * ~has_rest, self._fill_beyond_capacity(covered, stated.total.whole_t * on_record)
        )
        self.is_decided |= covered
        return covered, beyond_t

    def carry_forward(self, stated: StatedRecovery) -> None:
        """After the last record, each site type recovers the same share of its gas, wherever that gas arises."""
        last, is_later = stated.last_year - self.years[0], self.years > stated.last_year
        evidence = CAPACITIES.index(EVIDENCE)
        inside = in_place(self.keys, stated.country, stated.region) & self.is_decided[:, last]
        for name in sorted({key[2] for key in self.keys}):
            groups = (inside & [key[2] == name for key in self.keys])[:, None]
            generated_t = (self.generated_t * groups).sum(axis=0)
            share = min(float(ratio(self.recovered_t(groups)[last], generated_t[last])), 1)
            members = groups & is_later
            taken_t, own_t = ((each[evidence] * groups)[:, last].sum() for each in (self.taken_t, self.capacity_t))
            if taken_t >= own_t * (1 - 1e-9):  # the series bore out the sites' own figures, so their later ones stand
                self.taken_t[evidence] += self.capacity_t[evidence] * members * ~self.is_decided
            self._fill(members, share * generated_t * is_later, self._steps)
            self.is_decided |= members

    def rows(self, model: str) -> pd.DataFrame:
        factors = np.where(self.is_decided, ratio(self.taken_t, self.capacity_t), np.nan)
        return table_rows(self.keys, self.years, model, **dict(zip(CAPACITIES, factors, strict=True)))


def _worst(tonnes: Array, limit_t: Array, years: Array) -> tuple[int, str] | None:
    """The row in which `tonnes` exceed the limit most, and words for all such years."""
    over = tonnes > limit_t * (1 + LEAST_CONFLICT_FRACTION) + 1e-6
    if not over.any():
        return None
    return int(np.where(over, tonnes - limit_t, 0).argmax()), f"in {counted(over.sum(), 'year')} from {years[over][0]}"


def _report_conflicts(
    found: Allocation, stated: StatedRecovery, covered: Array, beyond_t: Array, strict: bool | None, problems: Problems
) -> None:
    """Raises InputError if the recovery is above all the generation, unless `strict` is off."""
    years, whole_t = found.years, stated.total.whole_t * covered.any(axis=0)
    generated_t = (found.generated_t * found.of_type(stated, ANY_TYPE)).sum(axis=0)
    if worst := _worst(beyond_t + whole_t, whole_t, years):
        impossible = _worst(whole_t, generated_t, years)
        (row, when), limit = impossible or worst, "generation" if impossible else "what the sites can collect"
        message = (
            f"{stated.country}: recovery is above {limit} {when}. In {years[row]} it is {whole_t[row]:,.0f} t of "
            f"methane, of which the gas systems and the unlisted waste cannot supply {beyond_t[row]:,.0f} t. All the "
            f"waste generates {generated_t[row]:,.0f} t. Check that the figure is in tonnes of methane, that the "
            "series holds the earlier waste, and the sites' gas systems. "
        )
        if impossible and strict is not False:
            faults, remedy = Problems(problems.headers), "`strict: false` runs on, with the generation raised."
            stated.note(faults, "error", "recovery_above_generation", years[row], message + remedy)
            raise InputError(*sentences(faults.frame()))
        remedy = "The generation is raised at the sites that can take recovery, if there are any."
        stated.note(problems, "warning", "recovery_above_generation", years[row], message + remedy)

    own_t = ((found.firm_t + found.capacity_t[CAPACITIES.index(EVIDENCE)]) * covered).sum(axis=0)
    own_t = np.maximum(own_t, found.recovered_t(covered))
    if worst := _worst(own_t, whole_t, years):
        row, when = worst
        message = (
            f"The listed sites or regions recover more than this series says {when}. In {years[row]} their figures "
            f"give {own_t[row]:,.0f} t, and the series {whole_t[row]:,.0f} t. Readings and projects' flows were kept, "
            "and efficiencies were lowered. Check the meters, efficiencies and projects."
        )
        stated.note(problems, "warning", "recovery_below_sites", years[row], message)


def _report_carried(found: Allocation, stated: StatedRecovery, report_year: int, problems: Problems) -> None:
    row = report_year - found.years[0]
    if report_year > stated.last_year and stated.total.whole_t[stated.last_year - found.years[0]] > 0:
        message = (
            f"The series gives no recovery after {stated.last_year}. Each site type is taken to recover the same share "
            f"of its gas, which is {found.recovered_t(found.of_type(stated, ANY_TYPE))[row]:,.0f} t in {report_year}. "
            "Add the later years, with 0 if recovery stopped."
        )
        stated.note(problems, "warning", "recovery_carried_forward", stated.last_year, message)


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


def _use_shares(
    assigned: Assigned, settings: ModelSettings, found: Allocation, places: list[StatedRecovery], problems: Problems
) -> pd.DataFrame:
    """The split of the headline's recovery whose use no site states, so that the stated uses are met."""
    sums, headline, years = GroupSums(), settings.models[0], found.years
    for block in blocks_in({(each.country, each.region) for each in places}, assigned, settings, years):
        run = ModelRun(block, headline, settings)
        flared = flared_at_sites(run)
        shares = np.nan_to_num(flared), np.nan_to_num(1 - flared), np.isnan(flared)
        sums.add(
            block, block.sites, SHARE_GROUP, np.array([run.baseline.sites.ch4_recovered_t * each for each in shares])
        )
    *known_t, unknown_t = sums.values
    shares_of_unknown = np.full((2, *unknown_t.shape), np.nan)  # flared, and used for energy
    for stated in places:
        by_type = [(name, each, ~stated.holds[ANY_TYPE]) for name, each in stated.by_type.items() if name != ANY_TYPE]
        on_record = np.any(list(stated.holds.values()), axis=0)
        for site_type, (whole_t, *uses_t), holds in [*by_type, (ANY_TYPE, stated.total, on_record)]:
            members = found.of_type(stated, site_type) & holds & on_record & found.is_decided
            is_free = members & np.isnan(shares_of_unknown[0])
            so_far_t = ((known_t + unknown_t * np.nan_to_num(shares_of_unknown)) * members).sum(axis=1)
            free_t = (unknown_t * is_free).sum(axis=0)
            wanted = np.where(free_t > 0, ratio(uses_t - so_far_t, free_t), ratio(np.array(uses_t), whole_t)).clip(0, 1)
            wanted[0] = np.minimum(wanted[0], 1 - wanted[1])
            shares_of_unknown = np.where(is_free, wanted[:, None], shares_of_unknown)
        _report_uses(
            stated,
            years,
            (known_t * (found.of_type(stated, ANY_TYPE) & found.is_decided & on_record)).sum(axis=1),
            problems,
        )
    return table_rows(
        sums.keys, years, headline.label, flared_fraction=shares_of_unknown[0], for_energy_fraction=shares_of_unknown[1]
    )


def _report_uses(stated: StatedRecovery, years: Array, at_sites_t: Array, problems: Problems) -> None:
    whole_t, flared_t, for_energy_t = stated.total
    limits = {"flare": whole_t - for_energy_t, "use for energy": whole_t - flared_t}
    for (verb, limit_t), tonnes in zip(limits.items(), at_sites_t, strict=True):
        if worst := _worst(np.minimum(tonnes, whole_t), limit_t, years):
            row, when = worst
            message = (
                f"The listed sites {verb} more than this series says {when}: {tonnes[row]:,.0f} t in {years[row]}, "
                f"against {limit_t[row]:,.0f} t. Their figures were kept. Check their flared_fraction and projects."
            )
            stated.note(problems, "warning", "recovery_below_sites", years[row], message)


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
                _report_conflicts(headline, stated, covered, beyond_t, strict, problems)
        # A region's own last record counts, unless its country has a later one.
        for stated in sorted(places, key=lambda each: -each.last_year):
            allocation.carry_forward(stated)
    of_countries = {each.country: each.last_year for each in places if not each.region}
    for stated in (each for each in places if not each.region or each.last_year > of_countries.get(each.country, 0)):
        _report_carried(headline, stated, assigned.facts.report_year, problems)

    shares = tables["national_shares"] = pd.concat([each.rows(label) for label, each in found.items()])
    _start_systems(tables, shares, problems)
    tables["national_shares"] = with_columns(shares, _use_shares(assigned, settings, headline, places, problems))
