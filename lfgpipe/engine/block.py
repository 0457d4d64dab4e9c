"""A shard's tables, and the blocks of sites that it is worked through in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np

from lfgpipe.config.stages import ListFacts, ModelSettings
from lfgpipe.core.arrays.frame import Array, Frame, held_forward, on_grid, positions, ratio
from lfgpipe.core.columns import CATEGORIES, FROM_BEST_MANAGED, STREAMS
from lfgpipe.engine import parts
from lfgpipe.gas.systems import Systems
from lfgpipe.models.derive import category
from lfgpipe.sites.waste_history import history

T = TypeVar("T")
SITE_TABLES = ("sites", "cells", "waste", "gas", "reported", "projects", "moved", "peer_factors")
COUNTRY_TABLES = ("series_years", "national_shares")  # their rows are for places, and not for sites
SHARD_TABLES = (*SITE_TABLES, *COUNTRY_TABLES)
SHARE_GROUP = ("country", "region", "category")  # the sites that share a row of `national_shares`
_FROM_BEST_MANAGED = np.array([CATEGORIES[name] for name in FROM_BEST_MANAGED], dtype=object)


def _with_category(rows: Frame) -> Frame:
    return rows.replace(category=category(rows.text("site_type"), rows.num("depth_m")))


def _joined(rows: Frame, names: Sequence[str]) -> Array:
    """One key for each row, from several columns of text."""
    return np.asarray(reduce(lambda key, name: key + "\x1f" + rows.text(name), names[1:], rows.text(names[0])))


def _order_of_groups(sites: Frame) -> Array:
    """An order of the sites in which those that are summed together stand together."""
    keys = (sites.text(name).tolist() for name in ("country", "region", "climate_zone", "category", "site_id"))
    return np.array(sorted(range(len(sites)), key=list(zip(*keys, strict=True)).__getitem__), dtype=int)


def _units(sites: Frame, cells: Frame) -> tuple[Frame, Array]:
    """The cells and the sites without cells, in the order of the sites, and the site that each belongs to."""
    if not len(cells):
        return sites, np.arange(len(sites))
    ids = sites.text("site_id")
    undivided = sites.take(positions(ids, cells.text("site_id")) < 0)
    units = Frame.concat(undivided, _with_category(cells))
    owner = positions(units.text("site_id"), ids)
    order = np.argsort(owner, kind="stable")
    return units.take(order), owner[order]


def _timeline(units: Frame, tables: dict[str, Frame], settings: ModelSettings) -> Array:
    """The years of the results, widened to all that the histories, readings, reports and measures touch."""
    span = np.concatenate([tables["gas"].num("year"), tables["reported"].num("year"), settings.years])
    # A measure looks at the year before its first.
    befores = [m.from_year - 1 for scenario in settings.scenarios.values() for m in scenario.measures]
    return history.timeline(units, int(min([span.min(), *befores])), int(span.max()))


@dataclass
class Shard:
    """The tables of SHARD_TABLES for some whole sites."""

    tables: dict[str, Frame]
    facts: ListFacts

    def blocks(self, settings: ModelSettings, size: int = 1024) -> Iterator["Block"]:
        """Blocks of about `size` parts, which keeps the arrays in the processor's cache and bounds memory."""
        sites = _with_category(self.tables["sites"])
        order = _order_of_groups(sites)
        ids = sites.text("site_id")[order]
        others = {name: self.tables[name] for name in SITE_TABLES[1:]}
        of_countries = {name: self.tables[name] for name in COUNTRY_TABLES}
        owner = {name: positions(rows.text("site_id"), ids) for name, rows in others.items()}

        changing = parts.sets_parameter(others["waste"])
        cells, changes = (np.bincount(o, minlength=len(sites)) for o in (owner["cells"], owner["waste"][changing]))
        part_count = np.maximum(cells, 1) * (1 + len(settings.changes)) + changes
        block_of_site = (part_count.cumsum() - part_count) // size
        for number in np.unique(block_of_site):
            of_block = {name: rows.take(block_of_site[owner[name]] == number) for name, rows in others.items()}
            yield Block(sites.take(order[block_of_site == number]), of_block | of_countries, settings, self.facts)


