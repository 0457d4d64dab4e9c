"""Keeping a series' composition and factors as national means where listed sites or regions have values of their own.

The remainder makes up the difference. Composition and the methane correction factor are means over each year's waste,
and oxidation is a mean over each year's uncollected gas. Arrays have the axes (column, group, year).
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lfgpipe.config.stages import ModelSettings
from lfgpipe.core import waste_shares
from lfgpipe.core.arrays.frame import Array, held_forward, positions, ratio
from lfgpipe.core.arrays.pandas_columns import any_known, equals, has_origin, ids_in, known, num
from lfgpipe.core.columns import COMPONENTS, FRACTIONS, STREAMS
from lfgpipe.core.origins import OriginKind
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import counted
from lfgpipe.coverage.complete import Assigned
from lfgpipe.coverage.national import factors
from lfgpipe.coverage.national.group_sums import (
    SITE_TYPE_OF,
    GroupSums,
    Key,
    blocks_in,
    in_place,
    table_rows,
    with_columns,
)
from lfgpipe.coverage.national.series import Stream, counts_as
from lfgpipe.engine.block import SHARE_GROUP, Block
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.models import MODELS
from lfgpipe.sites.filling import to_frame
from lfgpipe.sites.waste_history.history import unit_keys

LEAST_CONFLICT = 0.001  # in a share from 0 to 1; our threshold for a warning
# A group of parts. `series_type` is empty at a listed site.
_GROUP = (*SHARE_GROUP, "stream", "series_type")


def _stating(streams: list[Stream], names: Sequence[str]) -> list[Stream]:
    return [each for each in streams if any(not np.isnan(each.of_type(names[0], name)).all() for name in each.waste_t)]


def _may_differ(assigned: Assigned, streams: list[Stream], names: Sequence[str]) -> bool:
    """Whether a site or a region can have other values than the series."""
    sites, cells, waste = (assigned.tables[name] for name in ("sites", "cells", "waste"))
    is_own = any(has_origin(rows, name, OriginKind.SITE).any() for rows in (sites, cells) for name in names)
    by_year = any_known(waste, names) & ids_in(waste["site_id"], sites["site_id"][known(sites, "is_listed")])
    is_own |= names == FRACTIONS and any(
        equals(rows, "stream", name).any() for rows in (sites, cells) for name in STREAMS[1:]
    )
    return bool(streams) and (is_own or bool(by_year.any()) or any(each.region for each in streams))


def _add(sums: GroupSums, block: Block, weight_t: Array, values: Sequence[Any]) -> None:
    stream = np.where(block.parts.text("stream") == "", STREAMS[0], block.parts.text("stream"))
    tonnes = np.array([weight_t, *(weight_t * np.nan_to_num(each) for each in values)])
    sums.add(block, block.parts.replace(stream=stream), _GROUP, tonnes)


def _pools(stream: Stream, keys: list[Key], names: Sequence[str]) -> Iterator[tuple[Array, Array]]:
    """Each mask of groups that share one mean, with the values that the series states for each group."""
    in_series = set(stream.place.text("site_type")) | set(stream.waste_t)
    types = np.array([key[4] or counts_as(SITE_TYPE_OF[key[2]], in_series) for key in keys], dtype=object)
    inside = in_place(keys, stream.country, stream.region) & [key[3] in stream.covers for key in keys]
    stated = np.full((len(names), len(keys), len(stream.years)), np.nan)
    for site_type in set(types[inside]):
        stated[:, inside & (types == site_type)] = np.array([[stream.of_type(name, site_type)] for name in names])
    inside &= ~np.isnan(stated[0, :, 0])
    goes_by_type = (~np.isnan(stream.place.num(names[0])) & (stream.place.text("site_type") != "")).any()
    for members in (inside & (types == name) for name in sorted(set(types[inside]))) if goes_by_type else [inside]:
        yield members, np.nan_to_num(stated)


def _shifts(streams: list[Stream], sums: GroupSums, names: Sequence[str], problems: Problems) -> Array:
    """What to add to each remainder's values. Regions come first, and their country then sees their final values."""
    keys, (weight_t, *weighted_t) = sums.keys, sums.values
    values = before = ratio(np.array(weighted_t), weight_t)
    for stream in streams:
        is_remainder = np.array([key[1] == stream.region and key[3] == stream.name and key[4] != "" for key in keys])
        for members, stated in _pools(stream, keys, names):
            in_pool_t = weight_t * members[:, None]
            free_t = in_pool_t * is_remainder[:, None]
            excess_t = ((values - stated) * in_pool_t).sum(axis=1, keepdims=True)
            shifted = np.maximum(values - ratio(excess_t, free_t.sum(axis=0)), 0)
            # The shares stay within 100%, or within the rounded sum that the series gives.
            fits = np.minimum(ratio(np.maximum(values.sum(axis=0), 1), shifted.sum(axis=0), 1), 1)
            values = np.where(free_t > 0, shifted * fits, values)
            found, wanted = (ratio((each * in_pool_t).sum(axis=1), in_pool_t.sum(axis=0)) for each in (values, stated))
            _report(stream, names, found, wanted, problems)
    return np.asarray(np.where(np.abs(values - before) > 1e-12, values - before, 0))


