"""The peers: the open sites that stand-ins are modelled on. Each group of matching peers gets one stand-in."""

import hashlib
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lfgpipe.config.scenario_schema import Measure
from lfgpipe.config.stages import ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.columns import BY_DEPOSIT_YEAR, FRACTIONS, SITE_GROUPS, SITES, STREAMS
from lfgpipe.core.origins import FROM_SERIES, FROM_WASTE_TABLE, derived
from lfgpipe.core.waste_shares import AREA_COLUMNS
from lfgpipe.coverage.national import factors
from lfgpipe.engine import scenarios as measures
from lfgpipe.engine.block import Block
from lfgpipe.engine.model_run import ModelRun

PREFIX = "stand-in:"
COMPARED_YEARS = 10  # from the list's date on; a single year would give a very young site too much weight
# The order of these columns fixes the ids of the released stand-ins. Columns that are added later follow them.
_FIRST_MATCHED = (
    "country", "region", "site_type", "climate_zone", "mexico_region", "fire", "fire_area_fraction", "fire_severity",
    "bioreactor", "leachate_recirculation", "recirculation_year", "recirculation_k_per_yr", "waste_category",
    "co_disposal", "stream", *SITE_GROUPS["Composition"], *AREA_COLUMNS.values(),
)  # fmt: skip
_LATER_MATCHED = [name for name, column in SITES.items() if column.stand_in == "match" and name not in _FIRST_MATCHED]
# Peers also agree in any start or end of collection that is still to come.
_COMING = ("collection_start_year", "collection_end_year")
_MATCHED = (*_FIRST_MATCHED, *_LATER_MATCHED, *_COMING)
_AVERAGED = (*(name for name, column in SITES.items() if column.stand_in == "mean"), *measures.OF_PEERS.values())
MEAN_OF_PEERS = derived("the mean of the open sites that it stands in for")


def _stand_in_id(peer: Mapping[str, object]) -> str:
    """A digest of the group's values, so that the id stays the same when other sites change."""
    traits = [(name, peer[name]) for name in (*_MATCHED, "category", "has_collection") if name in peer]
    stated = [(name, value) for name, value in traits if value and value == value]
    zeros = [name for name in _LATER_MATCHED if peer.get(name) == 0]
    digest = hashlib.sha256(repr((stated, zeros)).encode()).hexdigest()[:6]
    return PREFIX + ":".join(str(word) for word in (peer["country"], peer["region"], digest) if word)


def streams_of(parts: Frame) -> Array:
    """Empty for municipal waste, whether or not that is said."""
    return np.where(parts.text("stream") == STREAMS[0], "", parts.text("stream")).astype(object)


def _with_latest_records(block: Block) -> Frame:
    """The parts, each with the latest values that its unit's rows of `waste` give."""
    parts = block.parts
    last = parts.take(np.searchsorted(block.part_unit, block.part_unit, "right") - 1)
    for name in (name for name in BY_DEPOSIT_YEAR if name in parts):
        by_records = last.sourced(name).is_from(FROM_WASTE_TABLE)
        if by_records.any():
            parts = parts.with_sourced(name, last.sourced(name).where(by_records, parts.sourced(name)))
            if name == FRACTIONS[0]:
                parts = parts.replace(
                    **{area: np.where(by_records, "", parts.text(area)) for area in AREA_COLUMNS.values()}
                )
    return parts


