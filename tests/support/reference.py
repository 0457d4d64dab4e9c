"""A second calculation of one country's inventory, in plain loops, written from the manual without sight of the engine.

An inventory is the arguments of `lfgpipe.project`, with each table as a list of rows. The calculation covers a part of
the inputs: the climate is temperate and wet, dates are given, meters cover whole years and `earlier_waste` is `none`.
Two rare cases are not followed exactly: a conflict that makes a region's remainder unable to meet its series, and
a scenario's oxidation where a remainder of several streams makes up the mean.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from math import exp

# models.md: the degradable carbon and the decay rate in a temperate, wet climate.
COMPONENTS = {
    "food": (0.15, 0.185),
    "garden": (0.20, 0.1),
    "paper": (0.40, 0.06),
    "wood": (0.43, 0.03),
    "sludge": (0.05, 0.185),
    "industrial": (0.15, 0.09),
}
HH1_DOC, HH1_K = 0.20, 0.038
CH4_PER_CARBON = 0.5 * 0.5 * 16 / 12
# methods.md
MCF = {"managed": 1, "semi_aerobic": 0.5, "unmanaged_deep": 0.8, "unmanaged_shallow": 0.4, "unknown": 0.6}
DEFAULT_EFFICIENCY = {"ipcc_2006": 0.20, "ghgrp_hh1": 0.75}
HIGHEST_EFFICIENCY, MANAGED_EFFICIENCY = 0.95, 0.75
CH4_T_PER_M3_PER_H = 8760 * 0.7168 / 1000
RECOVERY_COLUMNS = ("ch4_flared_t", "ch4_for_energy_t", "ch4_recovered_t")
QUANTITIES = ("waste_t", "ch4_generated_t", "ch4_recovered_t", "ch4_oxidised_t", "ch4_emitted_t")


def by_year():
    return defaultdict(float)


@dataclass(eq=False)
class Landfill:
    """A listed site, or the remainder of one series, stream and site type. The dictionaries are by year."""

    row: dict
    site_type: str
    stream: str
    region: str | None
    listed: bool
    waste: dict = field(default_factory=by_year)
    extrapolated: set = field(default_factory=set)
    readings: dict = field(default_factory=dict)
    factors: dict = field(default_factory=lambda: defaultdict(dict))  # by year, then by column
    modelled: dict = field(default_factory=by_year)
    generated: dict = field(default_factory=by_year)
    recovered: dict = field(default_factory=by_year)
    oxidation: dict = field(default_factory=dict)
    settled: set = field(default_factory=set)  # the years whose recovery a series has fixed
    destruction: float = 0.99
    has_national_mcf: bool = False


def line(points, year):
    """A straight line between the years given, level before the first and after the last."""
    before = max((known for known in points if known <= year), default=min(points))
    after = min((known for known in points if known >= year), default=max(points))
    if before == after:
        return points[before]
    return points[before] + (points[after] - points[before]) * (year - before) / (after - before)


def column(rows, name):
    return {row["year"]: row[name] for row in rows if name in row}


def composition_of(row):
    """A whole composition by column, or nothing."""
    shares = {f"{name}_fraction": row.get(f"{name}_fraction", 0) for name in COMPONENTS}
    return shares if any(shares.values()) else {}


def share_column(site_type):
    return "uncategorised_fraction" if site_type == "unknown" else f"{site_type}_fraction"


# Waste


def listed_site(row, inventory, years):
    site = Landfill(row, row.get("site_type", "unknown"), row.get("stream", "municipal"), row.get("region"), True)
    records = column([r for r in inventory["waste"] if r["site_id"] == row["site_id"]], "waste_t")
    if "annual_waste_t" in row:
        records = {row["annual_waste_year"]: row["annual_waste_t"]}
    in_place_years = range(row["open_year"], row.get("waste_in_place_year", 0) + 1)
    if not records:
        records = dict.fromkeys(in_place_years, row["waste_in_place_t"] / len(in_place_years))
    for year in range(row["open_year"], min(row.get("close_year", years[-1]), years[-1]) + 1):
        nearest = min(max(year, min(records)), max(records))
        site.waste[year] = line(records, year) * (1 + row.get("growth_per_yr", 0)) ** (year - nearest)
        if year != nearest:
            site.extrapolated.add(year)
    estimated = site.extrapolated & set(in_place_years)
    if estimated:
        missing = row["waste_in_place_t"] - sum(site.waste[year] for year in in_place_years if year not in estimated)
        scale = missing / sum(site.waste[year] for year in estimated)
        for year in estimated:
            site.waste[year] *= scale
        site.extrapolated -= estimated
    for reading in inventory["gas"]:
        if reading["site_id"] == row["site_id"]:
            site.readings[reading["year"]] = reading["lfg_m3_per_h"] * reading["methane_fraction"] * CH4_T_PER_M3_PER_H
    return site


class Series:
    """The rows of one region, or of the whole country if the region is None."""

    def __init__(self, inventory, region):
        self.region = region
        self.rows = [row for row in inventory["national_waste"] if row.get("region") == region]
        self.country = Series(inventory, None) if region else None
        self.streams = sorted({row.get("stream", "municipal") for row in self.rows if "waste_t" in row})

    def covers(self, landfill):
        return self.region in (None, landfill.region)

    def stream_of(self, landfill):
        return landfill.stream if landfill.stream in self.streams else "municipal"

    def rows_of(self, stream, site_type=None):
        return [r for r in self.rows if r.get("stream", "municipal") == stream and r.get("site_type") == site_type]

    def typed_tonnes(self, stream, site_type, year):
        points = column(self.rows_of(stream, site_type), "waste_t")
        return line(points, year) if points and year >= min(points) else 0

    def shares(self, stream, year):
        """The share of each site type, or None if no row names a type."""
        rows = [row for row in self.rows_of(stream) if any(share_column(name) in row for name in MCF)]
        if rows:
            shares = {name: line({r["year"]: r.get(share_column(name), 0) for r in rows}, year) for name in MCF}
            shares["unknown"] += 1 - sum(shares.values())
            return shares
        return self.inherited_shares("municipal", year) if stream != "municipal" else self.country_shares(year)

    def country_shares(self, year):
        return self.country.inherited_shares("municipal", year) if self.country and self.country.rows else None

    def inherited_shares(self, stream, year):
        typed = {name: self.typed_tonnes(stream, name, year) for name in MCF}
        if sum(typed.values()):
            return {name: tonnes / sum(typed.values()) for name, tonnes in typed.items()}
        return self.shares(stream, year)

    def tonnes(self, stream, year):
        """By site type. The key None holds waste whose rows name no type."""
        tonnes = {name: self.typed_tonnes(stream, name, year) for name in MCF}
        untyped, shares = self.typed_tonnes(stream, None, year), self.shares(stream, year)
        for name, share in (shares or {}).items():
            tonnes[name] += untyped * share
        return tonnes | {None: 0 if shares else untyped}

    def stated(self, stream, year):
        """The composition and the factors for a stream. A region takes from its country what it does not give."""
        rows = self.rows_of(stream)
        mixes = {row["year"]: composition_of(row) for row in rows if composition_of(row)}
        values = self.country.stated(stream, year) if self.country else {}
        for name in next(iter(mixes.values()), {}):
            values[name] = line({known: mix[name] for known, mix in mixes.items()}, year)
        for name in ("mcf", "oxidation_fraction"):
            if points := column(rows, name) or column(self.rows_of("municipal"), name):
                values[name] = line(points, year)
        return values

    def recovery_lines(self):
        lines = defaultdict(dict)
        for row in self.rows:
            for name in RECOVERY_COLUMNS:
                if name in row:
                    lines[name, row.get("stream"), row.get("site_type")][row["year"]] = row[name]
        return lines

    def recovery_years(self):
        return [year for points in self.recovery_lines().values() for year in points]

    def recovery(self, year):
        """By site type, or None for recovery at any type."""
        tonnes = defaultdict(float)
        for (_, _, site_type), points in self.recovery_lines().items():
            if year >= min(points):
                tonnes[site_type] += line(points, year)
        return tonnes


def take(left, site_types, tonnes):
    """Take tonnes off these types in proportion, and return the tonnes that did not fit."""
    room = sum(left[name] for name in site_types)
    taken = min(tonnes, room)
    for name in site_types:
        left[name] -= taken * left[name] / room if room else 0
    return tonnes - taken


def subtract(left, landfills, year):
    """Take the landfills off one stream's tonnes by type. Extrapolated years give way, and the others count in full."""
    firm, soft = defaultdict(float), defaultdict(float)
    for landfill in landfills:
        (soft if year in landfill.extrapolated else firm)[landfill.site_type] += landfill.waste[year]
    excess = 0
    for name in MCF:
        excess += take(left, [None], take(left, [name], firm[name]))
    take(left, list(left), excess)
    unfitted = {name: take(left, [name], soft[name]) for name in MCF}
    typed = [name for name in MCF if name != "unknown"]  # These have the first claim on waste of no type.
    wanted = sum(unfitted[name] for name in typed)
    lacking = take(left, [None], wanted)
    for name in typed:
        unfitted[name] *= lacking / wanted if wanted else 0
    unfitted["unknown"] = take(left, [None], unfitted["unknown"])
    for landfill in landfills:
        if year in landfill.extrapolated and soft[landfill.site_type]:
            landfill.waste[year] *= 1 - unfitted[landfill.site_type] / soft[landfill.site_type]
        landfill.extrapolated.discard(year)  # A site's waste that a region has held counts in full in the country.


