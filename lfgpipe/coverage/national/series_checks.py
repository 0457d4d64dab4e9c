"""Plausibility checks on an interpolated national series. Each problem is located at one of the series' rows."""

import numpy as np

from lfgpipe.config.stages import SiteSettings
from lfgpipe.core.arrays.frame import Array, Frame, ratio
from lfgpipe.core.columns import RECOVERY, STREAMS
from lfgpipe.core.countries import population
from lfgpipe.core.problems import Problems
from lfgpipe.coverage.national.series import UNTYPED, Stream, is_default, recovered_t
from lfgpipe.inputs.national.series_factors import given_t
from lfgpipe.sites.bounds import MOST_YEARLY_T, refusal
from lfgpipe.sites.defaults import for_country
from lfgpipe.sites.waste_history import history

SHORT_SERIES_YR = 50  # the IPCC asks for the waste of at least so many years
# Our own thresholds. They affect only messages.
LARGEST_STEP_FACTOR = 1.25
LARGEST_DRIVER_GAP_YR = 5
LARGEST_JUMP_FACTOR, LARGEST_RECOVERY_JUMP_FACTOR = 3, 100  # between two records that lie a year apart
LARGEST_PUBLISHED_RISE_FACTOR = 50
USUAL_GROWTH_FACTOR = 1.1  # multiplies that limit for each further year between the records
PER_HEAD_T = (0.002, 5)  # plausible limits of a country's highest yearly waste per person
LEAST_RECOVERY_PER_T = 5e-5  # t CH4 per t of waste: about a thousandth of a tonne's yield
_CHECK_UNIT = "Check the figures and their unit, which is tonnes and people."


def note_at(problems: Problems, severity: str, code: str, rows: Frame, column: str, message: str) -> None:
    """Add a problem at the earliest of the rows."""
    first = rows.num("year").argmin()
    problems.note(severity, code, rows.text("file")[first], message, rows.num("row")[first], column)


def _types(stream: Stream, problems: Problems) -> None:
    """Warn of two layouts in which adding up the site types of one place is probably not intended."""
    records = stream.records
    year, kind = records.num("year"), records.text("site_type")
    untyped = kind == ""
    beside_types = untyped & (np.isin(year, year[~untyped]) if stream.is_divided_by_shares else (~untyped).any())
    if beside_types.any():
        message = (
            "Rows with no disposal type are added to rows with a type. If the untyped rows are the total, subtract the "
            "typed rows from them."
        )
        note_at(problems, "warning", "series_added_up", records.take(beside_types), "site_type", message)
    if stream.takes_earlier_types_from_rows:
        message = (
            "The disposal types of these rows are applied to all the earlier waste, whose rows name none. To avoid "
            "that, give the shares of the types in an earlier year."
        )
        note_at(problems, "warning", "types_held_back", records.take(~untyped), "site_type", message)
    message = "This type's series ends before another's, and is continued. If that waste stopped, add a year with 0."
    for each in () if stream.is_divided_by_shares else sorted(set(kind)):
        last = records.take((kind == each) & (year == year[kind == each].max()))
        if last.num("year")[0] < year.max() and given_t(last).sum() > 0:
            note_at(problems, "warning", "series_continued", last, "year", message)
        first = records.take((kind == each) & (year == year[kind == each].min()))
        if first.num("year")[0] > year.min() and given_t(first).sum() > 0:
            late = "This type begins after another, and has no earlier waste. Add its earlier years, or a year with 0."
            note_at(problems, "warning", "type_starts_late", first, "year", late)


def _types_left_out(stream: Stream, problems: Problems) -> None:
    """Beside totals or shares, a year's rows by type are all its waste. Warn if they lack a type of the year before."""
    records = stream.records
    year, kind = records.num("year"), records.text("site_type")
    for each in np.setdiff1d(year[kind != ""], year[kind == ""]) if stream.is_divided_by_shares else ():
        before = max(int(each) - stream.years[0] - 1, 0)
        lacking = [name for name, t in stream.waste_t.items() if t[before] > 0 and name not in kind[year == each]]
        if lacking and stream.origin[before] != history.DEFAULT:
            message = (
                f"The rows by type are all the waste of {each:.0f}, so the type {lacking[0]} has none from then on. "
                "Add its row, with 0 if that waste stopped."
            )
            note_at(problems, "warning", "type_left_out", records.take(year == each), "site_type", message)
            return


