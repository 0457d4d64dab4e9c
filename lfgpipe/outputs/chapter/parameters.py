"""The annex on the parameters: each one's value or range, and its source."""

from collections.abc import Iterable, Iterator

from lfgpipe.core.columns import COMPONENTS, FRACTIONS, SITES
from lfgpipe.core.origins import FROM_CHANGES, FROM_SERIES, OriginKind
from lfgpipe.core.parameter_tables import Row
from lfgpipe.models.derive import FROM_COMPOSITION, FROM_DEGRADABLE_CARBON
from lfgpipe.outputs.chapter.blocks import Block, Run, Table, capitalised, number, span
from lfgpipe.outputs.charts.chart import percent
from lfgpipe.outputs.wording.parameter_words import parameter_label
from lfgpipe.outputs.wording.run_words import key_words
from lfgpipe.outputs.wording.site_words import joined

OF_RECOVERY = ("collection_efficiency", "destruction_efficiency", "oxidation_fraction")
# These are data or results, which other sections describe.
_NO_PARAMETERS = (
    "site_type", "ch4_metered_t", "ch4_reported_t", "ch4_added_t", "ch4_added_in_other_years_t", "collected_last",
)  # fmt: skip
_OF_PROJECTS = ("ch4_project_flow_t", "ch4_added_for_projects_t", "moved_to_energy_fraction")
_CLIMATE = ("climate_zone", "precipitation_mm", "pet_mm", "temperature_c")
MOST_SOURCES = 4


def origin_words(kind: str, source: str, text: str) -> str:
    """An origin's `text` for the column "Source", unless the user gave the value."""
    if kind in (OriginKind.SITE, OriginKind.TABLE) or source == FROM_SERIES.source:
        return "The input tables"
    if kind == OriginKind.CONFIG:
        return "The run's settings: changes" if source == FROM_CHANGES.source else "The run's settings"
    return capitalised(text)


def source_words(row: Row, is_one_of_many: bool = False) -> str:
    """The origin of a row of `parameters`. Among many origins, those that differ only in a place are one source."""
    text: str = row["source"] if is_one_of_many or row["parameter"] in _CLIMATE else row["origin"]
    if text != row["origin"] and row["parameter"] in FRACTIONS:
        text += ", by country or region"
    return origin_words(row["origin_kind"], row["source"], text)


def _values(rows: list[Row]) -> str:
    if rows[0]["parameter"] in SITES and SITES[rows[0]["parameter"]].kind == "flag":
        return " or ".join(sorted({"yes" if row[end] else "no" for row in rows for end in ("low", "high")}))
    if texts := sorted({row["text"].replace("_", " ") for row in rows if row["text"]}):
        return joined(texts)
    return span(min(row["low"] for row in rows), max(row["high"] for row in rows))


def _rows_of(run: Run, parameter: str, cases: dict[tuple[str, str], str]) -> Iterator[tuple[str, str, str]]:
    rows = run.parameters[parameter]
    by_source: dict[str, list[Row]] = {}
    for row in rows:
        by_source.setdefault(source_words(row, len(rows) > MOST_SOURCES), []).append(row)
    groups = list(by_source.items())
    if len(groups) > MOST_SOURCES + 1:
        rest = [row for _, of_source in groups[MOST_SOURCES:] for row in of_source]
        groups[MOST_SOURCES:] = [
            (f"{len(groups) - MOST_SOURCES} other sources, which the table of parameters lists", rest)
        ]
    for source, of_source in groups:
        by_case = cases.get((parameter, of_source[0]["origin"])) if len(of_source) == 1 else None
        share = sum(row["count"] for row in of_source) / sum(row["count"] for row in rows)
        among = run.words["share_of_values"].format(percent(share)) if len(groups) > 1 else ""
        yield parameter_label(parameter, run.model), by_case or _values(of_source), source + among


def _cases(run: Run) -> dict[tuple[str, str], str]:
    """(parameter, origin) → a national series' decay rates by climate zone, or its MCF by site type."""
    found: dict[tuple[str, str], list[str]] = {}
    for row in run.parameters_by_case:
        words = f"{span(row['low'], row['high'])} ({row['case_name'].replace('_', ' ')})"
        found.setdefault((row["parameter"], row["origin"]), []).append(words)
    return {key: "; ".join(words) for key, words in found.items()}


def table(run: Run, title: str, names: Iterable[str]) -> Table:
    """A table of the named parameters that the run used."""
    cases = _cases(run)
    rows = [row for name in names if name in run.parameters for row in _rows_of(run, name, cases)]
    return Table(title, ("Parameter", "Value or range", "Source"), rows)


def _components(run: Run) -> Table:
    """The carbon of each component that the model read, unless it took no DOC from the composition."""
    quantity = run.model.equation.doc_property if run.model.equation else "doc"
    sources = {row["source"] for rows in run.parameters.values() for row in rows}
    uses_carbon = bool(sources & {FROM_COMPOSITION.source, FROM_DEGRADABLE_CARBON.source})
    found = {
        name: run.tables.get("components", name, quantity)
        for name in COMPONENTS
        if quantity and uses_carbon and f"{name}_fraction" in run.parameters
        if run.tables.has("components", name, quantity)
    }
    rows = [
        (key_words(name), number(doc.value), origin_words(doc.origin.kind, doc.origin.source, doc.origin.text))
        for name, doc in found.items()
    ]
    return Table(
        "Degradable organic carbon of each component, per wet tonne", ("Component", "DOC", "Source"), rows, (1,)
    )


def blocks(run: Run) -> Iterator[Block]:
    yield (
        "The tables give the values that the calculation used, over all its years. A range spans the places, streams "
        "and years of disposal. A source that begins with “Assumption” is lfgpipe's own, and one marked “second-hand” "
        "or “not checked” was not read in the primary text."
    )
    others = sorted(run.parameters.keys() - {*FRACTIONS, *_CLIMATE, *OF_RECOVERY, *_NO_PARAMETERS, *_OF_PROJECTS})
    yield table(run, "Parameters of the model", others)
    yield table(run, "Composition of the waste, by wet weight", FRACTIONS)
    yield _components(run)
    yield table(run, "Climate", _CLIMATE)
    zones = run.rows("generation_by_zone") if "climate_zone" in run.parameters else []
    if len(zones) > 1:
        by_zone = [f"{percent(row['share'])} {row['climate_zone'].replace('_', ' ')}" for row in zones]
        yield f"By climate zone, the generation in {run.year} is {joined(by_zone)}."