def add_remainders(series, landfills, years):
    remainders = []
    for stream in series.streams:
        covered = [one for one in landfills if series.covers(one) and series.stream_of(one) == stream]
        rest = {name: Landfill({}, name, stream, series.region, False) for name in MCF}
        for year in years:
            left = series.tonnes(stream, year)
            if sum(left.values()):
                subtract(left, covered, year)
            for name, tonnes in left.items():
                rest[name or "unknown"].waste[year] += tonnes
        for one in rest.values():
            one.extrapolated = {year for year in years if year > max(column(series.rows, "waste_t"))}
        remainders += [one for one in rest.values() if sum(one.waste.values()) > 1e-6]
    landfills += remainders


# Composition and factors


def assign_factors(all_series, landfills, defaults, years):
    """A landfill's own values come first, then its region's, its country's and the defaults."""
    for landfill in landfills:
        for year in years:
            values = {"mcf": MCF[landfill.site_type], "oxidation_fraction": default_oxidation(landfill.site_type)}
            values |= composition_of(defaults if landfill.stream == "municipal" else {f"{landfill.stream}_fraction": 1})
            for series in reversed(all_series):
                if series.covers(landfill):
                    values |= series.stated(landfill.stream, year)
                    landfill.has_national_mcf |= "mcf" in series.stated(landfill.stream, year)
            own = {name: landfill.row[name] for name in ("mcf", "oxidation_fraction") if name in landfill.row}
            landfill.factors[year] = values | own | composition_of(landfill.row)


