"""Which countries' statistics a run uses, and what those leave out."""

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from lfgpipe.config.schema import WORLD_DEFAULTS
from lfgpipe.config.stages import IngestSettings
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import any_known, equals, known, num
from lfgpipe.core.columns import DEFAULT_BASIS, RECOVERY, SERIES_TONNAGE, TYPE_SHARES, UNKNOWN_COUNTRY
from lfgpipe.core.countries import population
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems, some_rows
from lfgpipe.inputs.checks.national_rows import ANY_FIGURE
from lfgpipe.inputs.national.default_series import differs_from_default, has_default_shares
from lfgpipe.inputs.national.statistics.codes import GENERATED, LANDFILLED

# Our own thresholds, which affect only warnings. Landfills may also take old stocks and imports.
MOST_OF_GENERATED = 1.5
PER_HEAD_T = (0.02, 5)  # of generated waste
_SHARES = tuple(TYPE_SHARES.values())


def listed(countries: Iterable[str]) -> str:
    return ", ".join(sorted(set(countries)))


def _run_countries(sites: pd.DataFrame, series: pd.DataFrame, settings: IngestSettings) -> set[str] | None:
    """None for a run of every country. Another file adds the countries for which it gives no tonnage."""
    if WORLD_DEFAULTS in settings.bundled_series.values():
        return None
    named = set(sites["country"].unique()) or set(filter(None, [settings.country]))
    others = series[num(series, "is_statistic") != 1]
    return (
        named | (set(others["country"]) - set(others["country"][any_known(others, SERIES_TONNAGE)])) if named else None
    )


def _report_lacking(
    wanted: Collection[str], landfilled: pd.DataFrame, series: pd.DataFrame, problems: Problems
) -> None:
    """Raises InputError if a file lacks the run's countries, and nothing else gives their waste."""
    has_waste = series["country"][any_known(series, SERIES_TONNAGE)].isin(wanted).any()
    for file, rows in landfilled.groupby("source"):
        if not (lacking := set(wanted) - set(rows["country"])):
            continue
        message = (
            f"There is no landfilled waste for {listed(lacking)} in this file, only for {listed(rows['country'])}."
        )
        if lacking == {UNKNOWN_COUNTRY}:
            message = "The statistics go by country, and some sites name none. Add --country, or a column `country`."
        if not has_waste:
            remedy = "" if UNKNOWN_COUNTRY in lacking else " Name another file, or `ipcc` for the IPCC's defaults."
            raise InputError(f"{file}: {message}{remedy}")
        problems.note("warning", "statistics_lack_country", file, message)


def select(
    statistics: pd.DataFrame, tables: dict[str, pd.DataFrame], settings: IngestSettings, problems: Problems
) -> pd.DataFrame:
    """The series with only the statistics of the run's countries, which replace the IPCC's tonnage in all years.

    A country with too few years keeps the defaults, if the run has them.
    """
    series, landfilled = tables["national_waste"], statistics[statistics["measure"] == LANDFILLED]
    if (wanted := _run_countries(tables["sites"], series, settings)) is not None:
        _report_lacking(wanted, landfilled, series, problems)
        landfilled = landfilled[landfilled["country"].isin(wanted)]
    is_default = equals(series, "basis", DEFAULT_BASIS) & ~known(series, "waste_t")
    fewest = settings.tables.assumption("fewest_statistics_years").value
    years = landfilled.groupby("country")["year"].nunique()
    too_few = set(years.index[years < fewest])
    on_defaults = too_few & set(series["country"][is_default])
    outcomes = {"The IPCC's defaults were kept.": on_defaults, "All other years are filled in.": too_few - on_defaults}
    for outcome, countries in outcomes.items():
        if countries:
            message = (
                f"The statistics have under {fewest:g} years of landfilled waste for {listed(countries)}. {outcome}"
            )
            problems.note("warning", "few_statistics_years", None, message)

    is_used = series["country"].isin(set(years.index) - on_defaults).to_numpy()
    is_dropped = ((num(series, "is_statistic") == 1) & ~is_used) | ((num(series, "is_bundled") == 1) & is_used)
    return _without_written_defaults(series[~is_dropped], is_used[~is_dropped], problems)


