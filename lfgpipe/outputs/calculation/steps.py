"""The sheets that calculate. Equations are those of the 2006 IPCC Guidelines, volume 5, chapter 3."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from lfgpipe.core.arrays.frame import Array, ratio
from lfgpipe.core.columns import CATEGORIES
from lfgpipe.gas.solve import METERS, PEERS, PROJECTS, REPORTS, SERIES
from lfgpipe.models.factors import ON_WASTE, Role
from lfgpipe.models.kernel import Form
from lfgpipe.outputs.calculation.formulas import PRODUCT, Cells, Sheet, decayed, figures, share_of
from lfgpipe.outputs.calculation.named_cells import NamedCells
from lfgpipe.outputs.crt.table_5a import PARTS, ROWS

TONNES, SHARE = "#,##0.0", "0.0000"
GROUP, YEAR, CODE, POOL = "Group", "Year", "Row of table 5.A", "Part of the national recovery"
DEPOSITED = "Decomposable carbon deposited (t C), eq. 3.2"
ACCUMULATED = "Accumulated at the end of the year (t C), eq. 3.4"
DECOMPOSED = "Decomposed in the year (t C), eq. 3.5"
FROM_CARBON = "CH4 generated (t), eq. 3.6"
GENERATED, RECOVERED, OXIDISED = "CH4 generated (t)", "CH4 recovered, R (t)", "CH4 oxidised (t)"
EMITTED = "CH4 emitted (t), eq. 3.1"
STATED, RECOVERED_SHARE = "CH4 recovered, by the national series (t)", "Share of the gas that is recovered"
HEADINGS = {
    Role.SHARE: "Share of the waste that counts for this type",
    Role.DOC: "DOC",
    Role.CARBON: "Organic carbon (kg/t)",
    Role.L0: "L0 (m³/t)",
    Role.DOCF: "DOCf",
    Role.MCF: "MCF",
    Role.FIRE: "Share left after fires",
    Role.OTHER: "Other factors of the model",
    Role.EFFICIENCY: "Collection efficiency",
    Role.OXIDATION: "OX",
    Role.DESTRUCTION: "Share of R that is destroyed",
}
_ADDED_BY = {
    METERS: "meters",
    PROJECTS: "projects' flows",
    PEERS: "the stand-ins' peers",
    SERIES: "the national recovery",
    REPORTS: "sites' reports",
}
LEAVES = [code for code in ROWS if code not in PARTS]
CODE_OF = {CATEGORIES[site_type]: code for code in LEAVES for site_type in ROWS[code][1]}
_CH4_PER_CARBON = Cells("16/12", 16 / 12, PRODUCT)


def _labelled(title: str, rows: pd.DataFrame) -> Sheet:
    sheet = Sheet(title, len(rows))
    sheet.label(GROUP, rows["site_group"].to_numpy(int))
    sheet.label("Category", rows["category"].str.replace("_", " ").to_numpy(object))
    return sheet


def _or_figures(named: Cells, values: "pd.Series[float]") -> Cells:
    return named.where(named.is_known, figures(values))


def _times(product: Cells, factor: Cells) -> Cells:
    """The product, with the factor in the rows that have it."""
    return (product * factor).where(factor.is_known, product) if factor.is_known.any() else product


def _deposited(sheet: Sheet, rows: pd.DataFrame, names: NamedCells) -> Cells:
    product, used = sheet.add("Waste of all types, W (t)", figures(rows["waste_t"]), TONNES), {}
    for role in ON_WASTE:
        cells = _or_figures(names.of(role, rows), rows[role])
        used[role] = cells.is_known
        if cells.is_known.any() and not (role == Role.SHARE and (cells.value[rows["waste_t"] > 0] == 1).all()):
            product = _times(product, sheet.add(HEADINGS[role], cells, SHARE))
    # A model that counts in cubic metres is put in terms of the carbon that would give its methane.
    product = _times(_times(product, names.of(Role.GAS_PER_CARBON, rows)), names.of(Role.DENSITY, rows) / 1000)
    to_methane = _CH4_PER_CARBON.where(used[Role.CARBON], names.of(Role.METHANE, rows) * _CH4_PER_CARBON)
    return sheet.add(DEPOSITED, product.where(used[Role.DOC], product / to_methane), TONNES)


def _rising(sheet: Sheet, rows: pd.DataFrame, names: NamedCells, k: Cells, is_first: Array) -> None:
    """A response that is no single exponential: what is left of each earlier year's carbon is added up."""
    s, lag, deposited, year = names.of(Role.RISE, rows), names.of(Role.LAG, rows), sheet[DEPOSITED], sheet[YEAR]
    first = np.flatnonzero(is_first)[is_first.cumsum() - 1]
    ages = np.arange((np.arange(len(rows)) - first).max() + 1)[:, None]
    since_lag = "(" + year.text + "-" + year.text[first] + ":" + year.text + "-" + lag.text + ")"
    age = Cells("(" + since_lag + ">0)*" + since_lag, np.maximum(ages - lag.value, 0), PRODUCT)
    left = ((k + s) * decayed(k * age) - k * decayed((k + s) * age)) / s
    earlier = np.arange(len(rows)) - ages
    values = np.where(earlier >= first, deposited.value[earlier] * left.value, 0).sum(axis=0)
    text = "SUMPRODUCT(" + deposited.text[first] + ":" + deposited.text + "*" + left.text + ")"
    accumulated = sheet.add(ACCUMULATED, Cells(text, values), TONNES)
    lost = deposited - accumulated
    sheet.add(DECOMPOSED, lost.where(is_first, sheet.above(ACCUMULATED) + lost), TONNES)


