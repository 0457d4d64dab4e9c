"""Seeded inventories of one country that mix series, regions, lists, meters, streams and measures."""

from random import Random

import pandas as pd
from support.reference import MCF, share_column

import lfgpipe

FIRST_YEAR, LAST_RECORD, LAST_YEAR = 2000, 2016, 2024
DEFAULTS = {"climate_zone": "temperate_wet", "food_fraction": 0.4, "paper_fraction": 0.2}
HALVES = {"managed_fraction": 0.5, "unmanaged_deep_fraction": 0.5}
REGIONS = ("North", "South")
FEATURES = (
    "site_types",
    "typed_rows",
    "factors",
    "recovery",
    "typed_recovery",
    "streams",
    "regions",
    "regional_factors",
    "regional_recovery",
    "sites",
    "large_sites",
    "own_factors",
    "systems",
    "meters",
    "measures",
)
RARE = ("typed_rows", "typed_recovery", "large_sites", "regional_recovery")
MEASURES = ("collection", "cover", "diversion", "growth", "close", "upgrade")
TABLES = ("national_waste", "sites", "waste", "gas")


def inventory_of(national_waste, sites=(), waste=(), gas=(), **config):
    tables = {"national_waste": national_waste, "sites": sites, "waste": waste, "gas": gas}
    fixed = {"country": "ITA", "years": (FIRST_YEAR, LAST_YEAR), "earlier_waste": "none", "defaults": DEFAULTS}
    return {name: list(rows) for name, rows in tables.items()} | fixed | config


def project(inventory, models, **files):
    tables = {name: pd.DataFrame(inventory[name]) if inventory[name] else None for name in TABLES}
    if inventory["sites"]:  # In a list, "unknown" is a missing type.
        tables["sites"] = tables["sites"].replace({"site_type": {"unknown": "uncategorised"}})
    return lfgpipe.project(**inventory | tables | files, models=list(models))


def site_years(result):
    """The balance with each site's waste, country and type. Only the baseline has the waste."""
    waste = result.site_flows[["scenario", "site_id", "model", "year", "waste_t"]]
    return result.site_years.merge(waste).merge(result.sites[["site_id", "country", "site_type"]])


def total(result, quantity, year, **where):
    rows = site_years(result)
    for name, value in ({"scenario": "baseline", "model": "ipcc_2006", "year": year} | where).items():
        rows = rows[rows[name] == value]
    return rows[quantity].sum()


def level(**columns):
    return [{"year": year, "waste_t": 1e6} | columns for year in (FIRST_YEAR, LAST_RECORD)]


def site(tonnes, site_type="managed", **columns):
    dates = {"open_year": FIRST_YEAR, "annual_waste_year": 2010}
    return {"site_id": "a", "site_type": site_type, "annual_waste_t": tonnes} | dates | columns


def some_years(rng, first, last, count):
    return sorted(rng.sample(range(first, last + 1), count))


def composition(rng):
    ranges = {"food": (0.3, 0.45), "garden": (0.08, 0.12), "paper": (0.15, 0.25), "wood": (0.04, 0.06)}
    return {f"{name}_fraction": rng.uniform(*ends) for name, ends in ranges.items()}


def series_rows(rng, tonnes, site_types, *, typed_rows=False, factors=False, recovery=False, **keys):
    """A series whose columns are each given in other years."""
    rows = {}

    def put(year, site_type=None, **values):
        rows.setdefault((year, site_type), keys | {"year": year} | ({"site_type": site_type} if site_type else {}))
        rows[year, site_type] |= values

    recorded = [FIRST_YEAR, *some_years(rng, FIRST_YEAR + 1, LAST_RECORD - 1, 2), LAST_RECORD]
    for year in recorded:
        if typed_rows and site_types:
            for name in site_types:
                put(year, name, waste_t=tonnes * rng.uniform(0.8, 1.2) / len(site_types))
        else:
            put(year, waste_t=tonnes * rng.uniform(0.8, 1.2))
    if not typed_rows:
        for year in rng.sample(recorded, 2):
            put(year, **{share_column(name): rng.uniform(0.7, 1) / len(site_types) for name in site_types})
    if factors and not typed_rows:
        for draw in rng.sample([composition, mcf, oxidation], rng.randint(1, 3)):
            for year in some_years(rng, FIRST_YEAR, LAST_RECORD, 2):
                put(year, **draw(rng))
    if recovery:
        for name in rng.choice([["ch4_recovered_t"], ["ch4_flared_t"], ["ch4_flared_t", "ch4_for_energy_t"]]):
            site_type = "managed" if recovery == "typed" and site_types else None
            for year in some_years(rng, FIRST_YEAR + 7, LAST_RECORD, 2):
                put(year, site_type, **{name: tonnes * rng.uniform(0.0008, 0.002 if site_type else 0.004)})
    return list(rows.values())


