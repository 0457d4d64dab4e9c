"""A site's baseline, calculated again in plain loops from the tables `parameters` and the waste alone.

It follows the manual's equations, and imports nothing from lfgpipe.
"""

from collections import defaultdict
from math import exp, inf

QUANTITIES = ["ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t"]
# Constants of the methods, which the manual gives and `parameters` does not
CH4_PER_CARBON = 16 / 12
CH4_T_PER_M3 = 0.7168e-3
MEXICO_LAG_YR = 0.5
HIGHEST_OVERLAP_RATIO = 5
HIGHEST_EFFICIENCY = 0.95

_IPCC_RATES = {name: name for name in ("food", "garden", "paper", "wood", "sludge", "industrial")}
_IPCC_RATES["nappies"] = "garden"
_MEXICO_CATEGORIES = ("very_fast", "medium_fast", "medium_slow", "slow")


class Record:
    """One site's rows of `parameters` under one model. The cell "" is the whole site, and the year 0 the start."""

    def __init__(self, rows):
        self.rows = defaultdict(dict)  # (name, cell) → year → (value, kind of origin)
        for name, cell, year, value, origin_kind in rows:
            assert year not in self.rows[name, cell], f"{name} is listed twice"
            self.rows[name, cell][year] = value, origin_kind
        self.cells = sorted({cell for _, cell in self.rows if cell}) or [""]

    def by_year(self, name, cell=""):
        """A cell's own rows, or else the whole site's."""
        return self.rows.get((name, cell)) or self.rows.get((name, ""), {})

    def in_force(self, name, year, cell=""):
        """(value, kind of origin) of the latest period that has begun."""
        periods = self.by_year(name, cell)
        return periods[max(start for start in periods if start <= year)]

    def value(self, name, cell="", default=None, start=0):
        """The value that is listed for the period that begins in `start`."""
        return self.by_year(name, cell).get(start, (default,))[0]

    def yearly(self, name):
        return {year: value for year, (value, _) in self.by_year(name).items()}


def _phases(record, model, cell, start):
    """(t CH4 per t of waste, k, k with recirculation) of each waste type, for the deposits of one period."""

    def value(name):
        return record.value(name, cell, 0, start)

    if model == "mexico_v2":
        factor = value("mcf") * value("fire_factor") * CH4_T_PER_M3
        return [
            (factor * value(f"{name}_fraction") * value(f"l0_{name}_m3_per_t"), value(f"k_{name}_per_yr"), 0)
            for name in _MEXICO_CATEGORIES
        ]
    rates = value("k_per_yr"), value("recirculation_k_per_yr")
    if model == "ipcc_bulk":
        return [(value("mcf") * value("l0_m3_per_t") * CH4_T_PER_M3, *rates)]
    per_carbon = value("mcf") * record.value("methane_fraction") * CH4_PER_CARBON
    if model in ("ghgrp_hh1", "ghgrp_hh8"):
        return [(per_carbon * value("doc") * value("docf"), *rates)]
    assert model in ("ipcc_2006", "ipcc_2019")
    return [
        (per_carbon * value(f"doc_{name}") * (value(f"docf_{name}") or value("docf")), value(f"k_{rate}_per_yr"), 0)
        for name, rate in _IPCC_RATES.items()
    ]


def _released(model, k):
    """The share of the stock on 1 January that the year gives off."""
    if model == "mexico_v2":
        return sum(k * exp(-k * (MEXICO_LAG_YR + tenth / 10)) for tenth in range(10)) / 10
    return 1 - exp(-k)


def _modelled_t(record, model, cell, waste_t, years):
    """One cell's generation by first-order decay. Each period of deposits lists all its values."""
    gas_t = dict.fromkeys(years, 0.0)
    starts = sorted(record.by_year("mcf", cell))
    for start, end in zip(starts, [*starts[1:], inf], strict=False):
        for ch4_t_per_t, k, later_k in _phases(record, model, cell, start):
            if not ch4_t_per_t:
                continue
            later_year = record.value("recirculation_year", cell, start=start) if later_k else inf
            stock_t, released = 0.0, _released(model, k)
            for year in years:
                if year >= later_year:
                    k, released = later_k, _released(model, later_k)
                gas_t[year] += stock_t * released
                stock_t *= exp(-k)
                if max(start, record.value("first_waste_year", cell, 0, start)) <= year < end:
                    stock_t += waste_t.get(year, 0) * ch4_t_per_t
    return gas_t


def _interpolated(by_year, year):
    """Straight lines between the years, and level beyond the ends."""
    before = max((each for each in by_year if each <= year), default=min(by_year))
    after = min((each for each in by_year if each >= year), default=max(by_year))
    weight = (year - before) / (after - before) if after > before else 0
    return by_year[before] + weight * (by_year[after] - by_year[before])