def default_oxidation(site_type):
    return 0.1 if site_type == "managed" else 0


def make_up(series, weighted, name, stated, year):
    """Give the series' remainders the value with which the mean over (landfill, weight) is the stated one."""
    rest = [(one, weight) for one, weight in weighted if not one.listed and one.region == series.region]
    rest_weight = sum(weight for _, weight in rest)
    if rest_weight > 1e-6:
        lacking = sum(weight * (stated - one.factors[year][name]) for one, weight in weighted)
        for one, _ in rest:
            one.factors[year][name] = min(max(one.factors[year][name] + lacking / rest_weight, 0), 1)


def keep_waste_means(series, landfills, years):
    for stream in series.streams:
        covered = [one for one in landfills if series.covers(one) and series.stream_of(one) == stream]
        for year in years:
            for name, stated in series.stated(stream, year).items():
                weighted = [(one, one.waste[year]) for one in covered]
                if name != "oxidation_fraction":
                    make_up(series, weighted, name, stated, year)
            for one in covered:  # A composition that is made up to over 100% is scaled back.
                mix = composition_of(one.factors[year])
                one.factors[year] |= {name: share / max(sum(mix.values()), 1) for name, share in mix.items()}


def keep_mean_oxidation(series, landfills, years):
    for stream in series.streams:
        covered = [one for one in landfills if series.covers(one) and series.stream_of(one) == stream]
        for year in years:
            if (stated := series.stated(stream, year).get("oxidation_fraction")) is not None:
                uncollected = [(one, one.generated[year] - one.recovered[year]) for one in covered]
                make_up(series, uncollected, "oxidation_fraction", stated, year)


