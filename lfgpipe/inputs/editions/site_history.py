"""Extending one site's waste history with the tonnages of older editions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

IN_PLACE, RATE, RECORD = "waste_in_place_t", "annual_waste_t", "waste_t"
# These thresholds are our own.
ROUNDING_T = 2
LARGEST_JUMP_FACTOR = 4
STARTING_YEARS = 3  # in which a new site may take far less than later
NEGLIGIBLE_FRACTION = 0.05  # of a site's highest rate


class Figure(NamedTuple):
    """A dated tonnage of an older edition."""

    site_id: str
    file: str
    row: float
    column: str  # IN_PLACE, RATE or RECORD
    year: float
    tonnes: float


class NewestValues(NamedTuple):
    """A site's values in the newest edition that has the site. NaN is unknown."""

    open_year: float
    close_year: float
    in_place_t: float
    in_place_year: float
    rate_t: float
    rate_year: float
    latest_year: float  # no older figure may be later than this
    is_undated: bool  # the year of a tonnage is a guess, which older figures would upset
    borrows_year: bool  # one tonnage takes its year from the other, which must then not come from an older edition
    holds: bool  # a gap between two rates takes the earlier one


class Added(NamedTuple):
    """A year's waste, how it is known, and the figure that it rests on."""

    tonnes: float
    origin: str  # as in `waste_history`, or empty for a record like the site's own
    figure: Figure


class Remark(NamedTuple):
    figure: Figure
    severity: str
    code: str
    message: str


