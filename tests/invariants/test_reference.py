"""Generated inventories against the reference calculation, against their own series and against each other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import reference
from support.helpers import codes, pipeline, query
from support.national_inventories import (
    FEATURES,
    FIRST_YEAR,
    HALVES,
    LAST_RECORD,
    LAST_YEAR,
    descriptions,
    in_one_run,
    inventory_of,
    level,
    project,
    random_inventory,
    site,
    site_years,
)
from support.statistics import tsv

MODELS = ("ipcc_2006", "ghgrp_hh1")
WASTE, *GAS = reference.QUANTITIES
TOLERANCE = {"rtol": 1e-9, "atol": 1e-6}


def assert_matches_reference(inventory):
    rows = site_years(project(inventory, MODELS))
    found = rows.groupby(["model", "scenario", "year"])[[WASTE, *GAS]].sum()
    for model in MODELS:
        expected = pd.DataFrame.from_dict(reference.totals(inventory, model), orient="index", columns=[WASTE, *GAS])
        expected.index = pd.MultiIndex.from_tuples(expected.index)
        assert set(found.loc[model].index) == set(expected.index)
        assert_allclose(found.loc[model].loc[expected.index, GAS], expected[GAS], **TOLERANCE, err_msg=model)
        assert_allclose(found.loc[model, "baseline"][WASTE], expected.loc["baseline", WASTE], **TOLERANCE)


@pytest.mark.parametrize("seed", range(36))
def test_every_total_matches_the_reference(seed):
    assert_matches_reference(random_inventory(seed))


@pytest.mark.parametrize("flared_t", [300, 3_000, 12_000, 20_000, 40_000])
def test_each_step_of_the_recovery_matches_the_reference(flared_t):
    """The amounts end in the first, second, third and fifth step, and above the generation."""
    sites = [
        site(1e5, collection_efficiency=0.4),
        site(1e5, "unmanaged_deep", site_id="b", collection_start_year=2005),
        site(1e5, site_id="c", oxidation_fraction=0.3),
        site(1e5, site_id="d", has_collection=False),
        site(5e4, site_id="e", collection_start_year=2018),
    ]
    rows = [*level(**HALVES), {"year": 2012, "ch4_flared_t": flared_t}]
    assert_matches_reference(inventory_of(rows, sites, strict=False))


@pytest.mark.parametrize(("seed", "extra"), [(0, "regional_factors"), (1, "regional_recovery"), (5, "large_sites")])
def test_every_model_reproduces_the_series_or_warns(seed, extra):
    features = {"site_types", "factors", "recovery", "streams", "regions", "sites", "own_factors", "systems", "meters"}
    inventory = random_inventory(seed, features | {extra})
    inventory["national_waste"][0]["oxidation_fraction"] = 0.08
    series, result = reference.Series(inventory, None), project(inventory, ["all"])
    rows = site_years(result)
    recorded = range(min(series.recovery_years()), max(series.recovery_years()) + 1)
    years = range(FIRST_YEAR + 2, LAST_RECORD + 1)
    waste = [sum(sum(series.tonnes(stream, year).values()) for stream in series.streams) for year in years]
    recovery = [sum(series.recovery(year).values()) for year in recorded]
    oxidation = np.array([series.stated("municipal", year)["oxidation_fraction"] for year in years])
    assert rows["model"].nunique() > 15
    for model, sums in rows.groupby(["model", "year"])[[WASTE, *GAS]].sum().groupby("model"):
        found = sums.loc[model]
        uncollected = (found["ch4_generated_t"] - found["ch4_recovered_t"]).loc[years]
        figures = {
            "series_below_sites": (found.loc[years, WASTE], waste),
            "recovery_below_sites": (found.loc[recorded, "ch4_recovered_t"], recovery),
            "factor_not_met": (found.loc[years, "ch4_oxidised_t"], oxidation * uncollected),
        }
        for warning, (figure, stated) in figures.items():
            assert np.allclose(figure, stated, **TOLERANCE) or warning in codes(result), (model, warning)


@pytest.mark.parametrize("seed", range(3))
def test_the_description_does_not_change_the_totals(seed):
    """After the last record, the recovery follows the gas of each site type, which a site's own MCF moves."""
    described = descriptions(seed)
    rows = site_years(project(in_one_run(described), [*MODELS, "landgem"]))
    sums = rows[rows["year"] <= LAST_RECORD].groupby(["country", "model", "year"])[[WASTE, *GAS]].sum()
    later = rows[rows["year"] > LAST_RECORD].groupby(["country", "model", "year"])[[WASTE, *GAS]].sum()
    for country in described:
        assert_allclose(sums.loc[country], sums.loc["ITA"], **TOLERANCE, err_msg=country)
        assert_allclose(later.loc[country], later.loc["ITA"], rtol=0.01 if country == "DEU" else 1e-9, err_msg=country)