# Gas


def generate(landfill, model, years):
    gas = defaultdict(float)
    for deposited in years:
        factors = landfill.factors[deposited]
        if model == "ghgrp_hh1":
            carbon = [
                (HH1_DOC * factors.get("undiverted", 1) * (factors["mcf"] if landfill.has_national_mcf else 1), HH1_K)
            ]
        else:
            carbon = [(factors[f"{name}_fraction"] * doc * factors["mcf"], k) for name, (doc, k) in COMPONENTS.items()]
        for year in range(deposited + 1, years[-1] + 1):
            age = year - deposited
            for doc, k in carbon:
                gas[year] += landfill.waste[deposited] * doc * CH4_PER_CARBON * (exp(-k * (age - 1)) - exp(-k * age))
    return gas


def collects(landfill, year):
    row = landfill.row
    start = row.get("collection_start_year", row["open_year"] if "collection_efficiency" in row else None)
    return start is not None and start <= year <= row.get("collection_end_year", year)


def has_efficiency(landfill):
    return bool(landfill.readings) or "collection_efficiency" in landfill.row


def says_nothing(landfill):
    return not {"has_collection", "collection_start_year", "collection_efficiency"} & set(landfill.row)


def generation_at_meter(landfill, model, modelled, recovered):
    if model == "ghgrp_hh1":
        efficiency = landfill.row.get("collection_efficiency", DEFAULT_EFFICIENCY[model])
        return recovered / efficiency if recovered > modelled else modelled
    return max(modelled, recovered / HIGHEST_EFFICIENCY)


def collect(landfill, model, years):
    """The landfill's gas by its own evidence."""
    landfill.modelled = generate(landfill, model, years)
    for year in years:
        landfill.generated[year] = landfill.modelled[year]
        if not collects(landfill, year):
            continue
        efficiency = landfill.row.get("collection_efficiency", DEFAULT_EFFICIENCY[model])
        read = max((known for known in landfill.readings if known <= year), default=None)
        if read is None and "collection_efficiency" not in landfill.row:
            read = min(landfill.readings, default=None)
        if read is not None:
            modelled = landfill.modelled[read]
            raised = generation_at_meter(landfill, model, modelled, landfill.readings[read])
            efficiency = landfill.readings[read] / raised
            landfill.generated[year] += (raised - modelled) * min(1, landfill.modelled[year] / modelled)
        landfill.recovered[year] = efficiency * landfill.generated[year]


def fill(limits, tonnes, year):
    """Share tonnes among (landfill, highest recovery) by the room that each has, and return the tonnes left."""
    rooms = [(one, max(limit - one.recovered[year], 0)) for one, limit in limits]
    total = sum(room for _, room in rooms)
    for one, room in rooms:
        one.recovered[year] += room * min(1, tonnes / total) if total else 0
    return max(tonnes - total, 0)


