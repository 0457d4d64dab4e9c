"""A series that has totals in some years, and rows by site type, stream or region in others."""

from collections import Counter
from itertools import product
from random import Random

import pandas as pd
import pytest
from support.helpers import codes, pipeline, query
from support.national_inventories import DEFAULTS, inventory_of, project, site, site_years, total

YEARS = range(2000, 2017)
PARTS = {
    "site_type": ("managed", "semi_aerobic", "unmanaged_deep"),
    "stream": ("municipal", "sludge", "industrial"),
    "region": ("North", "South"),
}
AMOUNTS = ("waste_t", "ch4_flared_t", "ch4_for_energy_t")
COMPARED = ["waste_t", "ch4_recovered_t", "ch4_emitted_t"]
SHARES = {"managed_fraction": 0.6, "unmanaged_fraction": 0.4}


def run(rows, sites=()):
    return project(inventory_of(rows, sites), ["ipcc_2006"])


def in_full(rng, dimensions):
    """A row for each year and part. Each part has a constant share of the waste, and another of the recovery."""
    keys = [dict(zip(dimensions, names, strict=True)) for names in product(*(PARTS[each] for each in dimensions))]
    weights = {name: rng.uniform(1, 3) for names in PARTS.values() for name in names}
    shares = [pd.Series([weights[name] for name in key.values()]).prod() for key in keys]
    recovering = [share * (key.get("site_type") != "unmanaged_deep") for share, key in zip(shares, keys, strict=True)]
    rows, growth = [], rng.uniform(0.98, 1.02)
    for year in YEARS:
        waste_t, recovered_t = 1e6 * growth ** (year - 2000), (year > 2002) * 1000 * growth ** (year - 2000)
        for key, share, of_recovery in zip(keys, shares, recovering, strict=True):
            flared_t = recovered_t * of_recovery / sum(recovering)
            amounts = waste_t * share / sum(shares), flared_t, flared_t / 2
            rows.append(key | {"year": year} | dict(zip(AMOUNTS, amounts, strict=True)))
    return pd.DataFrame(rows)


def with_totals(rng, rows, dimensions):
    """Random spans of years lose one dimension each. The years 2008 and 2009 keep all."""
    for first, last in ((2000, 2003), (2004, 2007), (2010, 2012), (2013, 2016)):
        is_inside = rows["year"].between(rng.choice([first, first + 1]), rng.choice([last - 1, last]))
        kept = ["year", *rng.sample(dimensions, len(dimensions) - 1)]
        rows = pd.concat([rows[~is_inside], rows[is_inside].groupby(kept, as_index=False)[list(AMOUNTS)].sum()])
    return rows


def by_country(rows, country):
    return rows.assign(country=country).to_dict("records")


@pytest.mark.parametrize("dimensions", [*([name] for name in PARTS), ["site_type", "stream"], list(PARTS)], ids=str)
def test_totals_in_place_of_constant_shares_change_nothing(dimensions):
    rows, countries = [], (("ITA", "ESP"), ("FRA", "DEU"), ("GRC", "PRT"))
    for seed, (one, other) in enumerate(countries[: 4 - len(dimensions)]):
        rng = Random(seed)
        full = in_full(rng, dimensions)
        rows += by_country(full, one) + by_country(with_totals(rng, full, dimensions), other)
    found = site_years(run(rows)).groupby(["country", "year"])[COMPARED].sum()
    for one, other in countries[: 4 - len(dimensions)]:
        pd.testing.assert_frame_equal(found.loc[other], found.loc[one], rtol=1e-6)


def in_any_breakdown(rng):
    """Six years of uneven shares. Each has dimensions of its own, and about half of them state factors."""
    rows, years = in_full(rng, list(PARTS)), []
    for name in AMOUNTS:
        rows[name] *= [rng.uniform(0.98, 1.02) for _ in range(len(rows))]
    for year in [YEARS[0], *sorted(rng.sample(YEARS[1:], 5))]:
        kept = ["year", *(name for name in PARTS if rng.random() < 0.5)]
        of_year = rows[rows["year"] == year].groupby(kept, as_index=False)[list(AMOUNTS)].sum()
        years.append(of_year.assign(oxidation_fraction=rng.choice([rng.uniform(0, 0.1), float("nan")])))
    return pd.concat(years)