class Block:
    """Some whole sites with their waste, on one timeline. Arrays have axes (year, site) or (year, part).

    A unit has a waste history of its own: it is a cell, or a site without cells. A part is the waste that a unit took
    in a period with constant parameters. `window` holds the rows of `years` that go into the results.
    """

    def __init__(self, sites: Frame, tables: dict[str, Frame], settings: ModelSettings, facts: ListFacts) -> None:
        self.facts = facts
        self.sites, self.reported, self._records = sites, tables["reported"], tables["waste"]
        self.projects, self.peer_factors, self._moved = tables["projects"], tables["peer_factors"], tables["moved"]
        self._series_years, self._national_shares = tables["series_years"], tables["national_shares"]
        self.units, self.unit_owner = _units(sites, tables["cells"])
        self.shared: dict[Any, Any] = {}  # what one model has worked out and the others can use as it is

        first, last = settings.years
        self.years = _timeline(self.units, tables, settings)
        self.window = slice(first - self.years[0], last - self.years[0] + 1)
        self.report_row = facts.report_year - self.years[0]
        self.history = history.build(self.units, tables["waste"], self.years)
        self.systems = Systems(sites, tables["gas"], self.years)

        self._split = parts.split(self.units, tables["waste"], settings.changes)
        self.part_unit, self.part_first_year = self._split.unit, self._split.first_year
        self.part_owner = self.unit_owner[self.part_unit]
        self.is_listed = sites.num("is_listed") == 1
        on_record = self.history.waste_t * (self.years[:, None] <= self.units.num("last_dated_year"))
        whole_site = {"site_depth_m": sites.num("depth_m"), "site_size_t": self.units_to_sites(on_record.sum(axis=0))}
        # A site with cells counts as of the best managed category among them.
        best = self.units_to_sites(positions(self.units.text("category"), _FROM_BEST_MANAGED), np.minimum)
        self.sites = sites.replace(**whole_site, category=_FROM_BEST_MANAGED[best])
        self.parts = self._split.rows.replace(**{name: v[self.part_owner] for name, v in whole_site.items()})
        self.waste_t = self.units_to_sites(self.history.waste_t)
        self.part_waste_t = self.by_part(self.history.waste_t)

    def once(self, make: Callable[..., T], *arguments: Any) -> T:
        """`make(*arguments)`, worked out once for all the models."""
        if (key := (make, *arguments)) not in self.shared:
            self.shared[key] = make(*arguments)
        return self.shared[key]

    def by_part(self, by_unit: Array) -> Array:
        """(year, unit) → (year, part), for waste: each part holds that of its own years."""
        if len(self.parts) == len(self.units):
            return by_unit
        year = self.years[:, None]
        return by_unit[:, self.part_unit] * ((year >= self._split.first_year) & (year < self._split.end_year))

    def _sum(self, values: Array, owner: Array, how: np.ufunc = np.add) -> Array:
        if len(owner) == len(self.sites):
            return values
        return how.reduceat(values, np.flatnonzero(np.diff(owner, prepend=-1)), axis=-1)

    def units_to_sites(self, values: Array, how: np.ufunc = np.add) -> Array:
        """(…, unit) → (…, site)"""
        return self._sum(values, self.unit_owner, how)

    def over_parts(self, values: Array, how: np.ufunc = np.add) -> Array:
        """(…, part) → (…, site)"""
        return self._sum(values, self.part_owner, how)

    def for_parts(self, values: Array) -> Array:
        """(…, site) → (…, part)"""
        return values if len(self.parts) == len(self.sites) else values[..., self.part_owner]

    @cached_property
    def countries(self) -> "Groups":
        return Groups(self.sites, ("country",))

    @cached_property
    def country_codes(self) -> Array:
        """In the order of the sums of `countries`."""
        return np.array([country for (country,) in self.countries.labels], dtype=object)

    @cached_property
    def reported_t(self) -> Array:
        """(year, site): what each site reported, and NaN in its other years."""
        owner = positions(self.reported.text("site_id"), self.sites.text("site_id"))
        return on_grid(self.reported, "ch4_reported_t", owner, self.years, len(self.sites))

    @cached_property
    def has_stopped(self) -> Array:
        """The sites that have no report for the last year of the file of reports."""
        latest = self.reported.text("site_id")[self.reported.num("is_latest_report") == 1]
        return positions(self.sites.text("site_id"), latest) < 0

    def by_year_of_gas(self, name: str) -> Any:
        """(year, part): a column of the yearly records that holds until its next value, or NaN before the first."""
        if name not in self._records:
            return np.nan
        owner = positions(history.unit_keys(self._records), history.unit_keys(self.units))
        return held_forward(on_grid(self._records, name, owner, self.years, len(self.units)))[:, self.part_unit]

    def _looked_up(self, rows: Frame, names: Sequence[str], row_keys: Array, keys: Array) -> Array:
        """(column, year, key): columns of a table that has a row for each key and year, and NaN where it has none."""
        distinct, position = np.unique(keys, return_inverse=True)
        owner = positions(row_keys, distinct)
        return np.array([on_grid(rows, name, owner, self.years, len(distinct))[:, position] for name in names])

    @cached_property
    def _own_shares(self) -> Frame:
        shares = self._national_shares
        return shares.take(positions(shares.text("country"), self.country_codes) >= 0)

    def national_shares(self, model: str, *names: str) -> Array:
        """(column, year, site): columns of `national_shares`, each held after its last year, and else NaN."""
        if names[0] not in self._own_shares:
            return np.broadcast_to(np.nan, (len(names), *self.waste_t.shape))
        rows = self._own_shares.take(self._own_shares.text("model") == model)
        found = self._looked_up(rows, names, _joined(rows, SHARE_GROUP), _joined(self.sites, SHARE_GROUP))
        return np.array([held_forward(values) for values in found])

    def of_series(self, *names: str, by_region: bool = False) -> Array:
        """(column, year, unit): columns of `series_years`, for the series that holds the unit, and else NaN.

        A country's series comes before its regions', since it decides the total, unless `by_region` is true.
        """
        rows, labels = self._series_years, ("country", "stream", "region")
        if not len(rows):
            return np.broadcast_to(np.nan, (len(names), *self.history.waste_t.shape))
        units = self.units.replace(
            stream=np.where(self.units.text("stream") == "", STREAMS[0], self.units.text("stream"))
        )
        keys = _joined(units, labels), _joined(units, labels[:2]) + "\x1f"
        found = [self._looked_up(rows, names, _joined(rows, labels), each) for each in keys]
        first, second = found if by_region else found[::-1]
        return np.where(np.isnan(first), second, first)

    @cached_property
    def national_origin(self) -> Array:
        """(year, unit): the history's origins, where a recorded series stands in for a site's extrapolation."""
        is_extrapolated = np.isin(self.history.origin, (history.CAST_BACK, history.CAST_FORWARD))
        is_recorded = self.of_series("series_origin")[0] == history.SERIES
        return np.where(is_extrapolated & is_recorded, history.SERIES, self.history.origin)

    @cached_property
    def is_collected_last(self) -> Array:
        """The parts of a worse managed category than their site's, inside a series that states recovery."""
        is_inside = self.for_parts(~np.isnan(self.sites.num("series_recovery_year")))
        return np.asarray(is_inside & (self.parts.text("category") != self.for_parts(self.sites.text("category"))))

    @cached_property
    def is_main_part(self) -> Array:
        """Each site's part with the most waste up to the report year, or its first."""
        size_t = self.part_waste_t[: self.report_row + 1].sum(axis=0)
        order = np.lexsort((-size_t, self.part_owner))
        main = np.zeros(len(self.parts), dtype=bool)
        main[order[np.diff(self.part_owner[order], prepend=-1) != 0]] = True
        return main

    @cached_property
    def part_share(self) -> Array:
        """Each part's share of its site's waste in place; all goes to the main part before there is any."""
        whole_t = self.for_parts(self.in_place_t)
        return np.where(whole_t > 0, ratio(self.part_waste_t.cumsum(axis=0), whole_t), self.is_main_part)

    @cached_property
    def even_part_waste_t(self) -> Array:
        """(year, part): the waste, spread evenly over each unit's life on record."""
        return self.by_part(history.filled_evenly(self.history.waste_t, self.units, self.years))

    def moved_t(self, scenario: str) -> Array | None:
        """(year, part): the waste that a scenario moves to the stand-ins, and NaN elsewhere. None if there is none."""
        if not len(rows := self._moved.take(self._moved.text("scenario") == scenario)):
            return None
        owner = positions(history.unit_keys(rows), history.unit_keys(self.units))
        return self.by_part(on_grid(rows, "waste_t", owner, self.years, len(self.units)))

    def waste_with_dates_at(self, quantile: float) -> Array:
        """(year, unit): the waste if each opening or closure that is spread lay at one quantile of its years."""
        return history.with_dates_at(quantile, self.units, self._records, self.years)

    @cached_property
    def own_trend_t(self) -> Array:
        """(year, unit): each unit's course of waste in the baseline.

        A site or cell that opens later is cast back at its own growth, so that it takes over the growth of the years
        before it.
        """
        waste_t = self.history.offered_t
        first = (waste_t > 0).argmax(axis=0)
        years_after = np.arange(len(self.years))[:, None] - first
        growth = (1 + self.units.num("growth_per_yr")) ** np.minimum(years_after, 0)
        return np.where(years_after < 0, np.take_along_axis(waste_t, first[None], 0) * growth, waste_t)

    @cached_property
    def in_place_t(self) -> Array:
        """(year, site): the waste in place at the end of the year."""
        return self.waste_t.cumsum(axis=0)

    @cached_property
    def waste_by_quality_t(self) -> dict[str, Array]:
        """Each site's waste up to the report year, by how well it is known."""
        waste, origin = self.history.waste_t[: self.report_row + 1], self.national_origin[: self.report_row + 1]
        return {
            name: self.units_to_sites((waste * np.isin(origin, origins)).sum(axis=0))
            for name, origins in history.QUALITY.items()
        }