def share_recovery(landfills, tonnes, own_recovery, year, *, recorded):
    """The five steps of national.md. Recovery that the landfills already hold counts towards the tonnes."""
    tonnes = max(tonnes - sum(one.recovered[year] for one in landfills), 0)
    free = [one for one in landfills if year not in one.readings and year not in one.settled]
    systems = [one for one in free if collects(one, year)]
    known = [one for one in systems if has_efficiency(one)]
    others = [one for one in systems if one not in known]
    silent = [one for one in free if says_nothing(one)]
    managed = [one for one in silent if one.site_type in ("managed", "semi_aerobic")]
    tonnes = fill([(one, own_recovery[one]) for one in known], tonnes, year)
    steps = (others, HIGHEST_EFFICIENCY), (managed, MANAGED_EFFICIENCY), (known, HIGHEST_EFFICIENCY), (silent, 1)
    for group, efficiency in steps:
        tonnes = fill([(one, efficiency * one.generated[year]) for one in group], tonnes, year)
    if recorded and tonnes > 1e-6:  # The systems share the excess too, and no gas is left uncollected.
        supplied = sum(one.recovered[year] for one in systems + silent)
        for one in systems + silent:
            one.recovered[year] *= 1 + tonnes / supplied
            one.generated[year] = max(one.generated[year], one.recovered[year])


def fit_recovery(series, landfills, years):
    recorded = series.recovery_years()
    if not recorded:
        return
    covered = [one for one in landfills if series.covers(one)]
    of_type = {name: [one for one in covered if one.site_type == name] for name in MCF}
    national = series.country.recovery_years() if series.country else []
    last, lowered = max(recorded), set()
    for year in range(min(recorded), years[-1] + 1):
        if national and last < max(national) and year > last and year >= min(national):
            continue  # If the country's records go on after a region's, they decide.
        own_recovery = {one: one.recovered[year] for one in covered}
        stated = series.recovery(year) if year <= last else {}
        for one in covered:
            # After the last record, a new system and one with a known efficiency keep at least that efficiency,
            # unless the last record lowered a system of their type.
            keeps_own = (
                year > last and one.site_type not in lowered and (has_efficiency(one) or not collects(one, last))
            )
            if not keeps_own and year not in one.readings and year not in one.settled:
                one.recovered[year] = 0
        for name, group in of_type.items():
            if year > last and (generated := sum(one.generated[last] for one in group)):
                share = sum(one.recovered[last] for one in group) / generated
                stated[name] = share * sum(one.generated[year] for one in group)
            if name in stated:
                share_recovery(group, stated[name], own_recovery, year, recorded=year <= last)
        if year <= last:
            share_recovery(covered, sum(stated.values()), own_recovery, year, recorded=True)
        if year == last:
            lowered = {one.site_type for one in covered if one.recovered[year] < own_recovery[one] - 1e-6}
        for one in covered:
            one.settled.add(year)
            one.destruction = 1


# Scenarios