def _early_years(stream: Stream, report_year: int, problems: Problems) -> None:
    first_record = stream.record_years[0]
    if stream.first_year < first_record and not stream.is_part_of_totals:
        by = "the population"
        if stream.driver_name == "driver" and not np.isnan(stream.driver_rows.num("row")).all():
            by = "`driver`"
        elif (
            stream.driver_name == "driver" and stream.name == STREAMS[0]
        ):  # the run made these rows, for the statistics
            by = "the generated waste and the assumed landfilled share"
        message = f"The {stream.name} waste of {stream.first_year} to {first_record - 1:.0f} is filled in by {by}."
        note_at(problems, "info", "series_cast_back", stream.records, "year", message)
        if len(stream.driver_years) and stream.driver_years[-1] < first_record - LARGEST_DRIVER_GAP_YR:
            message = f"The {stream.driver_name} ends in {stream.driver_years[-1]:.0f}, and is held level after that."
            note_at(problems, "warning", "driver_gap", stream.records, "year", f"{message} Give it for this year too.")
    if stream.first_year > report_year - SHORT_SERIES_YR:
        message = (
            "This series counts no waste from before this year, though that still gives gas. Add earlier years, "
            "or set `earlier_waste: fill` and a `country`."
        )
        note_at(problems, "warning", "short_series", stream.records, "year", message)


def _change_of_basis(stream: Stream, total_t: Array, problems: Problems) -> None:
    by_default = stream.origin == history.DEFAULT
    for row in np.flatnonzero(by_default[1:] != by_default[:-1]):
        before, after, year = total_t[row], total_t[row + 1], stream.years[row + 1]
        if max(before, after) > LARGEST_STEP_FACTOR * min(before, after):
            message = (
                f"The waste goes from {before:,.0f} t to {after:,.0f} t in {year}, where the IPCC's defaults meet "
                "other figures. To have those years follow your figures, empty their waste_per_head_t, "
                "landfilled_fraction and basis, and keep their population."
            )
            later = stream.records.take(stream.records.num("year") >= year)
            note_at(problems, "warning", "series_step", later, "year", message)


def _jump(rows: Frame, values: Array, largest: float) -> tuple[Frame, str] | None:
    """The rows after the first jump between two years' sums, and the jump as text. Years with 0 are skipped.

    Published statistics state their unit, so a jump within them is real, unless it is a very large rise.
    """
    given = ~np.isnan(values)
    years, position = np.unique(rows.num("year")[given], return_inverse=True)
    sums = np.bincount(position, values[given])
    years, sums = years[sums > 0], sums[sums > 0]
    jumps = np.abs(np.diff(np.log(sums))) > np.log(largest) + np.log(USUAL_GROWTH_FACTOR) * (np.diff(years) - 1)
    is_published = np.isin(years, rows.num("year")[given & (rows.num("is_statistic") == 1)])
    is_real = is_published[1:] & is_published[:-1] & (sums[1:] < LARGEST_PUBLISHED_RISE_FACTOR * sums[:-1])
    for at in np.flatnonzero(jumps & ~is_real):
        figures = f"from {sums[at]:,.0f} t in {years[at]:.0f} to {sums[at + 1]:,.0f} t in {years[at + 1]:.0f}"
        return rows.take(given & (rows.num("year") == years[at + 1])), figures
    return None


def _per_head(stream: Stream, total_t: Array, problems: Problems) -> None:
    """Check the waste per person. Default rows are checked separately, or they would hide a wrong unit in others."""
    records = stream.records.take(stream.records.num("is_statistic") != 1)
    by_year_t = ratio(total_t, population(stream.country, stream.years))
    for rows in (records.take(~is_default(records)), records.take(is_default(records))):
        each_t = by_year_t[np.isin(stream.years, rows.num("year"))].max(initial=0)
        if each_t > PER_HEAD_T[1] or 0 < each_t < PER_HEAD_T[0]:
            message = (
                f"These rows have at most {1000 * each_t:,.2f} kg of waste a year for each of the country's people."
            )
            note_at(problems, "warning", "suspect_unit", rows, "waste_t", f"{message} {_CHECK_UNIT}")


def _small_recovery(stream: Stream, total_t: Array, problems: Problems) -> None:
    tonnes = np.nan_to_num(recovered_t(stream.rows))
    rows = stream.rows.take(tonnes > 0)
    waste_t = total_t[np.isin(stream.years, rows.num("year"))].max(initial=0)
    if 0 < tonnes.max() < LEAST_RECOVERY_PER_T * waste_t:
        message = (
            f"The recovery is at most {tonnes.max():,.4g} t of methane a year, beside {waste_t:,.0f} t of waste. "
            "If it is in kilotonnes or Gg, multiply it by 1,000."
        )
        column = next(name for name in RECOVERY if np.nansum(rows.num(name)))
        note_at(problems, "warning", "suspect_unit", rows, column, message)


