"""Sharing the national recovery that listed gas systems do not explain among remainders and sites with no gas data.

The sites' recovery and generation are those of the headline model. Arrays have the axis (year,).
"""

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, Sourced, ratio
from lfgpipe.core.arrays.pandas_columns import TEXT, ids_in, known
from lfgpipe.core.columns import CATEGORIES, RECOVERY
from lfgpipe.core.errors import InputError
from lfgpipe.core.origins import Origin, OriginKind, derived
from lfgpipe.core.problems import Problems, sentences
from lfgpipe.core.text.names import counted
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national import series
from lfgpipe.coverage.national.recovery_groups import RecoveryGroup, recovery_groups
from lfgpipe.coverage.national.remainder import by_place
from lfgpipe.sites.filling import fill

_MANAGED = {site_type for site_type, category in CATEGORIES.items() if category.startswith("managed")}


def _stated_t(rows: Frame, values: Array, years: Array) -> dict[str, Array]:
    """Site type → interpolated tonnes, from the type's first year on. Rows with no type are under the empty key."""
    lines = {}
    for kind in sorted(set(rows.text("site_type"))):
        of_type = rows.text("site_type") == kind
        given, level = series.summed(years, rows.num("year")[of_type], np.nan_to_num(values[of_type]))
        lines[kind] = level * (years >= given[0])
    return _without_overlap(lines, rows, years)


def _without_overlap(lines: dict[str, Array], rows: Frame, years: Array) -> dict[str, Array]:
    """Where some years are by type and others give a total, fade each series out toward the other kind of year."""
    is_total = rows.text("site_type") == ""
    if is_total.all() or not is_total.any():
        return lines
    year = rows.num("year")
    weight = {
        total: series.through(years, year, np.isin(year, year[is_total == total]) * 1.0) for total in (True, False)
    }
    return {kind: line * weight[kind == ""] for kind, line in lines.items()}


def _by_stated_type(stated_t: dict[str, Array], others: list[RecoveryGroup], takers: list[RecoveryGroup]) -> Array:
    """On (group, year): each type's recovery less that of `others`, shared among that type's `takers` by generation."""
    taken_t = np.zeros((len(takers), len(takers[0].generated_t)))
    for kind, tonnes in stated_t.items():
        if rows := [row for row, each in enumerate(takers) if series.counts_as(each.site_type, stated_t) == kind]:
            listed_t = sum(each.recovered_t for each in others if series.counts_as(each.site_type, stated_t) == kind)
            generated_t = np.array([takers[row].generated_t for row in rows])
            taken_t[rows] = np.maximum(tonnes - listed_t, 0) * _shares(generated_t)
    return taken_t


def _shares(generated_t: Array) -> Array:
    """Each row's share of the yearly sum; equal shares where the sum is 0."""
    return ratio(generated_t, generated_t.sum(axis=0), 1 / len(generated_t))


def _left_t(whole_t: Array, taken_t: Array) -> Array:
    """The tonnes not yet allocated. A rounding residue becomes 0, or it would show as recovery in table 5.A."""
    left_t = whole_t - taken_t
    return np.where(left_t > 1e-9 * whole_t, left_t, 0)


def _shared_out(
    stated_t: dict[str, Array], others: list[RecoveryGroup], takers: list[RecoveryGroup], usual: float
) -> Array:
    """On (group, year): each taker's part of the recovery that `others` do not explain.

    Recovery of a stated type goes to that type. The rest goes to the managed types, up to the `usual` efficiency, and
    then to all, in proportion to the gas that is left.
    """
    whole_t = np.sum(list(stated_t.values()), axis=0)
    rest_t = _left_t(whole_t, np.sum([each.recovered_t for each in others], axis=0))
    taken_t = _by_stated_type(stated_t, others, takers)
    taken_t *= np.minimum(ratio(rest_t, taken_t.sum(axis=0)), 1)

    generated_t = np.array([group.generated_t for group in takers])
    is_managed = np.array([[group.site_type in _MANAGED] for group in takers])
    for limit_t in (generated_t * is_managed * usual, generated_t):
        room_t = np.maximum(limit_t - taken_t, 0)
        taken_t += room_t * np.minimum(ratio(_left_t(rest_t, taken_t.sum(axis=0)), room_t.sum(axis=0)), 1)
    return np.asarray(taken_t + _left_t(rest_t, taken_t.sum(axis=0)) * _shares(generated_t))