def _exponential(sheet: Sheet, rows: pd.DataFrame, names: NamedCells, k: Cells, is_first: Array, form: Form) -> None:
    """The yearly shares are those of `models.kernel.Timing`."""
    arriving, at_once, delay = sheet[DEPOSITED], None, names.of(Role.DELAY, rows)
    if delay.is_known.any():
        carried = sheet.add("Share of the year's deposit that is left at its end", decayed(k * (6 - delay) / 12), SHARE)
        arriving, at_once = sheet[DEPOSITED] * carried, sheet[DEPOSITED] * (1 - carried)
    if form == Form.INTEGRAL:
        release = 1 - decayed(k)
    elif form == Form.TENTHS:
        mean = np.exp(-k.value * np.arange(10)[:, None] / 10).mean(axis=0)
        release = k * Cells("SUMPRODUCT(EXP(-" + k.text + "*{0,1,2,3,4,5,6,7,8,9}/10))/10", mean, PRODUCT)
        release = _times(release, decayed(k * names.of(Role.LAG, rows)))
        release = sheet.add("Share of the stock that the model gives off in a year", release, SHARE)
    else:
        release, at_once = k * decayed(k), sheet[DEPOSITED] * k if form == Form.FROM_DEPOSIT_YEAR else None
    sheet.add_stock(ACCUMULATED, arriving, decayed(k), is_first, TONNES)
    of_stock = sheet.above(ACCUMULATED) * release
    decomposed = at_once.where(is_first, of_stock + at_once) if at_once else figures(0).where(is_first, of_stock)
    sheet.add(DECOMPOSED, decomposed, TONNES)


def decay(rows: pd.DataFrame, names: NamedCells, form: Form) -> Sheet:
    """From waste to generation. `rows` has consecutive years for each group and waste type."""
    sheet, year = _labelled("Decay", rows), rows["year"].to_numpy(int)
    sheet.label("Waste type", rows["waste_type"].str.replace("_", " ").to_numpy(object))
    sheet.label(YEAR, year)
    _deposited(sheet, rows, names)
    later_k, from_year = names.at(Role.LATER_K, rows)
    k = sheet.add("k (1/yr)", later_k.where(year >= from_year.to_numpy(), names.of(Role.K, rows)), SHARE)
    is_first = ~rows.duplicated(["site_group", "waste_type"]).to_numpy()
    if form == Form.RISING:
        _rising(sheet, rows, names, k, is_first)
    else:
        _exponential(sheet, rows, names, k, is_first, form)
    sheet.add(FROM_CARBON, sheet[DECOMPOSED] * names.of(Role.METHANE, rows) * _CH4_PER_CARBON, TONNES)
    return sheet


def _modelled(decay: Sheet, rows: pd.DataFrame) -> Cells:
    """For each group and year, the sum of its waste types, cell by cell so that each can be traced."""
    index = pd.MultiIndex.from_frame(rows[["site_group", "year"]].astype(int))
    row = index.get_indexer(pd.MultiIndex.from_arrays([decay[GROUP].value, decay[YEAR].value]))
    terms = decay.from_outside(FROM_CARBON).take(row >= 0)
    texts: list[list[str]] = [[] for _ in range(len(rows))]
    for position, text in zip(row[row >= 0].tolist(), terms.text, strict=True):
        texts[position].append(text)
    sums = np.bincount(row[row >= 0], terms.value, len(rows)).astype(float)
    return Cells(np.array(["+".join(each) for each in texts], dtype=object), sums)


