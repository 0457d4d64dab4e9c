"""The annex on uncertainty."""

from collections.abc import Iterator
from typing import NamedTuple

from lfgpipe.core.arrays.frame import FROM_CONFIG, OWN
from lfgpipe.core.parameter_tables import Row
from lfgpipe.outputs.chapter.blocks import Block, Run, Table
from lfgpipe.outputs.charts.chart import mass
from lfgpipe.outputs.charts.main_charts import INPUT_NAMES
from lfgpipe.outputs.html import trust
from lfgpipe.sites.waste_history import history

_DOCF_CLASSES = {
    "highly_decomposable": ("docf_food", "docf_garden", "docf_sludge"),
    "moderately_decomposable": ("docf_paper", "docf_nappies"),
    "less_decomposable": ("docf_wood",),
    "": ("docf_industrial",),
}
_CASES = {"recorded": "on record", "in_place": "from a total or a series", "extrapolated": "extrapolated or default"}
_YEARLY = ("waste_growth", "efficiency_drift", "report_drift")


class Error(NamedTuple):
    """The key of a row of the table `uncertainty`."""

    input: str
    scope: str
    case: str = ""


def _is_default_somewhere(run: Run, parameter: str) -> bool:
    return any(row["origin"] not in OWN for row in run.parameters.get(parameter, ()))


def _of_waste(run: Run) -> Iterator[Error]:
    present = {history.ORIGINS.index(origin) for origin in run.waste_origins}
    qualities = [name for name, origins in history.QUALITY.items() if present & set(origins)]
    if not run.model.fit:
        yield from (Error("waste", "site", name) for name in qualities)
    if "extrapolated" in qualities:
        yield Error("extrapolated_waste", "shared")
    if set(qualities) - {"recorded"}:
        yield Error("waste_growth", "shared")


def _of_yield(run: Run) -> Iterator[Error]:
    if run.model.fit:
        return
    yield Error("potential", "site")
    if "l0_m3_per_t" not in run.parameters or _is_default_somewhere(run, "l0_m3_per_t"):
        yield from (Error(name, "shared") for name in ("doc", "methane_fraction"))
        classes = [case for case, names in _DOCF_CLASSES.items() if run.parameters.keys() & set(names)]
        yield from (Error("docf", "shared", case) for case in classes or [""])


def _of_mcf(run: Run) -> Iterator[Error]:
    if not _is_default_somewhere(run, "mcf"):
        return
    is_one = [row["low"] >= 1 for row in run.parameters["mcf"] if row["origin"] not in OWN]
    categories = [] if all(is_one) else [row["category"] for row in run.rows("categories")]
    cases = ["managed_anaerobic"] * any(is_one) + [
        "uncategorised" if each == "unmanaged" else each for each in categories
    ]
    yield from (Error("mcf", "shared", case) for case in dict.fromkeys(cases))


def _of_decay(run: Run) -> Iterator[Error]:
    rates = [name for name in run.parameters if name.startswith("k_")]
    by_type = run.model.equation.k_ranges if run.model.equation else {}
    zones = [row["climate_zone"] for row in run.rows("zones")]
    for waste_type in sorted({by_type.get(name, "").removeprefix("bulk") for name in rates}):
        yield from (Error("k", "shared", f"{waste_type} {zone}".strip()) for zone in zones)


def _of_gas(run: Run) -> Iterator[Error]:
    def is_counted(parameter: str) -> bool:
        return any(row["high"] and row["origin"] not in OWN for row in run.parameters.get(parameter, ()))

    if is_counted("oxidation_fraction"):
        yield Error("oxidation", "shared")
    efficiencies = [row for row in run.parameters.get("collection_efficiency", ()) if row["high"]]
    planned = [row["origin"] for row in efficiencies if not row["origin"].startswith("derived: the reading")]
    if planned:
        yield Error("collection_efficiency", "site")
    if set(planned) - {*OWN, "gas table"}:
        yield Error("collection_efficiency", "shared")
    if "ch4_metered_t" in run.parameters:
        yield from (Error("meter", "site"), Error("efficiency_drift", "shared"))
    if "ch4_reported_t" in run.parameters:
        yield from (Error("report", "site"), Error("report", "shared"), Error("report_drift", "shared"))


def _row(run: Run, error: Error) -> Row:
    """A config's range for all waste types outranks the bundled one for a single type."""
    rows = {Error(row["input"], row["scope"], row["case"]): row for row in run.tables.rows("uncertainty")}
    general = error._replace(case={"k": error.case.rpartition(" ")[2], "docf": ""}.get(error.input, error.case))
    replaced = [each for each in (error, general) if rows[each]["source"].startswith(FROM_CONFIG)]
    return rows[replaced[0] if replaced else error]


def _ranges(run: Run) -> Table:
    names = INPUT_NAMES | {"meter": "Metered recovery" if run.has_list else "National recovery"}
    scopes = {"shared": "All at once", "site": "Each site" if run.has_list else "The whole series"}
    rows = []
    for error in (each for of in (_of_waste, _of_yield, _of_mcf, _of_decay, _of_gas) for each in of(run)):
        row = _row(run, error)
        case = _CASES.get(error.case) or error.case.replace(" ", ", ").replace("_", " ")
        ends = " to ".join(f"{row[end] - 1:+.0%}".replace("-", "−") for end in ("low", "high"))
        rows.append(
            (
                names[error.input] + f": {case}" * bool(case),
                ends + " a year" * (error.input in _YEARLY),
                scopes[error.scope],
                row["source"][0].upper() + row["source"][1:],
            )
        )
    return Table("The 95% ranges of the inputs", ("Input", "Range", "Drawn for", "Source"), rows, (1,))


def _result(run: Run, total: Row) -> str:
    central, low, high = (total[f"ch4_emitted{end}_t"] for end in ("", "_p2_5", "_p97_5"))
    text = f"The 95% range of the emission in {run.year} is {mass(low)} to {mass(high)}"
    text += f", or {low / central - 1:+.0%} to {high / central - 1:+.0%} of the estimate." if central else "."
    for row in run.rows("trend"):
        text += (
            f" From {row['from_year']} to {row['to_year']} the emission changed by a median {row['p50']:+.0%}, with "
            f"a 95% range of {row['p2_5']:+.0%} to {row['p97_5']:+.0%}."
        )
    return text.replace(" -", " −")


def blocks(run: Run) -> Iterator[Block]:
    totals, settings = trust.headline_totals(run.results), run.config.uncertainty
    if totals[0]["ch4_emitted_p2_5_t"] is None:
        yield "No uncertainty was worked out for this model in this run."
        return
    yield (
        f"The uncertainty was worked out by Monte Carlo simulation, the IPCC's Approach 2, with {settings.draws:,} "
        f"draws and the seed {settings.seed}. Each error is a factor that is log-normal on each side, through the "
        "ends of its 95% range. An error that is drawn for all at once does not average out in the total."
        + " The scatter of the model's fit stands for the errors of a site's tonnage and yield." * bool(run.model.fit)
        + " Dates that had to be assumed for many sites are drawn too."
        * bool(run.has_list and run.rows("spread_dates"))
    )
    yield _ranges(run)
    if len(totals) == 1:
        yield _result(run, totals[0])
    else:
        yield "Each country has its own range, in the report's table of countries. Their sum has none."
    yield f"The range does not cover {trust.beyond_range(run.results)}."