def _note(problems: Problems, severity: str, code: str, rows: Frame, year: int, message: str) -> None:
    """Add a problem at the largest recovery column of the row nearest to the year."""
    row = np.lexsort((-series.recovered_t(rows), np.abs(rows.num("year") - year)))[0]
    column = RECOVERY[int(np.nanargmax([rows.num(name)[row] for name in RECOVERY]))]
    problems.note(severity, code, rows.text("file")[row], message, rows.num("row")[row], column)


def _report_excess(
    rows: Frame, years: Array, taken_t: Array, takers: list[RecoveryGroup], severity: str, problems: Problems
) -> None:
    generated_t = np.array([group.generated_t for group in takers])
    over = taken_t > generated_t * (1 + 1e-9)
    if not over.any():
        return
    at, late = int((taken_t - generated_t).max(axis=0).argmax()), years[over.any(axis=0)]
    outcome = (
        "`strict: false` runs on, with the generation raised to the recovery."
        if severity == "error"
        else "The generation is raised to the recovery, so that this waste emits nothing in those years."
    )
    message = (
        f"{takers[0].country}: recovery is above generation in {counted(len(late), 'year')}, from {late[0]}. "
        f"In {years[at]}, {taken_t[over[:, at], at].sum():,.0f} t of methane is left to waste that generates only "
        f"{generated_t[over[:, at], at].sum():,.0f} t. Check that recovery is in tonnes of methane, that the series "
        f"includes the earlier waste, and that the listed sites' gas data are right. {outcome}"
    )
    _note(problems, severity, "recovery_above_generation", rows, years[at], message)


def _report_shortfall(
    rows: Frame, years: Array, stated: list[Array], others: list[RecoveryGroup], problems: Problems
) -> None:
    """`stated` holds the total, flared and used recovery. Warn only about the first limit exceeded."""
    whole_t, flared_t, for_energy_t = stated
    unknown_t = whole_t - flared_t - for_energy_t
    limits = (
        ("recover", sum(each.recovered_t for each in others), whole_t),
        ("flare", sum(each.flared_t for each in others), flared_t + unknown_t),
        ("use for energy", sum(each.for_energy_t for each in others), for_energy_t + unknown_t),
    )
    in_series = (years >= rows.num("year").min()) & (years <= rows.num("year").max())
    for verb, listed_t, limit_t in limits:
        if (over := in_series & (listed_t > 1.001 * limit_t + 1e-6)).any():
            message = (
                f"The listed sites {verb} more than this series states in {over.sum()} of its years, from "
                f"{years[over][0]}. The sites' figures were kept. Check their meters, efficiencies and projects."
            )
            _note(problems, "warning", "recovery_below_sites", rows, years[over][0], message)
            return


def _use_shares(stated: list[Array], others: list[RecoveryGroup], rest_t: Array) -> tuple[Array, Array]:
    """The flared and used shares of the remaining recovery, chosen to match the stated totals where possible."""
    _, flared_t, for_energy_t = stated
    for_energy = np.clip(ratio(for_energy_t - sum(each.for_energy_t for each in others), rest_t), 0, 1)
    flared = np.clip(ratio(flared_t - sum(each.flared_t for each in others), rest_t), 0, 1 - for_energy)
    return flared, for_energy


