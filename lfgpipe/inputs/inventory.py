"""All the inputs of a run, read and checked together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.config.roles import input_of, lookup_role, owner_of, told_apart
from lfgpipe.config.schema import WORLD_DEFAULTS
from lfgpipe.config.stages import IngestSettings
from lfgpipe.core.arrays.frame import Array
from lfgpipe.core.arrays.pandas_columns import TEXT, column_of, equals, known, num, repeated, rows_where, text_array
from lfgpipe.core.columns import BY_COUNTRY, BY_SITE, PROJECTED, UNKNOWN_COUNTRY
from lfgpipe.core.countries import populated_countries
from lfgpipe.core.errors import InputError, suggestion
from lfgpipe.core.problems import Problems
from lfgpipe.core.text.names import plain
from lfgpipe.inputs import streams
from lfgpipe.inputs.checks import across, dates, national_rows, per_head, plausibility, project_rows
from lfgpipe.inputs.corrections.applying import Corrections
from lfgpipe.inputs.error_policy import leave_out_or_stop
from lfgpipe.inputs.files.formats import open_file
from lfgpipe.inputs.input_tables import Opener, as_tables, plan_corrections, read_all, statistics_in
from lfgpipe.inputs.messages import grouped
from lfgpipe.inputs.national import default_series, national_files, series_factors
from lfgpipe.inputs.national.statistics import selection
from lfgpipe.inputs.national.statistics.early_waste import with_early_waste
from lfgpipe.inputs.national.submissions import submission_checks as submissions
from lfgpipe.inputs.tables.reader import FileContent
from lfgpipe.inputs.tallies import Tally


@dataclass
class Inputs:
    tables: dict[str, pd.DataFrame]  # one for each input, empty if it was not given, and `projected_series`
    problems: Problems
    account: list[str] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)  # what each file with tonnages of sites holds
    corrections: Corrections = field(default_factory=Corrections)


def _opening(role: str, options: Mapping[str, ReadOptions], country: str | None) -> tuple[ReadOptions, str]:
    """How a file is opened, and the config key that says so."""
    table, owner = input_of(role), owner_of(role)
    reading, setting = options.get(owner, options[table]), f"read.{table}"
    for column, lookup in reading.lookups.items():
        if role == lookup_role(owner, column):
            reading, setting = ReadOptions(sheet=lookup.sheet, encoding=lookup.encoding), role.removesuffix(".file")
    return reading.in_run(country, None), setting


def file_sources(
    files: Mapping[str, tuple[Path, str]], options: Mapping[str, ReadOptions], country: str | None = None
) -> dict[str, Opener]:
    """From role → (path, name). The `country` helps to tell a code page."""
    openings = {role: _opening(role, options, country) for role in files}
    sheets = {role: reading.sheet for role, (reading, _) in openings.items()}
    names = told_apart({role: name for role, (_, name) in files.items()}, sheets)
    return {role: (name, partial(open_file, files[role][0], name, *openings[role])) for role, name in names.items()}


def _name_states(sites: pd.DataFrame, settings: IngestSettings, problems: Problems) -> None:
    """Give each Mexican state one spelling, so that its totals are not split."""
    in_state = equals(sites, "country", "MEX") & known(sites, "region")
    if not in_state.any():
        return
    mexican, states = sites[in_state], settings.tables.rows("mexico_states")
    names = {plain(n): row["state"] for row in states for n in (row["state"], *row["other_names"].split(";")) if n}
    state = mexican["region"].map({name: names.get(plain(name)) for name in mexican["region"].unique()}).astype(TEXT)
    sites.loc[mexican.index, "region"] = state.fillna(mexican["region"])
    if settings.needs_mexican_state:
        unknown = mexican[state.isna() & column_of(mexican, "mexico_region").isna()]
        hints = {name: suggestion(name, [row["state"] for row in states]) for name in unknown["region"].unique()}
        messages = (
            f"'{name}' is not a Mexican state. {hints[name]} Or give mexico_region." for name in unknown["region"]
        )
        problems.add("error", "unknown_state", unknown, "region", messages)


def _fill_country(rows: pd.DataFrame, country: str) -> None:
    if "country" not in rows:
        rows["country"] = text_array(repeated(country, len(rows)))
    elif not known(rows, "country").all():
        rows["country"] = rows["country"].astype(TEXT).fillna(country)


def _name_places(tables: dict[str, pd.DataFrame], settings: IngestSettings, problems: Problems) -> None:
    """Give every site and every row of a national table its country, and each state one spelling."""
    sites = tables["sites"]
    _fill_country(sites, settings.country or UNKNOWN_COUNTRY)
    for rows in (tables[role] for role in BY_COUNTRY if len(tables[role]) or "country" not in tables[role]):
        named = column_of(sites if len(sites) else tables["national_waste"], "country").dropna().unique()
        only_country = named[0] if len(named) == 1 and len(sites) else settings.country
        if not only_country and len(named) <= 1:
            only_country = next(iter(named), UNKNOWN_COUNTRY)
        _fill_country(rows, only_country or "")
        message = "is empty, and the run has several countries. Name the country."
        problems.add("error", "missing_key", rows, "country", message, where=equals(rows, "country", ""))
    for role in ("sites", "national_waste"):
        _name_states(tables[role], settings, problems)


def _check_plausibility(tables: dict[str, pd.DataFrame], settings: IngestSettings, problems: Problems) -> None:
    usable, waste = rows_where(tables["sites"], tables["sites"]["included"].to_numpy()), tables["waste"]
    plausibility.coordinates(usable, problems)
    plausibility.duplicates(usable, problems)
    plausibility.similar_ids(usable, problems)
    plausibility.tonnage(usable, waste, problems)
    per_head.check(usable, waste, settings.populations, settings.tables, problems)


def _add_default_series(contents: dict[str, FileContent], settings: IngestSettings) -> None:
    """The IPCC's defaults, as if they had been read from a file."""
    for role, word in settings.bundled_series.items():
        if word == WORLD_DEFAULTS:
            codes = populated_countries()
        elif "sites" in contents:
            listed = column_of(contents["sites"].tables["sites"], "country").astype(TEXT)
            codes = listed.fillna(settings.country or UNKNOWN_COUNTRY).unique().tolist()
        else:
            codes = [settings.country or UNKNOWN_COUNTRY]
        rows = default_series.default_series(codes)
        account = f"{default_series.NAME}: {len(rows):,} rows, for {', '.join(codes)}"
        contents[role] = FileContent({"national_waste": rows}, published=False, account=[account])