@dataclass
class SiteHistory:
    """Adds figures from the newest to the oldest, keeping those consistent with all higher-ranked data."""

    site: NewestValues
    records: dict[int, float]  # year → tonnes, from the user's `waste` and the newest edition
    source: str = "edition"  # the noun for an edition in messages
    added: dict[int, Added] = field(default_factory=dict)
    adopted: list[Figure] = field(default_factory=list)  # these fill columns that the newest edition leaves empty
    remarks: list[Remark] = field(default_factory=list)

    def __post_init__(self) -> None:
        rate = {} if isnan(self.site.rate_t + self.site.rate_year) else {int(self.site.rate_year): self.site.rate_t}
        self._known = rate | self.records
        # The waste in place that the history adds up to, and the year in which it does.
        self._total_t, self._total_year = self.site.in_place_t, self._counted_to(self.site.in_place_year)

    def extend(self, figures: list[Figure]) -> None:
        """Add the figures, which are ordered by edition, newest first."""
        if self.site.is_undated:
            for figure in figures:
                self._refuse_beside_undated(figure)
            return
        usable = [figure for figure in figures if self._is_within_dates(figure)]
        for figure in usable:
            if figure.column != IN_PLACE and int(figure.year) not in self._known:
                self._add_year(figure)
        self._add_differences([figure for figure in usable if figure.column == IN_PLACE])
        self._bridge_gaps()

    def _counted_to(self, year: float) -> float:
        return self.site.close_year if year > self.site.close_year else year

    def _refuse(self, figure: Figure, code: str, reason: str, severity: str = "warning") -> None:
        message = f"{figure.tonnes:,.0f} t for {figure.year:.0f} {reason}. It was not used; check both {self.source}s."
        self.remarks.append(Remark(figure, severity, code, message))

    def _refuse_beside_undated(self, figure: Figure) -> None:
        self._refuse(figure, "undated_figure", "cannot be set against a newer figure that has no year", "info")

    def _is_within_dates(self, figure: Figure) -> bool:
        site = self.site
        year = self._counted_to(figure.year) if figure.column == IN_PLACE else figure.year
        if year < site.open_year:
            reason = f"is before the opening in {site.open_year:.0f} that a newer {self.source} gives"
        elif year > site.close_year:
            reason = f"is after the closure in {site.close_year:.0f} that a newer {self.source} gives"
        elif year > site.latest_year:
            reason = f"is later than any tonnage that a newer {self.source} gives for this site"
        else:
            return True
        if figure.tonnes:
            self._refuse(figure, "edition_at_odds", reason)
        return False

    def _known_t(self, after: float, until: float) -> float:
        return sum(tonnes for year, tonnes in self._known.items() if after < year <= until)

    def _unknown_years(self, after: float, until: float) -> list[int]:
        return [year for year in range(int(after) + 1, int(until) + 1) if year not in self._known]

    def _conflict(self, total_t: float, year: float) -> tuple[str, str] | None:
        """The code and the reason, if the history up to the year cannot add up to the total."""
        rest_t = total_t - self._known_t(-inf, year)
        if rest_t < -ROUNDING_T:
            return "negative_revision", f"would leave {rest_t:,.0f} t for the other years up to {year:.0f}"
        opened = self.site.open_year
        if rest_t > ROUNDING_T and not isnan(opened) and not self._unknown_years(opened - 1, year):
            return "edition_at_odds", f"would leave {rest_t:,.0f} t of the waste in place with no year to lie in"
        return None

    def _lacks_any_rate(self) -> bool:
        return isnan(self.site.rate_t) and not (self.records or self.added or self.adopted or self.site.borrows_year)

    def _is_far_from_newer_rates(self, figure: Figure) -> bool:
        """Whether a rate is an outlier. Without a waste in place, it would be extrapolated to all earlier years."""
        newer_t = [tonnes for tonnes in self._known.values() if tonnes > 0]
        if figure.column != RATE or not isnan(self._total_t) or not newer_t:
            return False
        is_starting = figure.year - self.site.open_year < STARTING_YEARS
        too_low = figure.tonnes * LARGEST_JUMP_FACTOR < min(newer_t) and not is_starting
        return too_low or figure.tonnes > LARGEST_JUMP_FACTOR * max(newer_t)

    def _add_year(self, figure: Figure) -> None:
        if self._is_far_from_newer_rates(figure):
            reason = f"is over {LARGEST_JUMP_FACTOR} times above or below the newer rates, and would set early years"
            self._refuse(figure, "implausible_jump", reason)
            return
        year = int(figure.year)
        self._known[year] = figure.tonnes
        if year <= self._total_year and (conflict := self._conflict(self._total_t, self._total_year)):
            del self._known[year]
            self._refuse(figure, *conflict)
        elif figure.column == RATE and self._lacks_any_rate():
            self.adopted.append(figure)
        else:
            has_only_records = self.records or (isnan(self.site.rate_t) and isnan(self.site.in_place_t))
            origin = "" if figure.column == RECORD and has_only_records else "reported_rate"
            self.added[year] = Added(figure.tonnes, origin, figure)

    def _adopt_total(self, figures: Iterator[Figure]) -> None:
        """Take the first waste in place that fits as the site's own."""
        for figure in figures:
            year = self._counted_to(figure.year)
            if conflict := self._conflict(figure.tonnes, year):
                self._refuse(figure, *conflict)
                continue
            self.adopted.append(figure)
            self._total_t, self._total_year = figure.tonnes, year
            return

    def _add_differences(self, figures: list[Figure]) -> None:
        """Compare each waste in place with the next newer one that was kept."""
        remaining = iter(figures)
        if isnan(self._total_t) and not self.site.borrows_year:
            self._adopt_total(remaining)
        newer_t, newer_year = self._total_t, self._total_year
        for figure in remaining:
            year = self._counted_to(figure.year)
            if isnan(newer_year):
                self._refuse_beside_undated(figure)
            elif year > newer_year:
                self._refuse(
                    figure, "edition_at_odds", f"is later than a newer {self.source}'s figure, of {newer_year:.0f}"
                )
            elif year == newer_year:
                if abs(newer_t - figure.tonnes) > ROUNDING_T:
                    self._refuse(figure, "figure_revised", f"is {newer_t:,.0f} t in a newer {self.source}", "info")
            elif self._spread(figure, year, newer_t, newer_year):
                newer_t, newer_year = figure.tonnes, year

    def _highest_rate_t(self, figure: Figure, year: float) -> float:
        """The highest of the known rates and the site's mean rate up to the figure. NaN if none is above 0."""
        rates = [*self._known.values(), self.site.rate_t, figure.tonnes / (year - self.site.open_year + 1)]
        return max((rate for rate in rates if rate > 0), default=nan)

    def _spread(self, figure: Figure, year: float, newer_t: float, newer_year: float) -> bool:
        """Spread the growth of the waste in place over the unknown years between. Returns whether it fits."""
        years = self._unknown_years(year, newer_year)
        rest_t = newer_t - figure.tonnes - self._known_t(year, newer_year)
        against = f"against {newer_t:,.0f} t for {newer_year:.0f} in a newer {self.source}"
        spread_t = max(rest_t, 0) if years else 0
        before_t = self._total_t - self._known_t(year, self._total_year) - spread_t

        if (negative_t := rest_t if years else newer_t - figure.tonnes) < -ROUNDING_T:
            reason = f"would leave {negative_t:,.0f} t for the years between, {against}"
            self._refuse(figure, "negative_revision", reason)
        elif years and spread_t / len(years) > LARGEST_JUMP_FACTOR * self._highest_rate_t(figure, year):
            reason = (
                f"would mean {spread_t / len(years):,.0f} t a year, {against}. That is over {LARGEST_JUMP_FACTOR} "
                "times the site's highest rate, and looks like a revision"
            )
            self._refuse(figure, "implausible_jump", reason)
        elif conflict := self._conflict(before_t, year):
            self._refuse(figure, *conflict)
        else:
            self._remark_on_rest(figure, years, rest_t, against)
            self._fix({each: spread_t / len(years) for each in years}, "from_waste_in_place", figure)
            return True
        return False

    def _is_negligible(self, figure: Figure, years: list[int], rest_t: float) -> bool:
        highest_t = self._highest_rate_t(figure, self._counted_to(figure.year))
        return rest_t <= ROUNDING_T or rest_t / len(years) < NEGLIGIBLE_FRACTION * highest_t

    def _remark_on_rest(self, figure: Figure, years: list[int], rest_t: float, against: str) -> None:
        if not years and abs(rest_t) > ROUNDING_T:
            message = f"The known years since leave {rest_t:,.0f} t over, {against}. That goes to the early years."
            self.remarks.append(Remark(figure, "info", "figure_revised", message))
        elif years and years[-1] > max(self._known, default=-inf) and self._is_negligible(figure, years, rest_t):
            message = (
                f"The waste in place has hardly grown: {figure.tonnes:,.0f} t for {figure.year:.0f} here, {against}. "
                f"So the site takes {max(rest_t, 0) / len(years):,.0f} t a year from then on. "
                "If the newer figure was only carried over, correct its year."
            )
            self.remarks.append(Remark(figure, "warning", "no_waste_since", message))

    def _fix(self, tonnes: dict[int, float], origin: str, figure: Figure) -> None:
        self._known |= tonnes
        self.added |= {year: Added(each, origin, figure) for year, each in tonnes.items()}

    def _bridge_gaps(self) -> None:
        """Fill short gaps between the known years, so that it is the early years that meet the waste in place.

        Otherwise both are scaled alike, and a first rate near 0 would put most of the site's waste into the gap.
        """
        if self.records or not self.added or isnan(self._total_year):
            return
        years = sorted(self._known)
        gaps = self._unknown_years(years[0], min(years[-1], self._total_year))
        if not gaps or len(gaps) > years[0] - self.site.open_year:
            return
        rates = np.array([self._known[year] for year in years])
        bridged = rates[np.searchsorted(years, gaps) - 1] if self.site.holds else np.interp(gaps, years, rates)
        if bridged.sum() + self._known_t(-inf, self._total_year) < self._total_t:
            figure = self.added[min(self.added)].figure
            tonnes = dict(zip(gaps, bridged.tolist(), strict=True))
            self._fix(tonnes, "held" if self.site.holds else "interpolated", figure)