def _national_recovery(emission: Sheet, rows: pd.DataFrame) -> Sheet:
    """Stated tonnes as a share of the gas. After the last stated year, that year's share holds."""
    how = {"ch4_national_t": "sum", "ch4_generated_t": "sum", "to_year": "first"}
    pools = rows.groupby(["pool", "year"], as_index=False).agg(how)
    sheet = Sheet("Recovery", len(pools))
    sheet.label(POOL, pools["pool"].to_numpy(int))
    sheet.label(YEAR, pools["year"].to_numpy(int))
    in_pool = emission.sum_where(GENERATED, {POOL: sheet[POOL], YEAR: sheet[YEAR]})
    generated = sheet.add("CH4 generated by the groups that share this part (t)", in_pool, TONNES)
    stated = figures(pools["ch4_national_t"])
    in_run = ratio(stated.value, pools["ch4_generated_t"].to_numpy())
    is_held = (pools["year"] > pools["to_year"]).to_numpy(bool) & pools.duplicated("pool").to_numpy()
    is_held &= np.isclose(in_run, np.roll(in_run, 1), rtol=1e-12, atol=0)
    stated = sheet.add(STATED, figures(np.nan).where(is_held, stated), TONNES)
    share = share_of(stated, generated)
    sheet.add(RECOVERED_SHARE, figures(pd.Series(share.value).mask(is_held).ffill()))
    sheet.add(RECOVERED_SHARE, sheet.above(RECOVERED_SHARE).where(is_held, share), SHARE)
    return sheet


def _recovered(sheet: Sheet, rows: pd.DataFrame, names: NamedCells, recovery: Sheet | None) -> Cells:
    shares, efficiency = [], names.of(Role.EFFICIENCY, rows)
    if efficiency.is_known.any():
        later, from_year = names.at(Role.LATER_EFFICIENCY, rows)
        efficiency = later.where(sheet[YEAR].value >= from_year.to_numpy(), efficiency)
        covered = sheet.add("Share of the gas in reach of a running system", figures(rows["system_fraction"]), SHARE)
        shares.append(
            covered * sheet.add(HEADINGS[Role.EFFICIENCY], efficiency.where(efficiency.is_known, figures(0)), SHARE)
        )
    if rows["own_efficiency"].any():
        shares.append(sheet.add("Share recovered by sites' own efficiencies", figures(rows["own_efficiency"]), SHARE))
    if recovery:
        index = pd.MultiIndex.from_arrays([recovery[POOL].value, recovery[YEAR].value])
        row = index.get_indexer(pd.MultiIndex.from_arrays([sheet[POOL].value, sheet[YEAR].value]))
        national = recovery.from_outside(RECOVERED_SHARE).take(row).where(row >= 0, figures(0))
        shares.append(sheet.add("Share recovered by the national series", national, SHARE))
    terms = [sheet[GENERATED] * reduce(add, shares)] if shares else []
    if rows["ch4_fixed_t"].any():
        heading = "CH4 recovered where meters, projects or reports decide (t)"
        terms.append(sheet.add(heading, figures(rows["ch4_fixed_t"]), TONNES))
    return sheet.add(RECOVERED, reduce(add, terms) if terms else figures(0), TONNES)


def emission(rows: pd.DataFrame, names: NamedCells, decay: Sheet) -> tuple[Sheet, Sheet | None]:
    """From generation to emission, and the sheet of the national recovery if there is one."""
    sheet = _labelled("Emission", rows)
    sheet.label(CODE, rows["category"].map(CODE_OF).to_numpy(object))
    if has_pools := rows["pool"].notna().any():
        sheet.label(POOL, rows["pool"].to_numpy(float, na_value=np.nan))
    sheet.label(YEAR, rows["year"].to_numpy(int))
    generated = _modelled(decay, rows)
    added = {words: rows[f"ch4_added_by_{cause}_t"] for cause, words in _ADDED_BY.items()}
    if added := {words: tonnes for words, tonnes in added.items() if tonnes.any()}:
        generated = sheet.add("CH4 generated by the model (t)", generated, TONNES)
        for words, tonnes in added.items():
            generated += sheet.add(f"Added by {words} (t)", figures(tonnes), TONNES)
    generated = sheet.add(GENERATED, generated, TONNES)
    recovery = _national_recovery(sheet, rows) if has_pools else None
    recovered = _recovered(sheet, rows, names, recovery)

    def share(role: Role) -> Cells:
        return sheet.add(HEADINGS[role], figures(rows[role]).where(rows[role].notna(), names.of(role, rows)), SHARE)

    oxidised = share(Role.OXIDATION)
    sheet.add(OXIDISED, (generated - recovered) * oxidised, TONNES)
    emitted = (generated - recovered) * (1 - oxidised)
    emitted += sheet.add("CH4 recovered but not destroyed (t)", recovered * (1 - share(Role.DESTRUCTION)), TONNES)
    sheet.add(EMITTED, emitted, TONNES)
    return sheet, recovery