def of_block(block: Block, first_year: int, data_year: int, scenarios: Mapping[str, list[Measure]]) -> pd.DataFrame:
    """A row for each part that takes waste in the year of the list, or in any year from `first_year` on.

    `waste_t` is that of the list's year and `peak_t` the highest, and `closed_from <scenario>` is by its measures.
    """
    row, parts = data_year - block.years[0], _with_latest_records(block)
    start, end = map(block.sites.num, _COMING)
    columns = {name: parts.columns[name] for name in (*_MATCHED, *_AVERAGED, "site_id", "category") if name in parts}
    columns |= {name: parts.columns[name] for name in (f"{each}_origin" for each in _MATCHED) if name in parts}
    columns |= {
        "region": parts.text("region"),
        "stream": streams_of(parts),
        "has_collection": block.for_parts(block.systems.running[row] | (start > data_year)) * 1.0,
        "collection_start_year": block.for_parts(np.where(start > data_year, start, np.nan)),
        "collection_end_year": block.for_parts(np.where(end >= data_year, end, np.nan)),
        "peer_waste_in_place_t": block.for_parts(block.in_place_t[row]),
        "peer_annual_waste_t": block.for_parts(block.waste_t[row]),
        "waste_t": block.part_waste_t[row],
        "peak_t": block.part_waste_t[block.years >= min(first_year, data_year)].max(axis=0),
    }
    # A stand-in takes these from the series itself, and so follows its later changes.
    for name in (name for group in factors.GROUPS for name in group if name in parts):
        by_series = parts.sourced(name).is_from(FROM_SERIES)
        columns[name] = np.where(by_series, np.nan, parts.num(name))
        columns[f"{name}_origin"] = np.where(by_series, "", parts.text(f"{name}_origin"))
    columns |= {f"closed_from {name}": measures.closed_from(block, taken) for name, taken in scenarios.items()}
    peers = pd.DataFrame(columns)[columns["peak_t"] > 0]
    return peers.assign(stand_in=[_stand_in_id(peer) for peer in peers.to_dict("records")])


def weights(peers: pd.DataFrame) -> Array:
    """Each peer's weight in its group: its waste in the list's year or, if the group took none then, its peak."""
    any_open = peers.groupby("stand_in")["waste_t"].transform("sum") > 0
    return np.asarray(np.where(any_open, peers["waste_t"], peers["peak_t"]))


def described(peers: pd.DataFrame) -> pd.DataFrame:
    """A row for each group, under the id of its stand-in, with the site columns that it takes from its peers."""
    copied = [name for name in peers if name.removesuffix("_origin") in (*_MATCHED, "has_collection")]
    groups = peers.groupby("stand_in")[copied].first()
    for name in peers.columns.intersection(_AVERAGED):
        weight = pd.Series(weights(peers), peers.index).where(peers[name].notna())
        sums = pd.DataFrame({"value": peers[name] * weight, "weight": weight}).groupby(peers["stand_in"]).sum()
        groups[name] = ratio(sums["value"].to_numpy(), sums["weight"].to_numpy(), np.nan)
        groups[f"{name}_origin"] = MEAN_OF_PEERS.stored
    return groups.replace("", None)


def _site_gas_t(run: ModelRun, data_year: int) -> pd.DataFrame:
    # The years from the list's on or, for a system that starts or ends later, only those in which it runs
    year, (start, end) = run.block.years[:, None], map(run.block.sites.num, _COMING)
    first = np.fmax(start, data_year)
    compared = (year >= first) & (year < first + COMPARED_YEARS) & ~((year > end) & (end >= data_year))
    flows = run.baseline.sites
    series = {
        "modelled": run.generation.modelled_t,
        "generated": flows.ch4_generated_t,
        "recovered": flows.ch4_recovered_t,
    }
    sums = {name: (tonnes * compared).sum(axis=0) for name, tonnes in series.items()}
    return pd.DataFrame({"site_id": run.block.sites.text("site_id"), "model": run.label, **sums})


def peer_factors(peers: pd.DataFrame, blocks: Iterable[Block], settings: ModelSettings, data_year: int) -> pd.DataFrame:
    """For each stand-in and model: the peers' generation ÷ their modelled generation, and their efficiency.

    `blocks` holds the peers' sites.
    """
    runs = (ModelRun(block, model, settings) for block in blocks for model in settings.models)
    of_sites = pd.concat([_site_gas_t(run, data_year) for run in runs])
    weighted = peers[["site_id", "stand_in"]].assign(share=weights(peers))
    # A site whose cells fall in several groups shares its gas out among them.
    weighted = weighted[weighted["share"] > 0]
    weighted["share"] /= weighted.groupby("site_id")["share"].transform("sum")
    rows = weighted.merge(of_sites)
    gas_t = rows[["modelled", "generated", "recovered"]].mul(rows["share"], axis=0)
    sums = gas_t.groupby([rows["stand_in"].rename("site_id"), rows["model"]]).sum()
    sums = sums[(sums["modelled"] > 0) & (sums["generated"] > 0)]
    ratios = {
        "generation_factor": sums["generated"] / sums["modelled"],
        "collection_efficiency": sums["recovered"] / sums["generated"],
    }
    return pd.DataFrame(ratios).reset_index()