def test_every_stated_figure_is_met_in_any_mix_of_breakdowns():
    countries = ("ITA", "ESP", "FRA", "DEU", "GRC", "PRT")
    rows = pd.concat(in_any_breakdown(Random(seed)).assign(country=name) for seed, name in enumerate(countries))
    stated = rows.groupby(["country", "year"])
    found = site_years(run(rows.to_dict("records"))).groupby(["country", "year"]).sum(numeric_only=True)
    found, amounts_t = found.loc[stated.size().index], stated[list(AMOUNTS)].sum()
    assert list(found["waste_t"]) == pytest.approx(list(amounts_t["waste_t"]))
    assert list(found["ch4_recovered_t"]) == pytest.approx(list(amounts_t[list(AMOUNTS[1:])].sum(axis=1)))
    oxidised_t = stated["oxidation_fraction"].mean() * (found["ch4_generated_t"] - found["ch4_recovered_t"])
    assert list(found["ch4_oxidised_t"][oxidised_t.notna()]) == pytest.approx(list(oxidised_t.dropna()))


def test_the_quality_checks_pass_and_cover_the_years_with_totals(tmp_path):
    rows = []
    for country, name in zip(("ITA", "FRA", "ESP"), PARTS, strict=True):
        rows += by_country(with_totals(Random(1), in_full(Random(1), [name]), [name]), country)
    out = pipeline(tmp_path, national_waste=rows, models="ipcc_2006", defaults=DEFAULTS)
    checks = query(out, "FROM quality_checks WHERE starts_with(name, 'series_')")
    assert checks["passed"].all()
    of_totals = checks.query("year == 2001 and name == 'series_waste'")
    assert Counter(of_totals["country"]) == {"ITA": 1, "FRA": 1, "ESP": 1}


def table(header, *lines):
    return [dict(zip(header.split(), line, strict=False)) for line in lines]


WASTE = [{"year": year, "waste_t": 1e6} | SHARES for year in (2000, 2016)]
TOTALS = (2005, 4000), (2010, 6000)


@pytest.mark.parametrize(
    ("lines", "expected", "warning"),
    [
        ([(2015, 8000), (2012, 500, "unmanaged")], {2012: 6800, 2015: 8000}, "types_replace_totals"),
        ([(2012, 0, "unmanaged"), (2015, 8000, "managed")], {2012: 6800, 2015: 8000}, "types_replace_totals"),
        ([(2010, 5000, "managed"), (2010, 1000, "unmanaged")], {2005: 4000, 2010: 6000}, None),
        ([(2010, 500, "unmanaged")], {2005: 4000, 2010: 6500}, "series_added_up"),
        ([(2011, 6000, "managed"), (2015, 6000, "managed"), (2015, 900, "unmanaged")], {2011: 6000}, None),
    ],
    ids=["a part", "a missing part", "a total beside its parts", "the other types", "a new type"],
)
def test_recovery_by_type_beside_totals(lines, expected, warning):
    result = run(WASTE + table("year ch4_recovered_t site_type", *TOTALS, *lines))
    assert {year: total(result, "ch4_recovered_t", year) for year in expected} == pytest.approx(expected)
    assert codes(result) & {"types_replace_totals", "series_added_up"} == {warning} - {None}


def test_a_total_beside_its_parts_keeps_its_uses(tmp_path):
    parts = table("year ch4_recovered_t site_type", (2010, 5000, "managed"), (2010, 1000, "unmanaged"))
    rows = [*WASTE, {"year": 2010, "ch4_flared_t": 2000, "ch4_for_energy_t": 4000}, *parts]
    out = pipeline(tmp_path, national_waste=rows, country="ITA", models="ipcc_2006", defaults=DEFAULTS)
    found = query(out, "SELECT sum(ch4_flared_t), sum(ch4_for_energy_t) FROM category_activity WHERE year = 2010")
    assert list(found.iloc[0]) == pytest.approx([2000, 4000])
    assert query(out, "FROM quality_checks WHERE NOT passed").empty


def test_a_total_does_not_empty_a_type_s_missing_year():
    typed = [(year, tonnes, name) for year in (2000, 2009) for name, tonnes in (("managed", 6e5), ("unmanaged", 4e5))]
    result = run(table("year waste_t site_type", *typed, (2003, 6e5, "managed"), (2010, 1e6)))
    assert [total(result, "waste_t", year) for year in (2003, 2010)] == pytest.approx([1e6, 1e6])
    assert not codes(result) & {"type_left_out", "series_added_up"}


