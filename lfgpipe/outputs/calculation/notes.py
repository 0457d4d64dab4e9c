"""The sheets of calculation.xlsx that are words: what it holds, its sources, and what a changed parameter reaches."""

from collections.abc import Sequence

import pandas as pd

from lfgpipe.core.origins import Origin, OriginKind
from lfgpipe.models import MODELS
from lfgpipe.models.base import Model
from lfgpipe.models.factors import FROM_OWN_HALF_LIFE, Role
from lfgpipe.outputs.calculation import steps
from lfgpipe.outputs.calculation.formulas import Cells, Sheet
from lfgpipe.outputs.calculation.named_cells import NamedCells
from lfgpipe.outputs.crt.table_5a import ROWS
from lfgpipe.outputs.wording.parameter_words import parameter_label, without_names
from lfgpipe.results.reading import Results

_AFTER_A_CHANGE = "After a parameter is changed"
EXACT = "The formulas give what a run would give."
_FITTED = (
    "What meters, projects, reports, stand-ins, classes of flux or national means decide stays as figures. A run "
    "would fit those figures again, so its result can differ."
)
_AVERAGED = (
    "The shares of recovery and oxidation are means over many sites, weighted by their gas. A change of k, of the "
    "delay or of one waste type moves those weights, so a run can differ a little."
)
_SPLIT = (
    "This group's part of the national recovery stays as it is. A run would share the national figure out again, and "
    "carry its own share forward, so it can differ."
)
_UNLINKED = (
    "This group has a figure that a run would work out anew from a changed parameter, and that stays as it is here, so "
    "a run can differ. The sheet Sources names it as derived."
)
_CORRECTED = ", except where the sheet Corrections gives another value"
_KINDS = {
    "site": "Listed sites",
    "remainder": "Waste of the national series",
    "stand_in": "Stand-ins for closed sites",
    "reporter": "Reporting sites on no list",
}
_OWN_SOURCES = {
    OriginKind.SITE: "The list of sites or of cells",
    OriginKind.TABLE: "The yearly table of waste or gas",
    OriginKind.SERIES: "The national series",
}
_MEANINGS = {
    Role.DENSITY: "Density of methane, kg per m³",
    Role.GAS_PER_CARBON: "Landfill gas, m³ per kg of carbon",
    Role.LAG: "Lag before the first gas, in years",
    Role.LATER_K: "Decay rate (k) once leachate is recirculated, per year",
    Role.LATER_EFFICIENCY: "Collection efficiency in the years after closure",
}
_SHEETS = {
    "Results": "The emission by year, beside the run's own figure and by category of table 5.A. All are in tonnes.",
    "Parameters": "The named cells that the formulas use, with their sources. Change a value here to see its effect.",
    "Decay": "For each group, waste type and year: the decomposable carbon (DDOCm) that is deposited, accumulated and "
    "decomposed, and the methane from it. Filter the column Year to follow one year.",
    "Recovery": "The national recovery as a share of the gas. After its last stated year, that year's share holds.",
    "Emission": "For each group and year: the generation, less recovery and oxidation.",
    "Groups": "Sites are added up where they share their category, parameters and gas system.",
    "Sources": "Where the figures in the other sheets come from. A column of figures is blue.",
    "Corrections": "The values that the run took in place of those in the input files, with the reasons.",
}


def category_heading(code: str) -> str:
    return f"{code} {ROWS[code][0]}: CH4 emitted (t)"


def _source(kind: str, source: str, is_corrected: bool) -> str:
    is_half_life = Origin.of(OriginKind(kind), source) is FROM_OWN_HALF_LIFE
    text = source if is_half_life else _OWN_SOURCES.get(OriginKind(kind)) or without_names(source)
    return text + (_CORRECTED if is_corrected and kind in (OriginKind.SITE, OriginKind.TABLE) else "")


def _meaning(role: Role, name: str, model: Model | None) -> str:
    if role == Role.DOC and name.endswith("_doc"):
        return f"Degradable organic carbon (DOC): {name.removesuffix('_doc').replace('_', ' ')}"
    if role == Role.DOC:
        return parameter_label(role, model) + name.removeprefix(role).replace("_", " ")
    return _MEANINGS.get(role) or parameter_label(name, model)


def parameters(names: NamedCells, model: Model | None, is_corrected: bool) -> pd.DataFrame:
    rows = [
        (
            row["cell"],
            row["value"],
            _meaning(Role(row["role"]), row["name"], model)
            + (f", for the waste deposited from {row['changed_from']}" if row["changed_from"] else ""),
            row["case"].replace("_", " "),
            _source(row["origin_kind"], row["source"], is_corrected),
            row["groups"],
        )
        for row in names.cells.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["Name", "Value", "Meaning", "Default for", "Source", "Groups"])


def sources(names: NamedCells, is_corrected: bool) -> pd.DataFrame:
    rows = [
        (
            "Waste of all types",
            "The result table waste_history, which has the origin of each site's tonnage in each year",
            "All",
        ),
        *(
            (steps.HEADINGS[Role(row["role"])], _source(row["origin_kind"], row["source"], is_corrected), row["groups"])
            for row in names.sources.to_dict("records")
        ),
        (
            "Added generation, and recovery",
            "The result table parameters, which has each site's readings, reports and efficiencies",
            "All",
        ),
    ]
    if is_corrected:
        rows.append(
            ("Any column", "The sheet Corrections, for the values that differ from the input files", "See there")
        )
    return pd.DataFrame(rows, columns=["Column", "Source", "Groups"])