def under_measures(baseline, measures, model, years):
    """A copy of the landfill, which keeps the baseline's efficiency and the factor on its generation."""
    one = replace(baseline, waste=baseline.waste.copy(), generated={}, recovered={})
    one.factors = {year: dict(baseline.factors[year]) for year in years}
    lowest_efficiency = defaultdict(float)
    for measure in sorted(measures, key=lambda measure: measure["from_year"]):
        if any(getattr(one, name) != wanted for name, wanted in measure.get("where", {}).items()):
            continue
        start = measure["from_year"]
        for year in range(start, years[-1] + 1):
            factors = one.factors[year]
            if measure["kind"] == "collection":
                lowest_efficiency[year] = max(lowest_efficiency[year], measure["efficiency"])
            elif measure["kind"] == "cover":
                factors["oxidation_fraction"] = max(factors["oxidation_fraction"], measure["oxidation_fraction"])
            elif measure["kind"] == "close":
                one.waste[year] = 0
            elif measure["kind"] == "growth":  # The national series is level by then.
                one.waste[year] *= (1 + measure["growth_per_yr"]) ** (year - start + 1)
            elif measure["kind"] == "upgrade" and one.site_type != "managed":  # It lowers no oxidation.
                factors["mcf"] = MCF["managed"]
                factors["oxidation_fraction"] = max(factors["oxidation_fraction"], default_oxidation("managed"))
            elif measure["kind"] == "diversion":
                steps = min((year - start + 1) / (measure["full_year"] - start + 1), 1)
                divert(one, year, measure["components"], measure["fraction"] * steps)
    one.modelled = generate(one, model, years)
    for year in years:
        modelled, generated = baseline.modelled[year], baseline.generated[year]
        one.generated[year] = one.modelled[year] * generated / modelled if modelled else 0
        efficiency = baseline.recovered[year] / generated if generated else 0
        one.recovered[year] = max(efficiency, lowest_efficiency[year]) * one.generated[year]
    return one


def divert(landfill, year, components, fraction):
    """`undiverted` is the factor on the yield of a tonne, for a model whose yield is fixed."""
    factors = landfill.factors[year]
    carbon = sum(factors[f"{name}_fraction"] * doc for name, (doc, _) in COMPONENTS.items())
    kept_waste = 1 - fraction * sum(factors[f"{name}_fraction"] for name in components)
    kept_carbon = 1 - fraction * sum(factors[f"{name}_fraction"] * COMPONENTS[name][0] for name in components) / carbon
    landfill.waste[year] *= kept_waste
    factors["undiverted"] = factors.get("undiverted", 1) * kept_carbon / kept_waste
    for name in COMPONENTS:
        factors[f"{name}_fraction"] *= (1 - fraction if name in components else 1) / kept_waste


# The whole calculation


def landfills_of(inventory, model):
    """The landfills of the baseline and of each scenario."""
    years = range(inventory["years"][0], inventory["years"][1] + 1)
    regions = sorted({row["region"] for row in inventory["national_waste"] if "region" in row})
    all_series = [Series(inventory, region) for region in [*regions, None]]
    landfills = [listed_site(row, inventory, years) for row in inventory["sites"]]
    for series in all_series:
        add_remainders(series, landfills, years)
    assign_factors(all_series, landfills, inventory["defaults"], years)
    for series in all_series:
        keep_waste_means(series, landfills, years)
    for landfill in landfills:
        collect(landfill, model, years)
    for series in all_series:
        fit_recovery(series, landfills, years)
    for series in all_series:
        keep_mean_oxidation(series, landfills, years)
    for landfill in landfills:
        landfill.destruction = inventory["defaults"].get("destruction_efficiency", landfill.destruction)
    scenarios = {"baseline": landfills}
    for name, scenario in inventory.get("scenarios", {}).items():
        scenarios[name] = [under_measures(one, scenario["measures"], model, years) for one in landfills]
    return scenarios


def balance(landfill, year):
    """The `QUANTITIES` of one landfill."""
    generated, recovered = landfill.generated[year], landfill.recovered[year]
    destroyed = recovered * landfill.row.get("destruction_efficiency", landfill.destruction)
    oxidised = (generated - recovered) * landfill.factors[year]["oxidation_fraction"]
    return landfill.waste[year], generated, recovered, oxidised, generated - destroyed - oxidised


def totals(inventory, model):
    """The national `QUANTITIES` by scenario and year. `years` must start no later than the first waste."""
    result = {}
    for scenario, landfills in landfills_of(inventory, model).items():
        for year in range(inventory["years"][0], inventory["years"][1] + 1):
            result[scenario, year] = [
                sum(each) for each in zip(*(balance(one, year) for one in landfills), strict=True)
            ]
    return result
