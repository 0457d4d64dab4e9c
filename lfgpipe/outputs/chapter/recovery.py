"""The annex on recovery and oxidation, with the balance of methane by year."""

from collections.abc import Iterator

from lfgpipe.core.text.names import counted
from lfgpipe.outputs.chapter import parameters
from lfgpipe.outputs.chapter.blocks import Block, Run, Table, amounts, span
from lfgpipe.outputs.charts.chart import mass, mass_unit

_COLUMNS = {
    "ch4_generated_t": "Generated",
    "ch4_recovered_t": "Recovered",
    "ch4_oxidised_t": "Oxidised",
    "ch4_emitted_t": "Emitted",
}
_METER_RULES = {
    "raise": "Where the model cannot supply a reading, the generation is raised.",
    "infer": "At those sites the generation is the reading divided by the collection efficiency.",
    "infer_if_exceeded": "Where a reading exceeds the model, the generation is the reading divided by the collection "
    "efficiency.",
}


def _at_listed_sites(run: Run) -> str:
    if not (meters := run.facts.meters):
        return run.words["unmetered_recovery"]
    years = f" in {span(meters.first_year, meters.last_year)}" if meters.first_year else ""
    return (
        f"Recovery was metered at {counted(meters.number, 'listed site')}{years}. {_METER_RULES[run.model.meters]} "
        "In other years, and at other sites with a gas system, it is the generation times a collection efficiency."
    )


def _of_series(run: Run) -> str:
    ends = [each.last_inventory_year for each in run.facts.projections if each.gives_recovery]
    projected = f" After {ends[0]}, its projected rows give the recovery instead." if ends else ""
    if not (stated := run.facts.series_recovery):
        return f"The national series gives no recovery, so none is counted for the waste that is on no list.{projected}"
    return (
        f"The national series gives the recovered methane for {counted(stated.number, 'year')} in "
        f"{span(stated.first_year, stated.last_year)}. Any gap in those years is filled by a straight line, and "
        f"in later years each disposal type keeps its last share of the gas.{projected}"
        f"{run.words['unassigned_recovery']}"
    )


def _by_year(run: Run) -> Table:
    years = run.shown_years(
        [year for year, row in run.balance.items() if row["ch4_generated_t"] or row["ch4_emitted_t"]]
    )
    t_per_unit, unit = mass_unit(max(row["ch4_generated_t"] for row in run.balance.values()))
    columns = [amounts([run.balance[year][name] for year in years], t_per_unit) for name in _COLUMNS]
    rows = list(zip(map(str, years), *columns, strict=True))
    return Table(f"Methane by year, in {unit}", ("Year", *_COLUMNS.values()), rows, range(1, 1 + len(_COLUMNS)))


def blocks(run: Run) -> Iterator[Block]:
    total = run.balance[run.year]
    if not any(row["ch4_recovered_t"] for row in run.balance.values()):
        yield f"No recovery is counted up to {run.year}, since the inputs give none."
        names = ["oxidation_fraction"]
    else:
        yield _at_listed_sites(run)
        yield _of_series(run) if run.facts.remainder_countries else ""
        names = list(parameters.OF_RECOVERY)
    yield (
        f"Of the {mass(total['ch4_generated_t'])} generated in {run.year}, {mass(total['ch4_recovered_t'])} was "
        f"recovered and {mass(total['ch4_oxidised_t'])} was oxidised in the cover."
    )
    if abs(total["ch4_generated_t"] - total["ch4_modelled_t"]) > total["ch4_generated_t"] / 1000:
        yield (
            f"The equation alone gives {mass(total['ch4_modelled_t'])}. The difference comes from holding the "
            f"generation to the recovered methane{run.words['and_to_reports']}."
        )
    yield parameters.table(run, "Factors of recovery and oxidation", names)
    yield _by_year(run)
