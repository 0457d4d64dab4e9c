"""Interpolating one country's or region's series to every year. Arrays are on (year,) unless they are by row."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lfgpipe.core.arrays.frame import Array, Frame, is_in, ratio
from lfgpipe.core.columns import (
    DEFAULT_BASIS,
    DUMPS,
    ESTIMATED,
    FRACTIONS,
    RECOVERY,
    SERIES_TONNAGE,
    STREAMS,
    TYPE_SHARES,
)
from lfgpipe.core.countries import served_population
from lfgpipe.inputs.national.series_factors import given_t
from lfgpipe.sites.waste_history import history

UNTYPED = "unknown"
_SHARES = tuple(TYPE_SHARES.values())


def is_default(rows: Frame) -> Array:
    """The mask of rows whose tonnage comes from the IPCC's defaults. A stated `waste_t` is never a default."""
    return np.asarray((rows.text("basis") == DEFAULT_BASIS) & np.isnan(rows.num("waste_t")))


def recovered_t(rows: Frame) -> Array:
    """Each row's recovered methane (t CH4/yr); NaN in a row that states none."""
    flared, used, whole = (rows.num(name) for name in RECOVERY)
    return np.fmax(whole, np.where(np.isnan(flared), used, flared + np.nan_to_num(used)))


def counts_as(site_type: str, in_series: Collection[str]) -> str:
    """A deep or shallow dump counts as `unmanaged` in a series that does not tell them apart."""
    return "unmanaged" if site_type in DUMPS and site_type not in in_series else site_type


def listed_as_t(kind: str, listed_t: Iterable[tuple[str, Array]], series_t: Mapping[str, Array]) -> Array:
    """The sum (t/yr) of the (site type, tonnes) pairs in `listed_t` that count as `kind` in the series `series_t`."""
    matching_t = (tonnes for site_type, tonnes in listed_t if counts_as(site_type, series_t) == kind)
    return sum(matching_t, np.zeros_like(next(iter(series_t.values()))))


def lie_in(places: Collection[tuple[str, str]], countries: Iterable[str], regions: Iterable[str]) -> Array:
    """The mask of sites that lie in one of some (country, region). An empty region is a whole country."""
    pairs = zip(countries, regions, strict=True)
    return np.array([(country, "") in places or (country, region) in places for country, region in pairs], dtype=bool)


def through(years: Array, at: Array, values: Array) -> Array:
    """Interpolate `values`, given in the years `at`, linearly to `years`, and hold the end values beyond them.

    NaN values are skipped, and the result is NaN if all are. Of two values in one year, the later one counts.
    """
    by_year = {year: value for year, value in zip(at.tolist(), values.tolist(), strict=True) if value == value}
    known = sorted(by_year)
    return np.interp(years, known, [by_year[year] for year in known]) if known else np.full(len(years), np.nan)


def summed(years: Array, at: Array, values: Array) -> tuple[Array, Array]:
    """The distinct years of `at`, and each year's sum of `values`, interpolated to `years`."""
    given, position = np.unique(at, return_inverse=True)
    return given, np.interp(years, given, np.bincount(position, values))


def giving(rows: Frame, names: Sequence[str]) -> Frame:
    """The rows that give any of the columns."""
    return rows.take(np.asarray(~np.isnan([rows.num(name) for name in names]).all(axis=0)))


def share_on_basis(bases: Collection[str], rows: Frame, tonnes: Array, years: Array) -> Array:
    """The share of each year's tonnes whose rows have one of the bases, interpolated to `years`."""
    given, position = np.unique(rows.num("year"), return_inverse=True)
    weights = np.where(np.bincount(position, tonnes)[position] > 0, tonnes, 1)
    on_basis = np.bincount(position, weights * is_in(rows.text("basis"), bases))
    return np.asarray(np.interp(years, given, on_basis / np.bincount(position, weights)))


def _points(rows: Frame, name: str, kind: str) -> tuple[Array, Array]:
    """The years and values of a column for one site type. The type's own rows come last, and so outrank the others."""
    general, particular = (rows.take(rows.text("site_type") == each) for each in ("", kind))
    at, values = (np.concatenate([general.num(each), particular.num(each)]) for each in ("year", name))
    return at, values