class Groups:
    """Sums over the sites, or the parts, that share some labels."""

    def __init__(self, sites: Frame, keys: tuple[str, ...]) -> None:
        labels = list(zip(*(sites.text(key).tolist() for key in keys), strict=True))
        self.labels = sorted(set(labels))
        index = {label: i for i, label in enumerate(self.labels)}
        code = np.array([index[label] for label in labels])
        # Sites are sorted, so most groups are a few long runs; the runs are added first.
        self._runs = np.flatnonzero(np.diff(code, prepend=-1))
        self._order = np.argsort(code[self._runs], kind="stable")
        self._starts = np.flatnonzero(np.diff(code[self._runs][self._order], prepend=-1))

    def sum(self, values: Array) -> Array:
        """(…, site) → (…, group)"""
        runs = np.add.reduceat(values, self._runs, axis=-1)
        if len(self._runs) == len(self.labels):
            return runs[..., self._order]
        return np.add.reduceat(runs[..., self._order], self._starts, axis=-1)


def by_country_and_year(block: Block, values: dict[str, Array]) -> dict[str, Array]:
    """Arrays on axes (year, site) as columns, with a row for each country and each year of the results."""
    countries, codes, years = block.countries, block.country_codes, block.years[block.window]
    sums = {name: countries.sum(each[block.window]).T.ravel() for name, each in values.items()}
    return {"country": np.repeat(codes, len(years)), "year": np.tile(years, len(codes))} | sums