def _magnitudes(stream: Stream, total_t: Array, problems: Problems) -> None:
    """Figures in kilotonnes, kilograms or thousands of people show as a jump, or in the waste per head."""
    records = stream.records
    is_all_bundled = (stream.rows.num("is_bundled") == 1).all()
    series = (
        ("waste", "waste_t", records, given_t(records), LARGEST_JUMP_FACTOR),
        ("recovery", "", stream.rows, recovered_t(stream.rows), LARGEST_RECOVERY_JUMP_FACTOR),
    )
    for what, column, rows, values, largest in () if is_all_bundled else series:
        if found := _jump(rows, values, largest):
            note_at(problems, "warning", "series_jumps", found[0], column, f"The {what} goes {found[1]}. {_CHECK_UNIT}")
    if is_all_bundled or stream.name != STREAMS[0] or records.text("region")[0]:
        return
    _per_head(stream, total_t, problems)
    _small_recovery(stream, total_t, problems)


def _early_end(stream: Stream, report_year: int, problems: Problems) -> None:
    if stream.municipal and stream.record_years[-1] < min(stream.municipal.record_years[-1], report_year):
        last = stream.records.take(stream.records.num("year") == stream.record_years[-1])
        message = f"The {stream.name} rows end early, and are continued. If that waste stopped, add a year with 0."
        if given_t(last).sum() > 0:
            note_at(problems, "warning", "series_continued", last, "year", message)


def check_stream(stream: Stream, total_t: Array, report_year: int, problems: Problems) -> None:
    """`total_t` is the series in each year."""
    _types(stream, problems)
    _types_left_out(stream, problems)
    _early_years(stream, report_year, problems)
    _early_end(stream, report_year, problems)
    _change_of_basis(stream, total_t, problems)
    _magnitudes(stream, total_t, problems)


def check_projection(stream: Stream, later: Stream, own_t: Array, problems: Problems) -> None:
    """`later` holds the projected rows after the inventory's last year, and `own_t` is the stream's own waste."""
    _types(later, problems)
    _types_left_out(later, problems)
    if found := _jump(later.records, given_t(later.records), LARGEST_JUMP_FACTOR):
        note_at(problems, "warning", "series_jumps", found[0], "waste_t", f"The waste goes {found[1]}. {_CHECK_UNIT}")
    unnamed = later.records.take(later.records.num("names_no_stream") == 1)
    at = stream.years == later.record_years[0]
    if len(unnamed) and own_t[at] < (1 - 1e-9) * np.sum(list(stream.waste_t.values()), axis=0)[at]:
        message = (
            "The inventory's rows are totals of all streams, but the other streams are added to these projected rows. "
            "Give the municipal waste alone in them, and write `municipal`."
        )
        note_at(problems, "warning", "series_added_up", unnamed, "stream", message)


def check_statistics(streams: list[Stream], settings: SiteSettings, problems: Problems) -> None:
    """Warn once if all of a country's waste from the statistics takes the MCF of uncategorised sites."""
    for stream in (each for each in streams if (each.records.num("is_statistic") == 1).any()):
        given = for_country(settings, stream.country)
        has_types = any(tonnes.any() for name, tonnes in stream.waste_t.items() if name != UNTYPED)
        has_default = "mcf" in given or ("site_type" in given and not stream.states_uncategorised)
        if not (has_types or has_default) and np.isnan(stream.of_type("mcf", UNTYPED)).all():
            message = (
                "The statistics give no disposal types, and no sludge or industrial waste. Managed landfills make more "
                "methane than uncategorised ones, so give `managed_fraction` along with any recovery."
            )
            problems.note("warning", "statistics_without_site_types", None, message)
            return


def check_bound(streams: list[Stream]) -> None:
    """Raises InputError, naming the driver or the growth, if a stream exceeds the bound on yearly waste."""
    for stream in streams:
        total_t = np.sum(list(stream.waste_t.values()), axis=0)
        if not (over := ~(total_t <= MOST_YEARLY_T)).any():
            continue
        first = over.argmax()
        year, rows = stream.years[first], stream.records
        column, remedy = "waste_t", "Lower growth_per_yr under the config's `defaults`, or end `years` sooner."
        if len(stream.driver_rows) and stream.driver_factor[first] > 1:
            rows, column = stream.driver_rows, stream.driver_name
            remedy = f"The waste is scaled by {column}, so give that in one unit in all years."
        raise refusal(rows, int(abs(rows.num("year") - year).argmin()), column, total_t[first], year, remedy)