class Projection(NamedTuple):
    """The projected rows of one place, which all lie after `last_year`, the last year of the inventory."""

    rows: Frame
    last_year: int

    def own(self, stream: "Stream", names: Sequence[str]) -> Frame:
        """The stream's rows that give any of the columns."""
        return giving(self.rows.take(self.rows.text("stream") == stream.name), names)

    def rows_for(self, stream: "Stream", names: Sequence[str]) -> Frame:
        """As `own`, or else the municipal rows if the stream gives these columns in no inventory year either."""
        if len(own := self.own(stream, names)) or not stream.municipal or len(giving(stream.rows, names)):
            return own
        return self.own(stream.municipal, names)

    def states_types(self, stream: "Stream") -> bool:
        return bool(len(self.own(stream, _SHARES)) or (self.own(stream, SERIES_TONNAGE).text("site_type") != "").any())


@dataclass
class Stream:
    """One waste stream of one country or region.

    Attributes:
        place: All the rows of the place but the projected ones. Each has a `stream`, and a `site_type` that is empty
            if none is given.
        years: The consecutive calendar years that form the axis of every result.
        growth_per_yr: The yearly growth after the last record, as a fraction.
        earliest_year: The year back to which the series is filled; None for no backfill.
    """

    name: str
    place: Frame
    years: Array
    growth_per_yr: float
    earliest_year: int | None
    covers: frozenset[str]  # the streams of the listed waste that it holds
    municipal: "Stream | None" = None  # of the same place, for the other streams
    national: "Stream | None" = None  # of the whole country, for a region's stream
    projection: Projection | None = None  # only `origin` and `of_type` follow it

    @property
    def country(self) -> str:
        return str(self.place.text("country")[0])

    @property
    def region(self) -> str:
        return str(self.place.text("region")[0])

    @cached_property
    def rows(self) -> Frame:
        return self.place.take(self.place.text("stream") == self.name)

    @cached_property
    def records(self) -> Frame:
        """The rows that state a tonnage."""
        return self.rows.take(~np.isnan(given_t(self.rows)))

    @cached_property
    def record_years(self) -> Array:
        return np.unique(self.records.num("year"))

    @cached_property
    def has_typed_records(self) -> bool:
        return bool((self.records.text("site_type") != "").any())

    @cached_property
    def _gives_composition(self) -> bool:
        return not np.isnan([self.rows.num(name) for name in FRACTIONS]).all()

    def rows_giving(self, names: Sequence[str]) -> Frame:
        """The stream's rows that give any of the columns, or failing those the municipal rows that do."""
        own = giving(self.rows, names)
        return own if len(own) else giving(self.place.take(self.place.text("stream") == STREAMS[0]), names)

    @cached_property
    def driver_name(self) -> str:
        return "driver" if len(self.rows_giving(["driver"])) else "population"

    @cached_property
    def driver_rows(self) -> Frame:
        return self.rows_giving([self.driver_name])

    @cached_property
    def driver_years(self) -> Array:
        return np.unique(self.driver_rows.num("year"))

    @cached_property
    def _driver(self) -> Array:
        """The given driver, extended backwards by the bundled population. NaN if there is neither."""
        rows = self.driver_rows
        people = served_population(self.place.text("country")[0], self.years)
        if not len(rows):
            return np.where(
                self.years < self.record_years[0], people, np.interp(self.record_years[0], self.years, people)
            )
        given, first = through(self.years, rows.num("year"), rows.num(self.driver_name)), self.driver_years[0]
        first = min(first, self.record_years[0])
        return np.where(self.years < first, given * people / (np.interp(first, self.years, people) or np.nan), given)

    @cached_property
    def first_year(self) -> int:
        """The first year with waste, on record or filled in."""
        first = int(self.record_years[0])
        if self.earliest_year is None:
            return first
        earliest = min([self.earliest_year, *self.driver_years])
        return int(self.years[(self.years >= earliest) & ~np.isnan(self._driver)].min(initial=first))

    @cached_property
    def driver_factor(self) -> Array:
        """The factor by which the driver scales the waste before the first record and after the last."""
        ends = np.clip(self.years, self.record_years[0], self.record_years[-1])
        factor = ratio(self._driver, np.interp(ends, self.years, self._driver), 1)
        return np.where(self.years < self.first_year, 0, np.nan_to_num(factor, nan=1))

    def _driven(self, straight_t: Array) -> Array:
        """The waste as it follows the driver, from its straight line through the records.

        In a gap where the stream's own rows give the driver, the waste for each unit of the driver is straight.
        """
        own_years = np.setdiff1d(
            self.driver_rows.num("year")[self.driver_rows.text("stream") == self.name], self.record_years
        )
        gaps = np.intersect1d(np.searchsorted(self.record_years, own_years), np.arange(1, len(self.record_years)))
        is_between = np.isin(np.searchsorted(self.record_years, self.years), gaps) & ~np.isin(
            self.years, self.record_years
        )
        at_t, units = (np.interp(self.record_years, self.years, each) for each in (straight_t, self._driver))
        per_unit_t = np.interp(self.years, self.record_years, ratio(at_t, units, np.nan))
        factor = ratio(per_unit_t * self._driver, np.interp(self.years, self.record_years, at_t), 1)
        return np.asarray(straight_t * np.where(is_between, np.nan_to_num(factor, nan=1), self.driver_factor))

    def _grown(self, last_year: float) -> Array:
        """The growth factor after a type's last record, or after the driver's last year if that is later."""
        if self.driver_years.max(initial=0) > self.record_years[-1]:
            last_year = self.driver_years[-1]
        return np.asarray((1 + self.growth_per_yr) ** np.maximum(self.years - last_year, 0))

    def _each_type_alone(self) -> dict[str, Array]:
        """Site type → waste (t/yr) as a separate series, from the type's first record and continued after its last."""
        types = np.where(self.records.text("site_type") == "", UNTYPED, self.records.text("site_type"))
        by_type = {}
        for kind in sorted(set(types)):
            rows = self.records.take(types == kind)
            given, level = summed(self.years, rows.num("year"), given_t(rows))
            has_begun = (self.years >= given[0]) | (given[0] == self.record_years[0])
            by_type[kind] = level * has_begun * self._grown(given[-1])
        return by_type

    @cached_property
    def _stated_shares(self) -> Frame:
        """The rows with shares by type. Another stream uses the municipal shares only if it names no type itself.

        A file's shares or site types override the bundled shares in all years.
        """
        rows = self.rows_giving(_SHARES)
        is_borrowed, is_bundled = rows.text("stream") != self.name, rows.num("is_bundled") == 1
        gives_way = is_bundled & (self.has_typed_records or not is_bundled.all())
        return rows.take(~gives_way & ~(is_borrowed & self.has_typed_records))

    def _shares_by_type(self) -> dict[str, Array]:
        """Site type → its share, from stated shares and from tonnages by type. The rest is uncategorised."""
        stated, typed = self._stated_shares, self.records.take(self.records.text("site_type") != "")
        typed_years, position = np.unique(typed.num("year"), return_inverse=True)
        whole_t = np.bincount(position, given_t(typed))
        shares = {}
        for kind, column in TYPE_SHARES.items():
            of_type = np.bincount(position, given_t(typed) * (typed.text("site_type") == kind))
            values = np.concatenate([np.nan_to_num(stated.num(column)), ratio(of_type, whole_t, np.nan)])
            shares[kind] = np.nan_to_num(through(self.years, np.concatenate([stated.num("year"), typed_years]), values))
        total = sum(shares.values())
        shares[UNTYPED] += np.maximum(1 - total, 0).round(9)
        return {kind: share / sum(shares.values()) for kind, share in shares.items() if share.any()}

    @cached_property
    def is_divided_by_shares(self) -> bool:
        """Whether the waste is one total divided by shares. That includes totals between years by type."""
        return bool(len(self._stated_shares) or (self.records.num("is_total") == 1).any())

    @cached_property
    def takes_earlier_types_from_rows(self) -> bool:
        """Whether the first records are the country's own totals, which are divided as later rows by type are."""
        first = self.records.take(self.records.num("year") == self.record_years[0])
        are_totals = (first.text("site_type") == "").all() and not is_default(first).any()
        return bool(are_totals and self.has_typed_records and self.is_divided_by_shares and not self._gives_own_shares)

    @cached_property
    def lender(self) -> "Stream | None":
        """The stream whose site types hold for this one, if it names none: the municipal one, or its country's."""
        if self.has_typed_records or self.name in self._stated_shares.text("stream"):
            return None
        # A part of a region's total that has no types of its own keeps those of the country's stream.
        is_untyped_part = (self.rows.num("is_part_of_region") == 1).any() and self.municipal and self.municipal.lender
        lenders = (each for each in (None if is_untyped_part else self.municipal, self.national) if each is not None)
        return next((each for each in lenders if np.any(sum(each.waste_t.values()))), None)

    @cached_property
    def _borrowed_shares(self) -> dict[str, Array] | None:
        if self.lender is None:
            return None
        by_type, total_t = self.lender.waste_t.items(), sum(self.lender.waste_t.values())
        return {name: through(self.years, self.years, ratio(tonnes, total_t, np.nan)) for name, tonnes in by_type}

    @cached_property
    def _gives_own_shares(self) -> bool:
        shares = self._stated_shares
        return bool(((shares.text("basis") != DEFAULT_BASIS) & (shares.num("is_bundled") != 1)).any())

    @cached_property
    def states_types(self) -> bool:
        """Whether the country gives site types. The IPCC's default ones never overrule a site."""
        return self.lender.states_types if self.lender else self._gives_own_shares or self.has_typed_records

    @cached_property
    def states_uncategorised(self) -> bool:
        """Whether the country says that its untyped waste is uncategorised, and does not just leave the type out."""
        if self.lender is not None:
            return self.lender.states_uncategorised
        return self._gives_own_shares or bool((self.records.text("site_type") == UNTYPED).any())

    @cached_property
    def is_default(self) -> bool:
        return bool(is_default(self.records).all())

    @property
    def outranks_estimates(self) -> Array:
        """The years whose tonnage rests on the country's own records. The IPCC's defaults never overrule a site."""
        return np.asarray((self.origin != history.DEFAULT) & (self.years >= self.first_year))

    @cached_property
    def is_submitted(self) -> Array:
        """The mask of years whose waste comes from a submission, and so includes all the streams."""
        return through(self.years, self.records.num("year"), np.nan_to_num(self.records.num("is_submitted"))) > 0.5

    @cached_property
    def waste_t(self) -> dict[str, Array]:
        """Site type → the wet waste landfilled at such sites, listed or not, in t/yr."""
        if not (self._borrowed_shares or self.is_divided_by_shares):
            return {kind: self._driven(tonnes) for kind, tonnes in self._each_type_alone().items()}
        _, level = summed(self.years, self.records.num("year"), given_t(self.records))
        total_t = self._driven(level * self._grown(self.record_years[-1]))
        return {kind: total_t * share for kind, share in (self._borrowed_shares or self._shares_by_type()).items()}

    def share_on(self, basis: str) -> Array:
        """The share of each year's waste whose rows have this basis."""
        return share_on_basis([basis], self.records, given_t(self.records), self.years)

    @cached_property
    def _inventory_origin(self) -> Array:
        by_default = through(self.years, self.records.num("year"), is_default(self.records) * 1.0) > 0.5
        cases = [by_default, self.years < self.record_years[0], self.years > self.record_years[-1]]
        within = np.where(self.share_on(ESTIMATED) > 0.5, history.SERIES_ESTIMATE, history.SERIES)
        return np.select(cases, [history.DEFAULT, history.CAST_BACK, history.CAST_FORWARD], within)

    @property
    def origin(self) -> Array:
        """For each year, its index into `history.ORIGINS`. A year that lies between two bases takes the nearer."""
        if not self.projection or not len(records := self.projection.own(self, SERIES_TONNAGE)):
            return self._inventory_origin
        cases = [self.years <= self.projection.last_year, self.years <= records.num("year").max()]
        return np.select(cases, [self._inventory_origin, history.PROJECTED], history.CAST_FORWARD)

    @property
    def is_extrapolated(self) -> Array:
        return np.isin(self.origin, (history.CAST_BACK, history.CAST_FORWARD))

    def of_type(self, name: str, kind: str) -> Array:
        """The column `name` by year, from the rows of site type `kind` and, unless `only_by_type`, those with no type.

        The result is NaN if no row gives the column. A composition must come from the stream's own rows; other columns
        fall back on the municipal rows. A region falls back on its country.
        """
        values = self._before_projection(name, kind)
        if not self.projection or np.isnan(values).all():
            return values
        rows = (self.projection.own if name in FRACTIONS else self.projection.rows_for)(self, [name])
        (at, later), last_year = _points(rows, name, kind), self.projection.last_year
        line = through(self.years, np.append(last_year, at), np.append(values[self.years == last_year], later))
        return np.where((self.years > last_year) & bool(len(at)), line, values)

    def _before_projection(self, name: str, kind: str) -> Array:
        rows = self.rows if name in FRACTIONS else self.rows_giving([name])
        values = through(self.years, *_points(rows, name, kind))
        if self.national is None or not np.isnan(values).all():
            return values
        if name in FRACTIONS and (self._gives_composition or self.national.name != self.name):
            return values
        return self.national.of_type(name, kind)