def mcf(rng):
    return {"mcf": rng.uniform(0.6, 0.8)}


def oxidation(rng):
    return {"oxidation_fraction": rng.uniform(0.06, 0.12)}


def site_rows(rng, site_id, features, site_types):
    """A site's row, its yearly records and its readings."""
    tonnes = rng.uniform(1e5, 3e5) if "large_sites" in features else rng.uniform(1e4, 4e4)
    opened = rng.randint(FIRST_YEAR, FIRST_YEAR + 4)
    site = {"site_id": site_id, "open_year": opened, "site_type": rng.choice([*site_types, "managed", "unknown"])}
    records, readings = [], []
    if rng.random() < 0.3:
        site["close_year"] = rng.randint(LAST_RECORD - 2, LAST_YEAR - 2)
    if "regions" in features:
        site["region"] = rng.choice([*REGIONS, "East"])
    if "streams" in features and rng.random() < 0.3:
        site["stream"] = rng.choice(["sludge", "industrial"])
    year = rng.randint(opened + 4, LAST_RECORD - 2)
    evidence = rng.choice(["rate", "records", "in place", "rate and in place"])
    if evidence != "in place":
        site["growth_per_yr"] = rng.uniform(-0.02, 0.04)
    if "rate" in evidence:
        site |= {"annual_waste_t": tonnes, "annual_waste_year": year}
    if "in place" in evidence:
        site |= {"waste_in_place_t": tonnes * (year - opened + 1) * rng.uniform(0.8, 1), "waste_in_place_year": year}
    if evidence == "records":
        for recorded in some_years(rng, opened, LAST_RECORD - 2, 3):
            records.append({"site_id": site_id, "year": recorded, "waste_t": tonnes * rng.uniform(0.8, 1.2)})
    if "own_factors" in features and "stream" not in site:
        for draw in rng.sample([composition, mcf, oxidation], rng.randint(0, 2)):
            site |= draw(rng)
    if "meters" in features and rng.random() < 0.5:
        site["collection_start_year"] = opened + 3
        for read in some_years(rng, opened + 4, LAST_RECORD + 2, 2):
            flow = tonnes * rng.uniform(0.001, 0.006)
            readings.append({"site_id": site_id, "year": read, "lfg_m3_per_h": flow, "methane_fraction": 0.5})
    if "systems" in features:
        start, efficiency = {"collection_start_year": opened + 3}, {"collection_efficiency": rng.uniform(0.3, 0.7)}
        ended = start | {"collection_end_year": LAST_YEAR - 4, "destruction_efficiency": 0.9}
        site |= rng.choice(
            [start, efficiency, start | efficiency, ended, {} if readings else {"has_collection": False}]
        )
    return site, records, readings


def measure(rng, kind, features):
    year = rng.randint(LAST_RECORD + 1 if kind == "growth" else LAST_RECORD - 2, LAST_YEAR - 3)
    kinds = {
        "collection": {"efficiency": rng.uniform(0.3, 0.8)},
        "cover": {"oxidation_fraction": rng.uniform(0.05, 0.3)},
        "diversion": {"fraction": rng.uniform(0.2, 0.8), "full_year": year + 2, "components": ["food", "paper"]},
        "growth": {"growth_per_yr": rng.uniform(-0.05, 0.05)},
        "close": {},
        "upgrade": {},
    }
    places = [{}, {"site_type": "managed"}, {"site_type": "unknown"}]
    if "regions" in features:
        places.append({"region": REGIONS[0]})
    return {"kind": kind, "from_year": year, "where": rng.choice(places)} | kinds[kind]