def _gas_rows(group: RecoveryGroup, years: Array, uses: tuple[Array, Array], as_readings: bool) -> pd.DataFrame:
    """Gas rows for each site's share, from its first year with a share: as readings, or else as an efficiency."""
    recovered_t = group.recovered_t * _shares(group.by_site_t)
    site, row = np.nonzero(recovered_t.cumsum(axis=1) > 0)
    rows = pd.DataFrame({"site_id": group.site_ids[site], "year": years[row].astype(float)}).astype({"site_id": TEXT})
    rows = rows.assign(flared_fraction=uses[0][row], for_energy_fraction=uses[1][row])
    if not as_readings:
        return rows.assign(collection_efficiency=np.minimum(ratio(recovered_t, group.by_site_t), 1)[site, row])
    return rows.assign(ch4_recovered_t=recovered_t[site, row], running_fraction=1.0, operating_fraction=1.0, dated=True)


def _start_systems(sites: pd.DataFrame, cells: pd.DataFrame, gas: pd.DataFrame, problems: Problems) -> None:
    start = sites["site_id"].map(gas.groupby("site_id")["year"].min())
    collects = fill(sites, "collection_start_year", Sourced(start, derived("the first year of national recovery")))
    sites["has_collection"] = sites["has_collection"].mask(collects, 1.0)
    source = "2006 IPCC Guidelines vol. 5 equation 3.1: all recovered methane is taken off"
    whole = Sourced(1.0, Origin.of(OriginKind.DEFAULT, source))
    takes_whole = fill(sites, "destruction_efficiency", whole, collects)
    if len(cells):
        fill(cells, "destruction_efficiency", whole, ids_in(cells["site_id"], sites["site_id"][takes_whole]))
    message = "No gas-collection data, so this site was given a share of national recovery. Set has_collection."
    listed = collects & known(sites, "is_listed")
    problems.add("info", "takes_national_recovery", sites, "has_collection", message, where=listed)


def share_out_recovery(assigned: Assigned, settings: ModelSettings, strict: bool | None, problems: Problems) -> None:
    """Add the shares to `gas`. Raises InputError if recovery is above generation, unless `strict` is off."""
    tables, faults, added = assigned.tables, Problems(problems.headers), []
    years = np.arange(int(tables["recovery"]["year"].min()), int(tables["recovery"]["year"].max()) + 1)
    everywhere = list(recovery_groups(assigned, settings, years))
    usual = settings.tables.get("collection", "default", "efficiency").value
    excess = ("warning", problems) if strict is False else ("error", faults)
    for rows in by_place(tables["recovery"]):
        country, region, last_year = rows.text("country")[0], rows.text("region")[0], rows.num("year").max()
        inside = [each for each in everywhere if each.country == country and region in ("", each.region)]
        takers, others = (
            [each for each in inside if each.can_take_share],
            [each for each in inside if not each.can_take_share],
        )
        columns = (series.recovered_t(rows), *(rows.num(name) for name in RECOVERY[:2]))
        by_type = [_stated_t(rows, values, years) for values in columns]
        stated = [np.sum(list(lines.values()), axis=0) for lines in by_type]
        taken_t = _shared_out(by_type[0], others, takers, usual) * (years <= last_year)
        _report_excess(rows, years, taken_t, takers, *excess)
        _report_shortfall(rows, years, stated, others, problems)

        uses = _use_shares(stated, others, taken_t.sum(axis=0))
        for group, tonnes in zip(takers, taken_t, strict=True):
            group.recovered_t, group.flared_t, group.for_energy_t = tonnes, tonnes * uses[0], tonnes * uses[1]
            group.can_take_share = False
            gas = _gas_rows(group, years, uses, settings.recovery == "metered")
            added.append(gas[gas["year"] <= last_year])
    if faults.has("error"):
        raise InputError(*sentences(faults.frame()))
    if len(gas := pd.concat(added, ignore_index=True)):
        _start_systems(tables["sites"], tables["cells"], gas, problems)
        tables["gas"] = pd.concat([tables["gas"], gas], ignore_index=True) if len(tables["gas"]) else gas
