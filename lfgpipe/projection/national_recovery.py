"""A national series' recovered methane: what the listed sites do not recover becomes the remainders' readings.

The sites' recovery and the remainders' generation are those of the headline model. Arrays have the axis (year,).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lfgpipe.base.columns import CATEGORIES, RECOVERY
from lfgpipe.base.errors import InputError
from lfgpipe.base.frame import Array, Frame, Sourced, ratio
from lfgpipe.base.problems import Problems, sentences
from lfgpipe.base.series import TEXT, equals
from lfgpipe.config.stages import ModelSettings
from lfgpipe.projection import activity
from lfgpipe.projection.block import SHARD_TABLES, Groups, Shard
from lfgpipe.projection.engine import ModelRun
from lfgpipe.sites.assign import Assigned
from lfgpipe.sites.filling import fill
from lfgpipe.sites.national import series
from lfgpipe.sites.national.remainder import by_place, counts_as, lie_in, places_of

_SITE_TYPES = {category: site_type for site_type, category in CATEGORIES.items()}
_MANAGED = {site_type for site_type, category in CATEGORIES.items() if category.startswith("managed")}


@dataclass
class _Holder:
    """The sites of one region and type, or one remainder, with their methane in tonnes a year."""

    country: str
    region: str
    site_type: str
    remainder_id: str  # empty for all other sites
    generated_t: Array
    recovered_t: Array
    flared_t: Array
    for_energy_t: Array


def _holders(assigned: Assigned, settings: ModelSettings, years: Array) -> Iterator[_Holder]:
    sites = assigned.tables["sites"]
    regions = sites["region"] if "region" in sites else [""] * len(sites)
    covered = sites["site_id"][lie_in(places_of(assigned.tables["recovery"]), sites["country"], regions)]
    settings = replace(settings, years=(int(years[0]), int(years[-1])))
    for block in Shard(assigned.frames(SHARD_TABLES, covered), assigned.facts).blocks(settings):
        run = ModelRun(block, settings.models[0], settings)
        flows = run.part_balance()
        flared, for_energy = activity.use_shares(run, flows)
        recovered_t = flows.ch4_recovered_t
        tonnes = np.array([flows.ch4_generated_t, recovered_t, recovered_t * flared, recovered_t * for_energy])
        ids = np.where(block.parts.text("kind") == "remainder", block.parts.text("site_id"), "")
        groups = Groups(block.parts.replace(site_id=ids), ("country", "region", "category", "site_id"))
        sums = groups.sum(tonnes[:, block.window])
        for number, (country, region, category, site_id) in enumerate(groups.labels):
            # A default depth can refine the category of a remainder, whose id keeps the type of its series.
            site_type = site_id.rpartition(":")[2] or _SITE_TYPES[category]
            yield _Holder(country, region, site_type, site_id, *sums[..., number])


def _stated_t(rows: Frame, values: Array, years: Array) -> dict[str, Array]:
    """Site type → its line through the rows, from its first year on. The type is empty in rows that name none."""
    lines = {}
    for kind in sorted(set(rows.text("site_type"))):
        theirs = rows.text("site_type") == kind
        given, level = series.summed(years, rows.num("year")[theirs], np.nan_to_num(values[theirs]))
        lines[kind] = level * (years >= given[0])
    return _without_overlap(lines, rows, years)


def _without_overlap(lines: dict[str, Array], rows: Frame, years: Array) -> dict[str, Array]:
    """Where some years go by type and others give a total, each line fades out toward the other kind of year."""
    is_total = rows.text("site_type") == ""
    if is_total.all() or not is_total.any():
        return lines
    year = rows.num("year")
    weight = {
        total: series.through(years, year, np.isin(year, year[is_total == total]) * 1.0) for total in (True, False)
    }
    return {kind: line * weight[kind == ""] for kind, line in lines.items()}


def _shared_out(stated_t: dict[str, Array], others: list[_Holder], own: list[_Holder], usual: float) -> Array:
    """(remainder, year): each one's part of what the `others` do not recover.

    Recovery of a stated type goes to that type. The rest goes to the managed types, up to the `usual` efficiency, and
    then to all, in proportion to the gas that is left.
    """
    rest_t = np.maximum(sum(stated_t.values()) - sum(each.recovered_t for each in others), 0)
    taken_t = np.zeros((len(own), len(rest_t)))
    for row, holder in enumerate(own):
        alike = (each for each in others if counts_as(each.site_type, stated_t) == holder.site_type)
        taken_t[row] = np.maximum(stated_t.get(holder.site_type, 0) - sum(each.recovered_t for each in alike), 0)
    taken_t *= np.minimum(ratio(rest_t, taken_t.sum(axis=0)), 1)

    generated_t = np.array([holder.generated_t for holder in own])
    is_managed = np.array([[holder.site_type in _MANAGED] for holder in own])
    for limit_t in (generated_t * is_managed * usual, generated_t):
        room_t = np.maximum(limit_t - taken_t, 0)
        taken_t += room_t * np.clip(ratio(rest_t - taken_t.sum(axis=0), room_t.sum(axis=0)), 0, 1)
    left_t = rest_t - taken_t.sum(axis=0)
    taken_t[generated_t.sum(axis=1).argmax()] += np.where(left_t > 1e-9 * rest_t, left_t, 0)
    return taken_t


def _note(problems: Problems, severity: str, code: str, rows: Frame, year: int, message: str) -> None:
    """At the largest figure of the row that is nearest to the year."""
    row = np.lexsort((-series.recovered_t(rows), np.abs(rows.num("year") - year)))[0]
    column = RECOVERY[int(np.nanargmax([rows.num(name)[row] for name in RECOVERY]))]
    problems.note(severity, code, rows.text("file")[row], message, rows.num("row")[row], column)


def _report_excess(rows: Frame, years: Array, taken_t: Array, own: list[_Holder], severity: str, to: Problems) -> None:
    generated_t = np.array([holder.generated_t for holder in own])
    over = taken_t > generated_t * (1 + 1e-9)
    if not over.any():
        return
    holder, at = map(int, np.unravel_index((taken_t - generated_t).argmax(), over.shape))
    outcome = (
        "`strict: false` runs on, with the generation raised to the recovery."
        if severity == "error"
        else "The generation is raised to the recovery, so that this waste emits nothing in those years."
    )
    message = (
        f"{own[holder].country}: in {years[at]}, {taken_t[holder, at]:,.0f} t of methane is recovered from waste on no "
        f"list ({own[holder].site_type}) that generates only {generated_t[holder, at]:,.0f} t. Recovery is above "
        f"generation in {over.any(axis=0).sum()} of the years, from {years[over.any(axis=0)][0]}. "
        f"Check that it is in tonnes of methane, and that the series holds the earlier waste. {outcome}"
    )
    _note(to, severity, "recovery_above_generation", rows, years[at], message)


def _report_shortfall(rows: Frame, years: Array, stated_t: Array, others: list[_Holder], problems: Problems) -> None:
    over = sum(each.recovered_t for each in others) > 1.001 * stated_t
    if over.any():
        message = (
            f"The listed sites recover more than this series in {over.sum()} of its years, from {years[over][0]}. "
            "Their recovery was kept. Check their meters and efficiencies."
        )
        _note(problems, "warning", "recovery_below_sites", rows, years[over][0], message)


def _use_shares(rows: Frame, years: Array, others: list[_Holder], rest_t: Array) -> tuple[Array, Array]:
    """The flared and the used share of the rest, so that the place's totals are as stated where they can be."""
    flared_t, for_energy_t = (sum(_stated_t(rows, rows.num(name), years).values()) for name in RECOVERY[:2])
    for_energy = np.clip(ratio(for_energy_t - sum(each.for_energy_t for each in others), rest_t), 0, 1)
    flared = np.clip(ratio(flared_t - sum(each.flared_t for each in others), rest_t), 0, 1 - for_energy)
    return flared, for_energy