def random_inventory(seed, features=None):
    """With no features named, each is present in about two inventories of three."""
    rng = Random(seed)
    if features is None:
        features = {name for name in FEATURES if rng.random() < (0.3 if name in RARE else 0.7)}
    others = [name for name in MCF if name != "managed"]
    site_types = ["managed", *rng.sample(others, 2)] if "site_types" in features else []
    recovery = "recovery" in features and ("typed" if "typed_recovery" in features else "untyped")
    rows = series_rows(
        rng, 1e6, site_types, typed_rows="typed_rows" in features, factors="factors" in features, recovery=recovery
    )
    if "streams" in features:
        for stream in rng.sample(["sludge", "industrial"], rng.randint(1, 2)):
            rows += series_rows(rng, 1.5e5, rng.choice([[], site_types]), stream=stream)
    if "regions" in features:
        for region in REGIONS[: rng.randint(1, 2)]:
            own = {name: f"regional_{name}" in features and rng.random() < 0.7 for name in ("factors", "recovery")}
            own["recovery"] &= recovery != "typed"  # The manual does not say how the two combine.
            rows += series_rows(rng, 2e5, rng.choice([[], site_types]), region=region, **own)
    inventory = inventory_of(rows)
    for number in range(rng.randint(1, 4) if "sites" in features else 0):
        site, records, readings = site_rows(rng, f"s{number}", features, site_types)
        inventory["sites"].append(site)
        inventory["waste"] += records
        inventory["gas"] += readings
    if "measures" in features:
        inventory["scenarios"] = {
            "policy": {"measures": [measure(rng, kind, features) for kind in rng.sample(MEASURES, 2)]}
        }
    return inventory


def descriptions(seed):
    """The same waste, factors and recovery in several ways: the rows of the series and the sites, by a country each."""
    rng = Random(seed)
    site_types = ["managed", *rng.sample(["semi_aerobic", "unmanaged_deep", "unmanaged_shallow"], 2)]
    shares = dict(zip(site_types, (0.5, 0.3, 0.2), strict=True))
    tonnes = {year: rng.uniform(0.8e6, 1.2e6) for year in range(FIRST_YEAR, LAST_RECORD + 1)}
    stated = composition(rng) | mcf(rng) | oxidation(rng)
    recovery = {year: {"ch4_flared_t": rng.uniform(1e3, 2e3), "ch4_for_energy_t": 2e3} for year in (2008, LAST_RECORD)}
    by_share = {share_column(name): share for name, share in shares.items()}
    whole = [{"year": year, "waste_t": t} | by_share | stated | recovery.get(year, {}) for year, t in tonnes.items()]
    typed = [
        {"year": year, "site_type": name, "waste_t": t * share} | stated
        for year, t in tonnes.items()
        for name, share in shares.items()
    ]
    typed += [{"year": year} | amounts for year, amounts in recovery.items()]
    parts = dict(zip(REGIONS, (0.3, 0.7), strict=True))
    regions = [
        row | {"region": region} | {name: row[name] * part for name in row if name.endswith("_t")}
        for row in whole
        for region, part in parts.items()
    ]
    one_region = [{"region": REGIONS[0], "year": year, "waste_t": t / 4} for year, t in tonnes.items()]
    sites = []
    for number, name in enumerate(site_types):
        site = {"site_id": f"s{number}", "site_type": name, "open_year": FIRST_YEAR + number, "close_year": 2018}
        sites.append(site | {"annual_waste_t": rng.uniform(2e4, 1e5), "annual_waste_year": 2010})
    own = [site | mcf(rng) | oxidation(rng) for site in sites]
    return {
        "ITA": (whole, []),
        "ESP": (regions, []),
        "PRT": (whole + one_region, []),
        "AUT": ([*whole, *(row | {"waste_t": 6e5} for row in one_region[4:6])], []),
        "GRC": (typed, []),
        "FRA": (whole, sites),
        "DEU": (whole, own),
        "BEL": (typed, [{name: site[name] for name in site if name != "site_type"} for site in sites]),
        "NLD": (whole, [sites[0] | {"collection_start_year": 2008}]),
    }


def in_one_run(described):
    """One inventory of all the countries."""
    rows = [row | {"country": country} for country, (series, _) in described.items() for row in series]
    sites = [
        site | {"country": country, "site_id": f"{country}-{site['site_id']}"}
        for country, (_, listed) in described.items()
        for site in listed
    ]
    return inventory_of(rows, sites)