@pytest.mark.parametrize(("dimension", "names"), [("stream", PARTS["stream"][::2]), ("region", PARTS["region"])])
@pytest.mark.parametrize("parts_give_factors", [True, False])
def test_the_types_and_factors_of_a_total_hold_for_all_of_it(dimension, names, parts_give_factors):
    stated = {"mcf": 0.5, "oxidation_fraction": 0, "food_fraction": 0.3, "paper_fraction": 0.1}
    by_type = (("managed", 1e5), ("unmanaged", 9e5))
    totals = [{"year": year, "site_type": name, "waste_t": t} | stated for year in (2000, 2009) for name, t in by_type]
    own = {"mcf": 1, "oxidation_fraction": 0.1, "food_fraction": 0, "paper_fraction": 0.4} if parts_give_factors else {}
    later = [
        {"year": 2010, dimension: name, "site_type": "managed", "waste_t": tonnes} | own
        for name, tonnes in zip(names, (7e5, 3e5), strict=True)
    ]
    result = run(totals + later)
    assert total(result, "ch4_emitted_t", 2009) == pytest.approx(total(run(totals), "ch4_emitted_t", 2009))
    assert [total(result, "waste_t", year, site_type="managed") for year in (2009, 2010)] == pytest.approx([1e5, 1e6])
    assert total(result, "waste_t", 2010) == pytest.approx(1e6)


@pytest.mark.parametrize("covered", [1, 0.4])
def test_a_country_follows_the_regions_that_take_over(covered):
    regions = [(year, tonnes * covered, name) for year, tonnes in ((2010, 5e5), (2016, 2.5e5)) for name in "NS"]
    result = run(table("year waste_t region", (2000, 1e6), (2009, 1e6), *regions))
    assert [total(result, "waste_t", year) for year in (2009, 2010, 2016)] == pytest.approx([1e6, 1e6, 5e5])
    assert ("regions_replace_totals" in codes(result)) == (covered < 1)


def by_stream(tonnes_by_name, years):
    return [{"year": year, "stream": name, "waste_t": t} for name, t in tonnes_by_name.items() for year in years]


def falling_regions(first_t, last_t, **columns):
    lines = [(year, t / 2, name) for year, t in ((2010, first_t), (2016, last_t)) for name in "NS"]
    return [row | columns for row in table("year waste_t region", *lines)]


@pytest.mark.parametrize(
    ("regions", "expected_t"),
    [
        (falling_regions(1e6, 5e5, stream="municipal"), 7e5),
        (falling_regions(1e6, 5e5), 7e5),
        (falling_regions(4e5, 2e5, stream="municipal"), 7e5),
        (falling_regions(1.2e6, 6e5), 6e5),
    ],
    ids=["municipal", "no stream", "a part", "totals"],
)
def test_regions_take_over_each_stream_by_itself(regions, expected_t):
    municipal = [row | {"managed_fraction": 1} for row in by_stream({"municipal": 1e6}, (2000, 2009))]
    result = run(municipal + by_stream({"sludge": 2e5}, (2000, 2016)) + regions)
    assert [total(result, "waste_t", year) for year in (2009, 2010, 2016)] == pytest.approx([1.2e6, 1.2e6, expected_t])
    assert total(result, "waste_t", 2009, site_type="managed") == pytest.approx(1.2e6)


def test_regions_take_over_the_municipal_recovery_beside_that_of_sludge():
    lines = [(2000, "municipal", 1e6), (2009, "municipal", 1e6, 4000)]
    lines += [(2000, "sludge", 2e4), (2009, "sludge", 2e4, 100), (2016, "sludge", 2e4, 100)]
    regions = [row | {"ch4_flared_t": row["waste_t"] / 250} for row in falling_regions(1e6, 5e5, stream="municipal")]
    result = run(table("year stream waste_t ch4_flared_t", *lines) + regions)
    assert [total(result, "ch4_recovered_t", year) for year in (2009, 2016)] == pytest.approx([4100, 2100])


