"""The annex on the waste: where its figures come from, how the other years were filled, and the tonnes by year."""

from collections.abc import Iterator
from pathlib import PurePosixPath

from lfgpipe.config.roles import input_of, is_lookup
from lfgpipe.core.countries import defaults_with, waste_defaults
from lfgpipe.core.parameter_tables import Row
from lfgpipe.core.text.names import counted
from lfgpipe.inputs.national.default_series import sources
from lfgpipe.outputs.chapter import series_sources
from lfgpipe.outputs.chapter.blocks import Block, Run, Table, amounts, capitalised, number, span
from lfgpipe.outputs.chapter.parameters import source_words
from lfgpipe.outputs.charts.chart import mass, mass_unit, percent
from lfgpipe.outputs.wording import correction_words
from lfgpipe.outputs.wording.parameter_words import WASTE_ORIGINS
from lfgpipe.outputs.wording.run_words import first_record_words, key_words
from lfgpipe.outputs.wording.site_words import joined

_FILES = {
    "sites": "the list of sites",
    "waste": "the sites' yearly waste",
    "cells": "the sites' cells",
    "national_waste": "the national series",
    "corrections": "the corrections",
    "gas": "the gas readings",
    "projects": "the gas projects",
    "reported_emissions": "the sites' reports",
    "observed_emissions": "measured emissions for comparison only",
    "official_totals": "the official totals",
}
_FACTORS = {
    "population": "Population served",
    "waste_per_head_t": "Waste per head, in tonnes a year",
    "landfilled_fraction": "Share that is landfilled",
}
MOST_NOTES = 6


def _files(run: Run) -> str:
    names: dict[str, list[str]] = {}
    for role, entry in run.results.record["inputs"].items():
        if (kind := input_of(role)) in _FILES and not is_lookup(role):
            names.setdefault(kind, []).append(PurePosixPath(entry["file"]).name)
    if not names:
        return "No national data were given."
    named = [f"{_FILES[kind]} ({joined(list(dict.fromkeys(files)))})" for kind, files in names.items()]
    return f"The calculation read {joined(named)}."


def _list(run: Run) -> str:
    if not (sites := run.facts.site_list):
        return "No landfill is modelled on its own. All the waste is that of a national series."
    sentences = [f"The list has {counted(sites.listed, 'site')}, of which {sites.modelled:,} are modelled."]
    if sites.left_out:
        sentences.append(f"The other {sites.left_out:,} are left out, for the reasons under “Checks”.")
    if sites.opening_year_assumed:
        sentences.append(f"The opening year is assumed at {counted(sites.opening_year_assumed, 'site')}.")
    if taken := first_record_words(sites.survey_sites, sites.opening_sites):
        sentences.append(f"The first yearly record is taken {taken}.")
    if run.facts.remainder_countries:
        sentences.append("The sites' waste is taken off the national series, and the rest runs as unlisted waste.")
        sentences.append("Where a site's extrapolated waste does not fit into a recorded series, it is lowered.")
    else:
        sentences.append("Waste at sites that are not on the list is not counted.")
    return " ".join(sentences)


def _corrections(run: Run) -> Iterator[Block]:
    if count := correction_words.count(run.results):
        yield f"The files were not edited. Corrections were listed apart: {count}"
    rows = [
        (each.site, each.what, each.old, each.new, each.reason, each.source)
        for each in correction_words.listed(run.results)
        if each.is_applied
    ]
    yield Table("Corrections that were applied", ["Site", "Value", "Old", "New", "Reason", "Source"], rows)


def _series(run: Run) -> Table:
    rows = [
        (
            key_words(row["stream"]),
            "Default rows" if row["is_default"] else "National figures",
            span(row["first_year"], row["last_year"]),
            str(row["years"]),
        )
        for row in run.rows("series")
    ]
    return Table(
        "Years for which the national series has a tonnage", ("Stream", "Basis", "Years", "Number"), rows, (3,)
    )


def _source(row: Row, column: str) -> str:
    """A user may have changed a figure and left its row on the default basis."""
    code, ends = row["country"], (row[f"least_{column}"], row[f"most_{column}"])
    defaults = [waste_defaults(code) if column == "population" else defaults_with(code, column, end) for end in ends]
    if not all(defaults):
        return "The national series, in which the default was changed"
    source = "; ".join(dict.fromkeys(sources(each)[column] for each in defaults))
    return f"The national series; by default {source}" if column == "population" and row["is_from_file"] else source