def _gas_rows(holder: _Holder, years: Array, uses: tuple[Array, Array], as_readings: bool) -> pd.DataFrame:
    """With `recovery: efficiency` no reading counts, so the recovery is given as an efficiency."""
    rows = pd.DataFrame({"site_id": holder.remainder_id, "year": years.astype(float)}).astype({"site_id": TEXT})
    rows["flared_fraction"], rows["for_energy_fraction"] = uses
    if as_readings:
        rows = rows.assign(ch4_recovered_t=holder.recovered_t, running_fraction=1.0, operating_fraction=1.0, dated=True)
    else:
        rows["collection_efficiency"] = np.minimum(ratio(holder.recovered_t, holder.generated_t), 1)
    return rows[holder.recovered_t.cumsum() > 0]


def _start_systems(sites: pd.DataFrame, gas: pd.DataFrame) -> None:
    start = sites["site_id"].map(gas.groupby("site_id")["year"].min())
    collects = fill(sites, "collection_start_year", Sourced(start, "derived: the first year of national recovery"))
    sites["has_collection"] = sites["has_collection"].mask(collects, 1.0)
    whole = Sourced(1.0, "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off")
    fill(sites, "destruction_efficiency", whole, collects & equals(sites, "kind", "remainder"))


def share_out_recovery(assigned: Assigned, settings: ModelSettings, strict: bool | None, problems: Problems) -> None:
    """Add the remainders' rows to `gas`. Raises InputError if recovery is above generation, unless `strict` is off."""
    tables, faults, added = assigned.tables, Problems(problems.headers), []
    all_years = np.arange(int(tables["recovery"]["year"].min()), int(tables["recovery"]["year"].max()) + 1)
    holders = list(_holders(assigned, settings, all_years))
    usual = settings.tables.get("collection", "default", "efficiency").value
    for rows in by_place(tables["recovery"]):
        country, region = rows.text("country")[0], rows.text("region")[0]
        inside = [each for each in holders if each.country == country and region in ("", each.region)]
        own = [each for each in inside if each.remainder_id and each.region == region]
        others = [each for each in inside if not (each.remainder_id and each.region == region)]
        span = (all_years >= rows.num("year").min()) & (all_years <= rows.num("year").max())
        stated_t = {kind: line * span for kind, line in _stated_t(rows, series.recovered_t(rows), all_years).items()}
        taken_t = _shared_out(stated_t, others, own, usual)
        _report_excess(
            rows, all_years, taken_t, own, *(("warning", problems) if strict is False else ("error", faults))
        )
        _report_shortfall(rows, all_years, np.where(span, sum(stated_t.values()), np.inf), others, problems)

        uses = _use_shares(rows, all_years, others, taken_t.sum(axis=0))
        for holder, tonnes in zip(own, taken_t, strict=True):
            holder.recovered_t, holder.flared_t, holder.for_energy_t = tonnes, tonnes * uses[0], tonnes * uses[1]
            gas = _gas_rows(holder, all_years, uses, settings.recovery == "metered")
            added.append(gas[gas["year"] <= rows.num("year").max()])
    if faults.has("error"):
        raise InputError(*sentences(faults.frame()))
    if len(gas := pd.concat(added, ignore_index=True)):
        _start_systems(tables["sites"], gas)
        tables["gas"] = pd.concat([tables["gas"], gas], ignore_index=True) if len(tables["gas"]) else gas