def _without_written_defaults(series: pd.DataFrame, is_used: Array, problems: Problems) -> pd.DataFrame:
    """Clear what `init` wrote in the rows whose country `is_used`. Figures that were edited stay, with a warning."""
    is_written = equals(series, "basis", DEFAULT_BASIS) & is_used
    if not is_written.any():
        return series.reset_index(drop=True)
    is_default = is_written & ~known(series, "waste_t")
    edits = {name: is_default & differs_from_default(series, name) for name in (*SERIES_TONNAGE[1:], "population")}
    for name, is_edited in edits.items():
        for _, rows in series[is_edited].groupby("file"):
            message = (
                f"{name} is not the IPCC's default in {some_rows(rows['row'])}, so it is used beside the statistics. "
                "Write `national` under `basis` in the rows that hold your figures, or remove them."
            )
            problems.add("warning", "edited_default", rows.head(1), name, message)
    is_replaced = is_default & ~np.any([edits[name] for name in SERIES_TONNAGE[1:]], axis=0)
    # Beside an edited population or edited shares, the file's written ones stay as the figures of their years.
    edits_shares = any_known(series, _SHARES) & ~(is_written & has_default_shares(series))
    keeps_population, keeps_shares = (
        pd.Series(is_edited, series.index).groupby([series["file"], series["country"]]).transform("any").to_numpy()
        for is_edited in (edits["population"], edits_shares)
    )
    cleared = (
        (is_replaced, [*SERIES_TONNAGE, "basis"]),
        (is_replaced & ~keeps_population, ["population"]),
        (is_written & ~keeps_shares, list(_SHARES)),
    )
    series = series.copy()
    for is_cleared, names in cleared:
        series.loc[is_cleared, series.columns.intersection(names)] = None
    return series[~is_written | any_known(series, ANY_FIGURE)].reset_index(drop=True)


def _report_no_recovery(rows: pd.DataFrame, has_list: bool, problems: Problems) -> None:
    """`rows` is the series of the statistics' countries."""
    if set(rows["country"]) - set(rows["country"][any_known(rows, RECOVERY)]):
        beyond = " beyond that of the listed sites" if has_list else ""
        message = (
            f"No recovery is assumed{beyond}. The gas that is flared or used, in some countries over half of it, "
            "counts as emitted. Give `ch4_recovered_t` in a second file."
        )
        problems.note("warning", "statistics_without_recovery", None, message)


def _report_doubts(statistics: pd.DataFrame, used: pd.DataFrame, problems: Problems) -> None:
    """Warn of a figure that cannot be in its stated unit. `used` holds the landfilled waste that the series takes."""
    generated = statistics[statistics["measure"] == GENERATED].set_index(["file", "country", "year"])["tonnes"]
    for (file, country), rows in used.groupby(["file", "country"]):
        generated_t = generated.reindex(pd.MultiIndex.from_frame(rows[["file", "country", "year"]])).to_numpy()
        per_head_t = np.fmax(generated_t, rows["tonnes"]) / population(str(country), rows["year"])
        doubts = {
            "is more than the generated waste": rows["tonnes"] > MOST_OF_GENERATED * generated_t,
            "and the generated waste are not plausible for the country's population": (per_head_t > PER_HEAD_T[1])
            | ((generated_t > 0) & (per_head_t < PER_HEAD_T[0])),
        }
        for doubt, first in ((text, rows[where].iloc[0]) for text, where in doubts.items() if where.any()):
            message = (
                f"{country}'s landfilled waste of {first['year']:.0f}, {first['tonnes']:,.0f} t, {doubt}. Check the "
                "figures, their unit and the decimal mark."
            )
            problems.note("warning", "suspect_unit", str(file), message, first["row"])


def report_use(statistics: pd.DataFrame, series: pd.DataFrame, has_list: bool, problems: Problems) -> None:
    """Say where the series rests on the statistics, and what they leave out."""
    key = ["file", "country", "year"]
    in_series = pd.MultiIndex.from_frame(series.loc[num(series, "is_statistic") == 1, key])
    used = statistics[(statistics["measure"] == LANDFILLED) & pd.MultiIndex.from_frame(statistics[key]).isin(in_series)]
    _report_doubts(statistics, used, problems)
    for (file, publisher), rows in used.groupby(["source", "publisher"]):
        spans = rows.groupby("country")["year"].agg(["min", "max"])
        where = ", ".join(f"{code} ({first:.0f}-{last:.0f})" for code, first, last in spans.itertuples())
        message = f"The landfilled municipal waste is {publisher}'s for {where}."
        problems.note("info", "statistics_used", file, message)
        if len(per_head := rows[rows["is_per_head"]]):
            message = (
                f"Kilograms per head were multiplied by the UN's population for {listed(per_head['country'])}. The "
                "publisher may count other people, as in Cyprus. For exact figures, export the tonnes."
            )
            problems.note("warning", "statistics_per_head", file, message)
    _report_no_recovery(series[series["country"].isin(used["country"])], has_list, problems)