def _defaults(run: Run) -> Table:
    countries, rows = run.rows("default_figures"), []
    for column, title in _FACTORS.items():
        by_source: dict[str, list[Row]] = {}
        for row in countries:
            if row[f"least_{column}"] is not None:
                by_source.setdefault(_source(row, column), []).append(row)
        for source, group in sorted(by_source.items(), key=lambda pair: -len(pair[1])):
            low, high = min(r[f"least_{column}"] for r in group), max(r[f"most_{column}"] for r in group)
            among = f" ({len(group)} of {len(countries)} countries)" if len(countries) > 1 else ""
            rows.append((title, span(low, high), capitalised(source) + among))
    return Table(f"The default waste up to {run.year}", ("Factor", "Value or range", "Source"), rows)


def _filling(run: Run) -> Iterator[Block]:
    origins = {row["origin"]: row for row in run.rows("waste_origins")}
    whole_t = sum(row["waste_t"] for row in origins.values())
    rows = [
        (words, span(row["first_year"], row["last_year"]), mass(row["waste_t"]), percent(row["waste_t"] / whole_t))
        for origin, words in WASTE_ORIGINS.items()
        if (row := origins.get(origin))
    ]
    yield Table(f"What the waste up to {run.year} rests on", ("Basis", "Years", "Waste", "Share"), rows, (2, 3))
    notes = run.rows("filled_years", most=MOST_NOTES + 1)
    more = " The table of problems has more such notes." if len(notes) > MOST_NOTES else ""
    yield " ".join(row["message"] for row in notes[:MOST_NOTES]) + more
    growth = [
        (
            "Before the site's figure" if row["parameter"] == "past_growth_per_yr" else "Beyond the site's figures",
            " to ".join(dict.fromkeys(percent(row[end]) for end in ("low", "high"))),
            source_words(row),
        )
        for row in run.rows("growth")
    ]
    yield Table("Yearly growth of the sites' estimated waste", ("Years", "Value or range", "Source"), growth)


def _by_year(run: Run) -> Table:
    waste = {row["year"]: row for row in run.rows("waste_by_year")}
    years = run.shown_years(waste)
    t_per_unit, unit = mass_unit(max((row["waste_t"] for row in waste.values()), default=0))
    columns = {"Year": list(map(str, years))}
    people = {row["year"]: row["population"] for row in run.rows("population")}
    if people.keys() & set(years):
        columns["Population served"] = [number(people[year]) if year in people else "" for year in years]
    by_stream: dict[str, dict[int, float]] = {}
    for row in run.rows("waste_by_stream"):
        by_stream.setdefault(row["stream"], {})[row["year"]] = row["waste_t"]
    for stream, tonnes in by_stream.items() if len(by_stream) > 1 else ():
        columns[f"{key_words(stream)} ({unit})"] = amounts([tonnes.get(year, 0) for year in years], t_per_unit)
    columns[f"All waste ({unit})"] = amounts([waste[year]["waste_t"] for year in years], t_per_unit)
    if run.facts.site_list:
        columns["On record"] = [percent(waste[year]["recorded_t"] / (waste[year]["waste_t"] or 1)) for year in years]
    return Table(
        "Waste deposited, by year", list(columns), list(zip(*columns.values(), strict=True)), range(1, len(columns))
    )


def _by_category(run: Run) -> Table:
    """The shares in every fifth year. A year in which none has changed is left out."""
    waste_t: dict[int, dict[str, float]] = {}
    for row in run.rows("waste_by_category"):
        if row["waste_t"]:
            waste_t.setdefault(row["year"], {})[row["category"]] = row["waste_t"]
    categories = sorted({name for by_category in waste_t.values() for name in by_category})
    rows: list[list[str]] = []
    for year in (year for year in run.shown_years(waste_t) if year % 5 == 0 or year == max(waste_t)):
        shares = [percent(waste_t[year].get(name, 0) / sum(waste_t[year].values())) for name in categories]
        if not rows or shares != rows[-1][1:] or year == max(waste_t):
            rows.append([str(year), *shares])
    headers = ["Year", *map(key_words, categories)]
    return Table("Share of the year's waste, by disposal category", headers, rows, range(1, len(headers)))


def blocks(run: Run) -> Iterator[Block]:
    yield _files(run)
    yield _list(run)
    yield from _corrections(run)
    yield from series_sources.blocks(run) if run.rows("has_sources")[0]["has_sources"] else [_series(run)]
    yield _defaults(run)
    if run.facts.waste.default_fraction and run.config.bundled_series:
        yield (
            "The IPCC's defaults do not say how landfills are run. Its open dumps are taken as unmanaged and of "
            "unknown depth, and its landfills as uncategorised."
        )
    yield from _filling(run)
    yield _by_year(run)
    yield _by_category(run)