@pytest.mark.parametrize("seed", range(3))
def test_statistics_combine_with_the_other_features_as_an_ordinary_series_does(seed, tmp_path):
    """The national tonnages are in Eurostat's layout, and the rest of the series is in a second file."""
    features = set(FEATURES) - {"typed_rows", "large_sites"}
    inventory = random_inventory(seed, features)
    inventory["sites"] = [each for each in inventory["sites"] if "stream" not in each]  # The statistics hold none.
    for name in ("waste", "gas"):
        inventory[name] = [
            row for row in inventory[name] if row["site_id"] in {s["site_id"] for s in inventory["sites"]}
        ]
    rows = inventory["national_waste"]
    national = [row for row in rows if "waste_t" in row and not {"region", "stream"} & set(row)]
    for row in national:
        row["waste_t"] = round(row["waste_t"], -3)
    kilotonnes = [int(row["waste_t"] / 1000) for row in national]
    (tmp_path / "0.tsv").write_text(tsv({"IT": (kilotonnes, kilotonnes)}, [row["year"] for row in national]))
    rest = pd.DataFrame(row | {"waste_t": None} if row in national else row for row in rows)
    rest.dropna(subset=rest.columns.drop("year"), how="all").to_csv(tmp_path / "1.csv", index=False)
    files = {"national_waste": [str(tmp_path / name) for name in ("0.tsv", "1.csv")]}
    found, expected = (
        project(inventory, MODELS, **each).site_years.groupby(["scenario", "model", "year"])[GAS].sum()
        for each in (files, {})
    )
    assert_allclose(found, expected, **TOLERANCE)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    inventory = in_one_run(descriptions(0)) | {"waste": None, "gas": None, "years": [FIRST_YEAR, LAST_RECORD]}
    config = {"models": MODELS[0], "report_year": LAST_RECORD, "uncertainty": {"draws": 1000}}
    tables = {name: rows for name, rows in inventory.items() if rows is not None}
    return pipeline(tmp_path_factory.mktemp("described"), **tables | config)


@pytest.mark.parametrize("seed", range(3))
def test_an_exported_table_5a_gives_back_the_waste_and_the_recovery(seed, tmp_path):
    inventory = random_inventory(seed, {"site_types", "recovery", "streams", "sites", "systems", "meters"})
    config = {"models": MODELS[0], "report_year": LAST_YEAR, "years": [FIRST_YEAR, LAST_YEAR], "exports": True}
    for each in inventory["sites"]:
        each["site_type"] = "managed"
    written = pipeline(tmp_path, **{name: rows for name, rows in inventory.items() if rows} | config)
    read_back = project(inventory_of([]), MODELS[:1], national_waste=str(written / "exports" / "crt_5a.csv"))
    found = site_years(read_back).groupby("year")[[WASTE, "ch4_recovered_t"]].sum()
    expected = [
        (waste_t, recovered_t) for waste_t, _, recovered_t, *_ in reference.totals(inventory, MODELS[0]).values()
    ]
    assert_allclose(found, expected, rtol=1e-6, atol=1e-3)


OTHER_DESCRIPTIONS = [country for country in descriptions(0) if country != "ITA"]


@pytest.mark.parametrize("country", OTHER_DESCRIPTIONS)
def test_the_description_does_not_change_the_range(simulated, country):
    statement = "SELECT p2_5, p97_5 FROM national_uncertainty WHERE country = ? AND year = 2016 ORDER BY quantity"
    whole = query(simulated, statement, "ITA")
    assert (whole["p97_5"] > 1.1 * whole["p2_5"]).all()
    assert_allclose(query(simulated, statement, country), whole, rtol=0.03)


@pytest.mark.parametrize("country", OTHER_DESCRIPTIONS)
def test_each_description_keeps_the_stated_mcf_and_use_of_the_gas(simulated, country):
    stated = descriptions(0)["ITA"][0][-1]
    statement = """
        SELECT sum(mcf * waste_t) / sum(waste_t) AS mcf, sum(ch4_flared_t) AS ch4_flared_t,
            sum(ch4_for_energy_t) AS ch4_for_energy_t
        FROM category_activity WHERE country = ? AND year = ?
    """
    found = query(simulated, statement, country, stated["year"]).iloc[0]
    assert_allclose(found, [stated[name] for name in found.index], rtol=1e-9)