def groups(rows: pd.DataFrame, names: NamedCells, recovery: Sheet | None) -> pd.DataFrame:
    """A row for each group. Its last column says whether the formulas follow a changed parameter as a run would."""
    is_split = False
    if recovery:
        # A row after the last stated year that still has a figure does not hold that year's share.
        last_year = rows.groupby("pool")["to_year"].first()[recovery[steps.POOL].value].to_numpy(float)
        is_unheld = (recovery[steps.YEAR].value > last_year) & recovery[steps.STATED].is_known
        is_split = (
            rows["pool"].nunique() > 1
            or is_unheld.any()
            or (rows["fitted"] | rows["pool"].isna() & rows["has_share"]).any()
        )
    recovers = {
        "A share of the gas": rows["has_share"],
        "Part of the national figure": rows["pool"].notna(),
        "From meters, projects or reports": rows["has_fixed"],
    }
    doubts = {
        _FITTED: rows["fitted"],
        _AVERAGED: rows["averaged"] & ~rows["fitted"],
        _UNLINKED: rows["site_group"].isin(names.unlinked) & ~rows["fitted"],
        _SPLIT: rows["pool"].notna() & is_split,
    }
    return pd.DataFrame(
        {
            steps.GROUP: rows["site_group"],
            "Category": rows["category"].str.replace("_", " "),
            steps.CODE: rows["category"].map(steps.CODE_OF),
            "Stream": rows["stream"],
            "Holds": rows["kind"].map(_KINDS),
            "Sites": rows["sites"].astype(object).where(rows["kind"] != "remainder", ""),
            "Decay rates": rows["site_group"].map(names.by_group(Role.K)).fillna(""),
            "Recovery": ["; ".join(text for text, holds in recovers.items() if holds[i]) or "None" for i in rows.index],
            _AFTER_A_CHANGE: [
                " ".join(text for text, holds in doubts.items() if holds[i]) or EXACT for i in rows.index
            ],
        }
    )


def _live_checks(totals: Sheet, emission: Sheet) -> dict[str, Cells]:
    same, changed = "Yes, in every year.", "No: a cell has been changed. See the sheet Results."
    differs = f"SUMPRODUCT(ABS({totals.whole('difference_t')}))>0"
    exceeds = f"SUMPRODUCT(--({emission.whole(steps.RECOVERED)}>{emission.whole(steps.GENERATED)}+0.001))>0"
    warning = (
        "No: more is recovered than generated, so the results are not valid. A run would stop or raise generation."
    )
    return {
        "Do the formulas give the run's emission?": Cells(f'=IF({differs},"{changed}","{same}")', same),
        "Does generation cover recovery?": Cells(f'=IF({exceeds},"{warning}","{same}")', same),
    }


def _after_a_change(groups: pd.DataFrame, has_series: bool) -> str:
    doubtful = groups[steps.GROUP][groups[_AFTER_A_CHANGE] != EXACT]
    text = (
        "A parameter with several cells, such as a k for each climate zone or period, has to be changed in each. A "
        "cell with _own in its name is a site's own value, which a parameter of the run does not replace. "
    )
    if doubtful.empty:
        limit = ", as long as the national recovery stays within what gas systems can collect"
        return f"{text}The formulas then give what a run with that parameter would give{limit if has_series else ''}."
    return text + (
        f"In {len(doubtful):,} of the {len(groups):,} groups, a run would work out some figures anew that stay as they "
        "are here. The result is then only an indication, so run the inventory for a figure to report. The sheet "
        "Groups says which and why."
    )


def about(
    results: Results, country: str, groups: pd.DataFrame, sheets: Sequence[Sheet], is_corrected: bool
) -> pd.DataFrame:
    """`sheets` are those of the results, the decay and the emission."""
    totals, decay, emission = sheets
    model = MODELS.get(results.config.headline.modelled_by.id)
    equation = model.equation if model else None
    rows: dict[str, str | Cells] = {
        "Inventory": results.config.title or results.summary["name"],
        "Country": country,
        "Model": f"{results.facts.model_titles[results.headline]} ({results.headline}), without any scenario",
        "Report year": str(results.year),
        **_live_checks(totals, emission),
        _AFTER_A_CHANGE: _after_a_change(groups, steps.POOL in emission.columns),
        "Equations": "The numbers are those of the 2006 IPCC Guidelines, volume 5, chapter 3. Equation 3.1 here also "
        "counts the recovered methane that is not destroyed.",
        **({"The model's own form": "\n".join([*equation.lines, equation.note]).strip()} if equation else {}),
    }
    if steps.HEADINGS[Role.DOC] not in decay.columns or steps.HEADINGS[Role.L0] in decay.columns:
        rows["Carbon"] = (
            "Where the model counts in cubic metres, the carbon shown is that which would give its methane, as in "
            "equation 3.3. A given L0 already holds the share of methane, so methane_fraction does not move its result."
        )
    is_written = {"Recovery": steps.POOL in emission.columns, "Corrections": is_corrected}
    rows |= {f"Sheet {title}": text for title, text in _SHEETS.items() if is_written.get(title, True)}
    return pd.DataFrame({"Item": list(rows), "Text": list(rows.values())})