def _report(stream: Stream, names: Sequence[str], found: Array, stated: Array, problems: Problems) -> None:
    """`found` and `stated` are the means on axes (column, year)."""
    on_record = (stream.years >= stream.record_years[0]) & (stream.years <= stream.record_years[-1])
    if stream.projection and len(stream.projection.own(stream, names)):
        on_record |= stream.years > stream.projection.last_year
    gaps = np.abs(found - stated) * on_record
    if gaps.max() > LEAST_CONFLICT:
        column, row = np.unravel_index(gaps.argmax(), gaps.shape)
        message = (
            f"The landfills or regions have their own {names[column]}, and the other waste cannot make up this "
            f"series' mean in {counted((gaps.max(axis=0) > LEAST_CONFLICT).sum(), 'year')}. In {stream.years[row]} the "
            f"mean is {found[column, row]:.3g}, and the series says {stated[column, row]:.3g}. Check both."
        )
        rows = stream.records
        problems.note("warning", "factor_not_met", rows.text("file")[0], message, rows.num("row")[0], names[column])


def _rewrite_records(assigned: Assigned, keys: list[Key], names: Sequence[str], shifts: Array, years: Array) -> None:
    """Add the shifts to the yearly records of the remainders."""
    sites, cells, waste = (assigned.tables[name] for name in ("sites", "cells", "waste"))
    by_unit = {(key[0], key[1], key[3], key[4]): shifts[:, group] for group, key in enumerate(keys) if key[4]}
    units = pd.concat([sites[~ids_in(sites["site_id"], cells["site_id"])], cells])
    units = to_frame(units[known(units, "series_type")])
    owner = positions(unit_keys(to_frame(waste, ("site_id", "cell_id"))), unit_keys(units))
    columns = {name: num(waste, name).copy() for name in names}
    for unit, key in enumerate(zip(*map(units.text, ("country", "region", "stream", "series_type")), strict=True)):
        if key in by_unit and by_unit[key].any():
            rows = np.flatnonzero(owner == unit)
            shift = by_unit[key][:, num(waste, "year")[rows].astype(int) - years[0]]
            shifted = {name: held_forward(columns[name][rows, None])[:, 0] + shift[i] for i, name in enumerate(names)}
            for name, values in factors.only_changes(shifted).items():
                columns[name][rows] = values.clip(0, 1)
    assigned.tables["waste"] = waste.assign(**columns)


def keep_means_of_waste(assigned: Assigned, settings: ModelSettings, problems: Problems) -> None:
    """Change the remainders' composition and methane correction factor, so that the series' means hold."""
    composition = settings.models[0].modelled_by.parameters.get("composition")
    defaults = composition or MODELS[settings.models[0].modelled_by.id].presets.get("composition", "")
    for names in (FRACTIONS, ("mcf",)):
        streams = _stating(assigned.streams, names)
        if not _may_differ(assigned, streams, names):
            continue
        sums, years = GroupSums(), streams[0].years
        for block in blocks_in({(each.country, each.region) for each in streams}, assigned, settings, years):
            shares = waste_shares.shares(block.parts, settings.tables, defaults)
            values = [shares[name].value for name in COMPONENTS] if names == FRACTIONS else [block.parts.num("mcf")]
            _add(sums, block, block.part_waste_t, values)
        _rewrite_records(assigned, sums.keys, names, _shifts(streams, sums, names, problems), years)


def keep_mean_oxidation(assigned: Assigned, settings: ModelSettings, problems: Problems) -> None:
    """Add to `national_shares` the change in the remainders' oxidation that keeps the series' mean under each model."""
    streams = _stating(assigned.streams, factors.OXIDATION)
    if not _may_differ(assigned, streams, factors.OXIDATION):
        return
    sums, years, added = {model.label: GroupSums() for model in settings.models}, streams[0].years, []
    for block in blocks_in({(each.country, each.region) for each in streams}, assigned, settings, years):
        for run in (ModelRun(block, model, settings) for model in settings.models):
            gas = run.baseline.parts
            uncollected_t = gas.ch4_generated_t - gas.ch4_recovered_t
            _add(sums[run.label], block, uncollected_t, [ratio(gas.ch4_oxidised_t, uncollected_t)])
    for label, of_model in sums.items():
        [shifts] = _shifts(
            streams, of_model, factors.OXIDATION, problems if label == settings.models[0].label else Problems()
        )
        # The streams of one remainder share a row, which takes their mean by their gas.
        groups = sorted({key[:3] for key in of_model.keys if key[4]})
        weight_t = (
            np.array([[key[:3] == group and key[4] != "" for key in of_model.keys] for group in groups])[..., None]
            * of_model.values[0]
        )
        mean = ratio((weight_t * shifts).sum(axis=1), weight_t.sum(axis=1))
        added.append(table_rows(groups, years, label, oxidation_shift=np.where(mean.any(), mean, np.nan)))
    if len(rows := pd.concat(added)):
        assigned.tables["national_shares"] = with_columns(assigned.tables["national_shares"], rows)