def _with_meters(record, model, modelled_t):
    """Year → (generation, recovery), as the mean over the years in which collection may have started."""
    added_t, metered_t = record.yearly("ch4_added_t"), record.yearly("ch4_metered_t")
    flowing = [year for year, tonnes in metered_t.items() if tonnes]
    earliest, ends = record.value("collection_start_year", default=inf), record.value("collection_end_year", "", inf)
    latest = record.value("collection_start_latest_year", default=earliest)
    scales = {year: 1 + added_t.get(year, 0) / modelled_t[year] for year in flowing}
    flows = {}
    for year, own_t in modelled_t.items():
        own_t *= record.value("generation_factor", default=1)
        started = min((year - earliest + 1) / (latest - earliest + 1), 1) if earliest <= year <= ends else 0
        efficiency, origin_kind = record.in_force("collection_efficiency", year) if started else (0, None)
        by_reading = origin_kind == "meter"
        with_system_t = own_t
        if origin_kind == "series":
            generated_t = own_t + added_t.get(year, 0)
            flows[year] = generated_t, generated_t * efficiency
            continue
        if model == "ghgrp_hh8":
            is_idle = metered_t.get(year) == 0 or (by_reading and efficiency == 0)
            if scales and not is_idle:
                with_system_t = own_t = own_t * _interpolated(scales, year)
        elif by_reading and efficiency:
            read = max((each for each in flowing if each <= year), default=min(flowing))
            with_system_t += added_t.get(read, 0) * min(own_t / modelled_t[read], 1)
        flows[year] = started * with_system_t + (1 - started) * own_t, started * with_system_t * efficiency
    return flows


def _spliced_t(reported_t, base, year):
    """Between reports a straight line, and beyond them the overlap with the nearest. `base` is the model's balance."""
    if min(reported_t) <= year <= max(reported_t):
        return _interpolated(reported_t, year)
    nearest = min(reported_t) if year < min(reported_t) else max(reported_t)
    (generated_t, *_, emitted_t), (generated_then_t, *_, emitted_then_t) = base[year], base[nearest]
    factor = reported_t[nearest] / emitted_then_t
    comparable_t = min(emitted_t, generated_t * emitted_then_t / generated_then_t)
    excess_t = max(factor - HIGHEST_OVERLAP_RATIO, 0) * min(comparable_t, emitted_then_t)
    return emitted_t + (min(factor, HIGHEST_OVERLAP_RATIO) - 1) * comparable_t + excess_t


def _uncollected(record, shares, efficiency):
    """Cell → its share of the uncollected gas, from its share of the generation and the site's efficiency."""
    last = sum(share for cell, share in shares.items() if record.value("collected_last", cell))
    if not 1e-12 < last < 1 - 1e-12 or efficiency >= HIGHEST_EFFICIENCY:
        return shares
    of_first = min(efficiency / (1 - last), HIGHEST_EFFICIENCY)
    of_last = (efficiency - of_first * (1 - last)) / last
    return {
        cell: share * (1 - (of_last if record.value("collected_last", cell) else of_first)) / (1 - efficiency)
        for cell, share in shares.items()
    }


def _site_balance(record, model, waste_t, years):
    """Year → the QUANTITIES."""
    by_cell = {cell: _modelled_t(record, model, cell, tonnes, years) for cell, tonnes in waste_t.items()}
    modelled_t = {year: sum(gas_t[year] for gas_t in by_cell.values()) for year in years}
    unburnt = 1 - record.value("destruction_efficiency")
    oxidation, base = dict.fromkeys(years, 0), {}
    for year, (generated_t, recovered_t) in _with_meters(record, model, modelled_t).items():
        shares = {cell: gas_t[year] / modelled_t[year] for cell, gas_t in by_cell.items() if gas_t[year]}
        for cell, share in _uncollected(record, shares, recovered_t / generated_t if shares else 0).items():
            oxidation[year] += record.in_force("oxidation_fraction", year, cell)[0] * share
        oxidised_t = (generated_t - recovered_t) * oxidation[year]
        base[year] = generated_t, recovered_t, oxidised_t, generated_t - recovered_t * (1 - unburnt) - oxidised_t
    if not (reported_t := record.yearly("ch4_reported_t")):
        return base
    balance = {}
    for year, (_, recovered_t, _, _) in base.items():
        emitted_t = _spliced_t(reported_t, base, year)
        uncollected_t = max(emitted_t - recovered_t * unburnt, 0) / (1 - oxidation[year])
        balance[year] = recovered_t + uncollected_t, recovered_t, uncollected_t * oxidation[year], emitted_t
    return balance


def _rows(table, *names):
    return zip(*(table[name].tolist() for name in names), strict=True)


def recomputed(parameters, result, last_year, equations=None):
    """(site id, model, year) → the QUANTITIES, in t CH4. `equations` maps a label to its model, where they differ."""
    by_site, by_cell, records = defaultdict(dict), defaultdict(lambda: defaultdict(dict)), defaultdict(list)
    for site_id, year, tonnes in _rows(result.waste_history, "site_id", "year", "waste_t"):
        by_site[site_id][year] = tonnes
    for site_id, cell, year, tonnes in _rows(result.cell_history, "site_id", "cell", "year", "waste_t"):
        by_cell[site_id][cell][year] = tonnes
    columns = "model", "site_id", "name", "cell", "year", "value", "origin_kind"
    for label, site_id, name, cell, year, *value in _rows(parameters.fillna({"cell": "", "year": 0}), *columns):
        records[label, site_id].append((name, cell, int(year), *value))

    balances = {}
    for (label, site_id), rows in records.items():
        if label != "site":
            record = Record(rows + records.get(("site", site_id), []))
            years = range(min(by_site[site_id]), last_year + 1)
            waste_t = by_cell.get(site_id) or {"": by_site[site_id]}
            balance = _site_balance(record, (equations or {}).get(label, label), waste_t, years)
            balances |= {(site_id, label, year): tonnes for year, tonnes in balance.items()}
    return balances