@pytest.mark.parametrize(("south_t", "warns"), [(5e5, False), (4e5, True), (1e5, False)])
def test_regional_totals_hold_the_streams_of_their_country(south_t, warns):
    types = {"municipal": "unmanaged", "industrial": "managed"}
    country = by_stream({"municipal": 1e6, "industrial": 2e5}, (2000, 2016))
    regions = [(year, t, name) for year in (2000, 2016) for name, t in (("N", 7e5), ("S", south_t))]
    result = run(
        [row | {"site_type": types[row["stream"]]} for row in country] + table("year waste_t region", *regions)
    )
    assert [total(result, "waste_t", 2010, site_type=name) for name in types.values()] == pytest.approx([1e6, 2e5])
    assert codes(result) & {"streams_replace_totals", "series_below_sites"} == (
        {"streams_replace_totals"} if warns else set()
    )


@pytest.mark.parametrize(
    ("later", "expected_t"),
    [({2016: 1.21e6}, 1.21e6), ({2000: 1.2e6, 2016: 1.21e6, 2017: 1.22e6}, 1.21e6), ({2016: 1.01e6}, 1.21e6)],
    ids=["a total", "totals for all years", "municipal waste"],
)
def test_a_later_file_s_total_replaces_all_the_streams(tmp_path, later, expected_t):
    files = [tmp_path / "first.csv", tmp_path / "later.csv"]
    pd.DataFrame(by_stream({"municipal": 1e6, "industrial": 2e5}, (2000, 2016))).to_csv(files[0], index=False)
    pd.DataFrame(table("year waste_t", *later.items())).to_csv(files[1], index=False)
    result = project(inventory_of([]), ["ipcc_2006"], national_waste=[str(each) for each in files])
    assert [total(result, "waste_t", year) for year in (2000, 2016)] == pytest.approx([1.2e6, expected_t])
    assert "streams_replace_totals" in codes(result)


@pytest.mark.parametrize(
    ("named", "others", "sites", "warns"),
    [
        ("municipal", {"industrial": 2e5}, [], True),
        ("municipal", {}, [site(1e5, stream="industrial")], True),
        ("municipal", {}, [site(1e5)], False),
        (None, {"industrial": 2e5}, [], False),
    ],
)
def test_recovery_of_one_stream_among_several_warns(named, others, sites, warns):
    rows = by_stream({named: 1e6} | others, (2000, 2016))
    rows[1]["ch4_flared_t"] = 3000
    assert ("recovery_not_by_stream" in codes(run(rows, sites))) == warns


def test_a_total_between_the_records_of_regions_is_met():
    regions = [(year, t, name) for year in (2000, 2016) for name, t in (("N", 6e5), ("S", 4e5))]
    result = run(table("year waste_t region", (2000, 1e6), (2008, 7e5), (2016, 1e6), *regions))
    assert [total(result, "waste_t", year) for year in (2004, 2008, 2016)] == pytest.approx([8.5e5, 7e5, 1e6])
    assert "series_below_sites" not in codes(result)


def test_a_stream_that_ends_before_the_regions_warns():
    country = by_stream({"municipal": 1e6, "industrial": 2e5}, (2000, 2009))
    result = run(country + falling_regions(1e6, 5e5, stream="municipal"))
    assert total(result, "waste_t", 2016) == pytest.approx(7e5)
    assert "series_continued" in codes(result)


def test_the_quality_checks_pass_where_streams_meet_regions(tmp_path):
    stated = SHARES | {"mcf": 0.7, "oxidation_fraction": 0.05}
    municipal = [row | stated for row in by_stream({"municipal": 1e6}, (2000, 2009))]
    sludge = by_stream({"sludge": 2e5}, (2000, 2016))
    totals = table("year waste_t region", *((year, 6e5, name) for year in (2000, 2009) for name in "NS"))
    regions = {
        "ITA": falling_regions(1e6, 5e5, stream="municipal", managed_fraction=1, oxidation_fraction=0.1),
        "FRA": falling_regions(1.2e6, 6e5),
        "ESP": totals,
    }
    rows = [row | {"country": name} for name, own in regions.items() for row in municipal + sludge + own]
    out = pipeline(tmp_path, national_waste=rows, models="ipcc_2006", defaults=DEFAULTS)
    assert query(out, "FROM quality_checks WHERE NOT passed").to_dict("records") == []
