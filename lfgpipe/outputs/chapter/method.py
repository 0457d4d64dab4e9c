"""The annex on the model, the tier and the equations."""

from collections.abc import Iterator

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.chapter.blocks import Block, Formulas, Run, Table
from lfgpipe.outputs.charts.chart import mass, percent
from lfgpipe.outputs.wording import headline_words
from lfgpipe.outputs.wording.site_words import joined

_BALANCE = "E(T) = (G(T) − R(T)) × (1 − OX) + R(T) × (1 − DE)"
_BALANCE_SYMBOLS = {
    "E(T)": "Methane emitted in the year T, in tonnes",
    "R(T)": "Methane recovered in the year T, in tonnes",
    "OX": "Share of the unrecovered methane that the cover oxidises",
    "DE": "Share of the recovered methane that is destroyed",
}


def _scope(run: Run) -> str:
    codes = run.countries
    many = headline_words.has_many_countries(run.summary)
    where = f"{len(codes)} countries" if many else joined([headline_words.country_name(code) for code in codes])
    total = run.balance[run.year]
    return (
        f"The inventory covers methane (CH4) from solid waste disposal ({where}). It was estimated with the model "
        f"“{run.model.title}” ({run.model.source}), "
        f"as lfgpipe {run.results.record['lfgpipe_version']} implements it. The emission in "
        f"{run.year} is {mass(total['ch4_emitted_t'])}, or {mass(total['co2e_t'])} of carbon dioxide equivalent at a "
        f"global warming potential of {run.summary['gwp']:g} ({run.summary['gwp_basis']})."
    )


def _reports(run: Run) -> str:
    rows = [row for row in run.summary["reported_shares"] if row["model"] == run.results.headline]
    parts_t = [sum(row[f"ch4_{name}_t"] for row in rows) for name in ("reported", "spliced", "by_model")]
    reported, spliced, modelled = (percent(tonnes / (sum(parts_t) or 1)) for tonnes in parts_t)
    return (
        "Where a site reported its own emission, that figure takes the place of the model's. The site's other years "
        "are spliced to its reports by overlap and interpolation (2006 IPCC Guidelines vol. 1 ch. 5). "
        f"In {run.year}, {reported} of the emissions was reported by "
        f"{counted(sum(row['sites_reporting'] for row in rows), 'site')}, "
        f"{spliced} is spliced and {modelled} is modelled."
    )


def tier(run: Run) -> Iterator[Block]:
    yield _scope(run)
    yield headline_words.starting_point(run.summary)
    if run.follows_reports:
        yield _reports(run)
    if not run.model.has_tiers:
        yield f"Tier: {headline_words.NO_TIER}"
        return
    rows = run.summary.get("tiers", [])
    if rows:
        meanings = " ".join(headline_words.TIERS[each] for each in sorted({row["tier"] for row in rows}))
        whose = "the Intergovernmental Panel on Climate Change (IPCC)"
        yield f"The tiers are lfgpipe's reading of those of {whose}. {meanings}"
    kinds = headline_words.KINDS | ({} if run.has_list else {"remainder": "national series"})
    yield Table(
        f"Emissions in {run.year} by tier",
        ("Tier", "Part of the inventory", "CH4 emitted", "Share"),
        [
            (str(r["tier"]), kinds[r["kind"]].capitalize(), mass(r["ch4_emitted_t"]), percent(r["emitted_fraction"]))
            for r in rows
        ],
        numbers=(2, 3),
    )


def equations(run: Run) -> Iterator[Block]:
    equation = run.model.equation
    units = ["listed site"] * run.has_list
    units += ["site type, stream and climate zone of the national series"] * bool(run.summary["sites"]["remainders"])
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