def _check_list(
    tables: dict[str, pd.DataFrame], filtered: set[str], published: set[str], strict: bool | None, problems: Problems
) -> list[str]:
    """Check the list and its tables. Returns fatal messages if no table has a tonnage column."""
    streams.as_cells(tables, problems)
    across.consistent(tables, published, problems)
    tables["projects"] = project_rows.checked(tables["projects"], tables["sites"], filtered, published, problems)
    if strict:
        problems.make_errors("rows_without_id")
    return across.tonnage(tables, problems)


def _checked_projection(series: pd.DataFrame, is_projected: Array, problems: Problems) -> pd.DataFrame:
    """The projected rows of all the files. Their empty factors follow the other rows, but never the reverse."""
    if not is_projected.any():
        return series[:0]
    series = series.copy()
    series_factors.clear_type_beside_shares(series)
    series_factors.fill_gaps(series, problems, is_projected)
    national_rows.check_series(series[is_projected], problems)
    return national_files.keep_latest(series[is_projected])


def _complete_series(
    contents: dict[str, FileContent],
    tables: dict[str, pd.DataFrame],
    has_list: bool,
    settings: IngestSettings,
    problems: Problems,
) -> None:
    """Check the national tables, and make one series of their files. The projected rows get a table of their own."""
    tables |= {role: tables[role][num(tables[role], "is_gap") != 1] for role in BY_COUNTRY}
    is_projected = equals(tables["national_waste"], "basis", PROJECTED)
    tables["projected_series"] = _checked_projection(tables["national_waste"], is_projected, problems)
    tables["national_waste"] = tables["national_waste"][~is_projected]
    statistics = statistics_in(contents)
    if statistics is not None:
        tables["national_waste"] = selection.select(statistics, tables, settings, problems)
    submissions.check_countries(tables, settings.country, problems)
    series_factors.clear_type_beside_shares(tables["national_waste"])
    series_factors.fill_gaps(tables["national_waste"], problems)
    national_rows.check(tables, has_list, problems)
    tables["national_waste"] = national_files.with_totals_by_stream(tables["national_waste"], problems)
    tables |= {role: national_files.keep_latest(tables[role]) for role in BY_COUNTRY}
    first_waste_year = int(settings.tables.assumption("first_waste_year").value)
    tables["national_waste"] = submissions.review(contents, tables["national_waste"], first_waste_year, problems)
    default_series.report_doubts(tables["national_waste"], problems)
    if statistics is not None:
        selection.report_use(statistics, tables["national_waste"], has_list, problems)
        if settings.fills_earlier_waste:
            tables["national_waste"] = with_early_waste(tables["national_waste"], statistics, settings, problems)


def ingest(sources: Mapping[str, Opener], settings: IngestSettings) -> Inputs:
    """Read and check all inputs. `included` marks the usable sites. Raises one InputError with every error."""
    problems, has_list = Problems(), "sites" in map(input_of, sources)
    corrections = plan_corrections(sources, settings)
    contents, unreadable = read_all(sources, settings, corrections, problems)
    tallies = [tally for content in contents.values() for tally in content.tallies]
    if unreadable and "sites" not in contents:
        raise InputError(*unreadable, *grouped(problems.frame("error"), tallies))
    if "gas" in contents:
        contents["gas"].tables["gas"] = dates.date_readings(contents["gas"].tables["gas"], problems)
    _add_default_series(contents, settings)
    tables = as_tables(contents, problems)
    _name_places(tables, settings, problems)
    _complete_series(contents, tables, has_list, settings, problems)

    published = {f for c in contents.values() if c.published for t in c.tables.values() for f in t["file"].unique()}
    if has_list:
        no_tonnage = _check_list(tables, contents["sites"].filtered_ids, published, settings.strict, problems)
        unreadable = unreadable or no_tonnage
    corrections.report(tables["sites"], problems)
    if unreadable or problems.has("error"):
        leave_out_or_stop(tables, unreadable, settings.strict, published, tallies, problems)
    else:
        tables["sites"]["included"] = True
    for role in ("sites", *BY_SITE):
        tables[role].index = pd.RangeIndex(len(tables[role]))
    if has_list:
        _check_plausibility(tables, settings, problems)
    account = [line for content in contents.values() for line in content.account]
    return Inputs(tables, problems, account, tallies, corrections)
