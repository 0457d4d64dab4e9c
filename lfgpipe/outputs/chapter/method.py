"""The annex on the model, the tier and the equations."""

from collections.abc import Iterator

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.chapter.blocks import Block, Formulas, Run, Table
from lfgpipe.outputs.charts.chart import mass, percent
from lfgpipe.outputs.wording import evidence_words, headline_words
from lfgpipe.outputs.wording.site_words import joined

_BALANCE = "E(T) = (G(T) − R(T)) × (1 − OX) + R(T) × (1 − DE)"
_BALANCE_SYMBOLS = {
    "E(T)": "Methane emitted in the year T, in tonnes",
    "R(T)": "Methane recovered in the year T, in tonnes",
    "OX": "Share of the unrecovered methane that the cover oxidises",
    "DE": "Share of the recovered methane that is destroyed",
}
# A kind of row in `sites` → what the equation runs on
_UNITS = {"site": "listed site", "remainder": "disposal type, stream and climate zone of the national series"}


def _scope(run: Run) -> str:
    names, total = list(map(headline_words.country_name, run.facts.by_country)), run.facts.total
    where = f"{len(names)} countries" if run.facts.has_many_countries else joined(names)
    return (
        f"The inventory covers methane (CH4) from solid waste disposal ({where}). It was estimated with the model "
        f"“{run.facts.model_titles[run.results.headline]}” ({run.model.source}), "
        f"as lfgpipe {run.results.record['lfgpipe_version']} implements it. The emission in "
        f"{run.year} is {mass(total['ch4_emitted_t'])}, or {mass(total['co2e_t'])} of carbon dioxide equivalent at a "
        f"global warming potential of {run.summary['gwp']:g} ({run.summary['gwp_basis']})."
    )


def _reports(run: Run) -> str:
    if not (shares := run.facts.reports):
        return ""
    return (
        "Where a site reported its own emission, that figure takes the place of the model's. The site's other years "
        "are spliced to its reports by overlap and interpolation (2006 IPCC Guidelines vol. 1 ch. 5). "
        f"In {run.year}, {percent(shares.reported)} of the emissions was reported by {counted(shares.sites, 'site')}, "
        f"{percent(shares.spliced)} is spliced and {percent(shares.modelled)} is modelled."
    )


def tier(run: Run) -> Iterator[Block]:
    yield _scope(run)
    yield evidence_words.partial_coverage(run.facts)
    yield headline_words.starting_point(run.facts)
    yield run.facts.caution
    yield _reports(run)
    if not run.model.has_tiers:
        yield f"Tier: {headline_words.NO_TIER}"
        return
    if tiers := sorted({row["tier"] for row in run.facts.tiers}):
        meanings = " ".join(headline_words.TIERS[each] for each in tiers)
        whose = "the Intergovernmental Panel on Climate Change (IPCC)"
        yield f"The tiers are lfgpipe's reading of those of {whose}. {meanings}"
    rows = []
    for row in run.facts.tiers:
        part = headline_words.kind_name(run.facts, row["kind"]).capitalize()
        rows.append((str(row["tier"]), part, mass(row["ch4_emitted_t"]), percent(row["emitted_fraction"])))
    headers = ("Tier", "Part of the inventory", "CH4 emitted", "Share")
    yield Table(f"Emissions in {run.year} by tier", headers, rows, numbers=(2, 3))


def equations(run: Run) -> Iterator[Block]:
    equation = run.model.equation
    units = [words for kind, words in _UNITS.items() if run.facts.row_counts[kind]]
    yield f"The generation G is worked out for each {', and for each '.join(units)}, and the results are added up."
    if equation:
        yield Formulas(equation.lines)
        yield equation.note
    else:
        yield f"The model declares no equation. Its source has it: {run.model.source}."
    yield "The emission is what is neither destroyed after recovery nor oxidised:"
    yield Formulas([_BALANCE])
    symbols = {**(equation.symbols if equation else {"G(T)": "Methane generated, in tonnes"}), **_BALANCE_SYMBOLS}
    yield Table("Symbols", ("Symbol", "Meaning"), list(symbols.items()))
    if "ρ" in symbols:
        yield f"A cubic metre of methane is taken as {run.rows('density')[0]['kg_per_m3']:g} kg."
    if options := run.config.headline.modelled_by.parameters:
        given = [f"{name} = {value}" for name, value in options.items()]
        yield f"These settings of the model were given: {joined(given)}."
