"""A country with no list: the IPCC's defaults, and all that its spreadsheet takes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import spreadsheet
from support.helpers import SITE, checked, cli, codes, from_scratch, pipeline, query, write
from support.national import FOOD, WET, national, total, waste

import lfgpipe
from lfgpipe.cli.commands.init import init_country
from lfgpipe.config.load import load
from lfgpipe.core.countries import inhabited_zones, populated_countries, population, served_population
from lfgpipe.inputs.national.default_series import default_series
from lfgpipe.models import MODELS

YEARS = np.arange(1950, 2021)


@pytest.fixture(scope="module")
def filled_in():
    """Every sheet of the spreadsheet, with other figures in each year."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "population": np.linspace(1e6, 3e6, len(YEARS)),
            "waste_per_head_t": rng.uniform(0.2, 0.4, len(YEARS)),
            "landfilled_fraction": rng.uniform(0.5, 1, len(YEARS)),
            "oxidation_fraction": np.where(YEARS < 1995, 0, 0.1),
            "ch4_flared_t": np.maximum(YEARS - 2000, 0) * 100.0,
            "ch4_for_energy_t": np.maximum(YEARS - 2010, 0) * 300.0,
        },
        pd.Index(YEARS, name="year"),
    )
    kinds = list(spreadsheet.DOC)[:5]
    composition = pd.DataFrame(rng.dirichlet([4] * 6, len(YEARS))[:, :5], rows.index, kinds)
    classes = pd.DataFrame(rng.dirichlet([2] * 8, len(YEARS)), rows.index, list(spreadsheet.MCF))
    rows = rows.join(composition.add_suffix("_fraction")).join(classes.add_suffix("_fraction"))
    sludge = pd.DataFrame({"stream": "sludge", "waste_t": rng.uniform(1e4, 5e4, len(YEARS))}, rows.index)
    industry = pd.DataFrame(
        {"stream": "industrial", "driver": YEARS - 1900.0, "waste_per_driver_t": 2000, "landfilled_fraction": 0.4},
        rows.index,
    )
    tonnes = composition.mul(rows["population"] * rows["waste_per_head_t"] * rows["landfilled_fraction"], axis=0)
    tonnes = tonnes.assign(sludge=sludge["waste_t"], industrial=industry["driver"] * 800)
    return pd.concat([rows, sludge, industry]).reset_index(), rows, tonnes, classes @ pd.Series(spreadsheet.MCF)


@pytest.fixture(scope="module")
def filled_in_run(filled_in, tmp_path_factory):
    zones = {"MAR": {"climate_zones": {"temperate_dry": 0.25, "tropical_wet": 0.75}}}
    config = {"country": "MAR", "countries": zones, "models": "ipcc_2006", "years": [1950, 2020]}
    return pipeline(tmp_path_factory.mktemp("national"), national_waste=filled_in[0], **config)


def by_spreadsheet(tonnes, mcf):
    return sum(spreadsheet.generated(tonnes * s, mcf, z) for z, s in (("temperate_dry", 0.25), ("tropical_wet", 0.75)))


def test_the_national_total_is_that_of_the_ipcc_s_spreadsheet(filled_in, filled_in_run):
    _, rows, tonnes, mcf = filled_in
    generated, recovered = by_spreadsheet(tonnes, mcf).sum(axis=1), rows["ch4_flared_t"] + rows["ch4_for_energy_t"]
    modelled = query(filled_in_run, "FROM national_totals ORDER BY year")
    assert_allclose(modelled["ch4_generated_t"], generated)
    assert_allclose(modelled["ch4_emitted_t"], (generated - recovered) * (1 - rows["oxidation_fraction"]))
    uses = query(filled_in_run, "SELECT year, sum(COLUMNS('^ch4_')) FROM category_activity GROUP BY 1 ORDER BY 1")
    assert_allclose(uses[["ch4_flared_t", "ch4_for_energy_t"]], rows[["ch4_flared_t", "ch4_for_energy_t"]])
    assert not uses["ch4_use_unknown_t"].any()
    assert query(filled_in_run, "FROM meter_comparison").empty


def test_totals_by_waste_type_stream_and_zone_match_the_ipcc_s_spreadsheet(filled_in, filled_in_run):
    *_, tonnes, mcf = filled_in
    gas = by_spreadsheet(tonnes, mcf)
    modelled = query(filled_in_run, "FROM waste_type_totals").pivot(index="year", columns="waste_type")
    assert_allclose(modelled["ch4_generated_t"][gas.columns], gas)
    assert_allclose(modelled["waste_t"][gas.columns], tonnes)
    streams = query(filled_in_run, "FROM stream_totals").pivot(index="year", columns="stream")
    assert_allclose(streams["ch4_generated_t"]["municipal"], gas.iloc[:, :5].sum(axis=1))
    assert_allclose(streams["ch4_emitted_t"].sum(axis=1), query(filled_in_run, "FROM national_totals")["ch4_emitted_t"])
    dry = query(filled_in_run, "FROM climate_totals WHERE climate_zone = 'temperate_dry' ORDER BY year")
    assert_allclose(dry["ch4_generated_t"], spreadsheet.generated(tonnes / 4, mcf, "temperate_dry").sum(axis=1))


def test_stored_carbon_matches_the_ipcc_s_spreadsheet(filled_in, filled_in_run):
    *_, tonnes, mcf = filled_in
    stored = (tonnes * pd.Series(spreadsheet.DOC) * 0.5).mul(mcf, axis=0)
    modelled = query(filled_in_run, "FROM carbon_storage ORDER BY year")
    assert_allclose(modelled["stored_carbon_t"], stored.sum(axis=1))
    assert_allclose(modelled["stored_to_date_t"], stored.sum(axis=1).cumsum())
    assert_allclose(modelled["stored_wood_products_t"], stored[["paper", "wood", "garden"]].sum(axis=1))


def test_a_country_alone_is_urban_people_times_the_ipcc_s_defaults():
    """Egypt lies in one zone. The IPCC gives 0.5 t a head, of which 69% is disposed of, and Northern Africa's waste."""
    result = lfgpipe.project(None, country="EGY", models="ipcc_2006", defaults={"food_fraction": 0.5})
    people = pd.Series(served_population("EGY", YEARS), YEARS)
    assert people[2010] == pytest.approx(87.25e6 * 0.43, rel=0.005)
    expected = spreadsheet.generated((people * 0.5 * 0.69 * 0.5).to_frame("food"), 0.6, "tropical_dry")
    assert_allclose(total(result)[YEARS], expected["food"], rtol=1e-6)
    assert set(result.waste_history["origin"]) == {"ipcc_default"}


def test_waste_per_head_applies_to_all_the_people_where_all_are_served():
    assert served_population("ITA", 2020) == population("ITA", 2020) == pytest.approx(59.5e6, rel=0.005)


def test_every_populated_country_has_defaults_and_zones_that_add_up():
    rows = default_series(populated_countries())
    assert (
        rows["country"].nunique() >= 190
        and (rows.query("year > 1989")[["population", "waste_per_head_t"]] > 0).all().all()
    )
    assert_allclose(rows["uncategorised_fraction"] + rows["unmanaged_fraction"], 1)
    for country in populated_countries():
        assert sum(float(row["people_fraction"]) for row in inhabited_zones(country).values()) == pytest.approx(1)


@pytest.mark.parametrize(("country", "zone"), [("CAN", "temperate_wet"), ("DZA", "temperate_dry")])
def test_the_climate_is_that_of_the_people_and_not_of_the_middle_of_the_country(country, zone):
    assert lfgpipe.project(None, country=country, models="ipcc_2006").sites["climate_zone"].eq(zone).all()


def test_the_tables_that_init_writes_run_as_the_defaults_do(tmp_path):
    init_country(tmp_path, "ken")
    config = load(str(tmp_path / "config.yaml"), {}, MODELS)
    edited = lfgpipe.project(
        None, **config.model_dump(include={"country", "national_waste", "countries", "years", "models"})
    )
    assert [model.id for model in config.models] == ["ipcc_2006", "ipcc_2019", "ipcc_bulk"]
    bundled = lfgpipe.project(None, country="KEN", models=[model.id for model in config.models])
    pd.testing.assert_frame_equal(edited.site_years, bundled.site_years)
    pd.testing.assert_frame_equal(edited.waste_history, bundled.waste_history)
    with pytest.raises(lfgpipe.InputError, match="overwritten"):
        init_country(tmp_path, "KEN")


def test_a_list_takes_its_waste_off_the_defaults_and_its_share_is_at_a_higher_tier(tmp_path):
    life = {"open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}
    sites = [{"site_id": "plain"} | life, {"site_id": "studied", "k_per_yr": 0.1, "l0_m3_per_t": 60} | life]
    config = write(tmp_path, sites=sites, country="KEN", models="ipcc_bulk")
    out = from_scratch(config, tmp_path / "out", national_waste="ipcc")
    tiers = query(out, "FROM tier_totals WHERE year = 2020").set_index(["kind", "tier"])
    sites = query(out, "FROM site_years WHERE year = 2020").set_index("site_id")["ch4_emitted_t"]
    assert tiers["waste_t"].sum() == pytest.approx(round(float(served_population("KEN", 2020))) * 0.11 * 0.69)
    assert tiers["ch4_emitted_t"].to_dict() == pytest.approx(
        {("remainder", 1): sites["remainder:KEN:unmanaged"], ("site", 2): sites["plain"], ("site", 3): sites["studied"]}
    )


def test_a_list_with_a_country_gets_no_defaults_unasked(tmp_path):
    (tmp_path / "sites.csv").write_text("site_id,annual_waste_t\na,5\n")
    assert load(None, {"sites": str(tmp_path / "sites.csv"), "country": "KEN"}, MODELS).national_waste is None
    assert load(None, {"country": "KEN"}, MODELS).national_waste == "ipcc"
    with pytest.raises(lfgpipe.InputError, match="no list of sites"):
        load("mexico", {}, MODELS)


def test_early_years_follow_the_population_or_the_driver():
    record = {"year": [1990, 2000], "waste_t": [1000, 2000]}
    by_people = waste(national(record))
    assert by_people[1970] == pytest.approx(1000 * served_population("MAR", 1970) / served_population("MAR", 1990))
    assert by_people[1995] == pytest.approx(1500) and by_people[2010] == pytest.approx(2000)

    driver = pd.DataFrame({"year": [1960, 1980, 1990, 1995, 2000, 2010], "driver": [10, 30, 40, 60, 40, 50]})
    result = national(pd.DataFrame(record).merge(driver, how="outer"))
    assert_allclose(waste(result)[[1960, 1970, 1995, 2010, 2020]], [250, 500, 1500 * 60 / 40, 2500, 2500])
    assert waste(result)[1950] == pytest.approx(250 * served_population("MAR", 1950) / served_population("MAR", 1960))
    origins = result.waste_history.set_index("year")["origin"]
    assert list(origins[[1989, 1990, 2001]]) == ["cast_back", "national_series", "cast_forward"]


def test_beside_a_list_the_early_years_are_filled_unless_the_config_says_no():
    site = pd.DataFrame([{"site_id": "s", "open_year": 2010, "annual_waste_t": 1, "annual_waste_year": 2020}])
    plain, filled = (national({"year": [1990], "waste_t": 1000}, site, earlier_waste=w) for w in ("none", "auto"))
    assert waste(plain).index[0] == 1990 and "short_series" in codes(plain)
    assert waste(filled).index[0] == 1950 and "short_series" not in codes(filled)


def test_a_later_file_outranks_an_earlier_one_year_by_year(tmp_path):
    by_type = {"year": [2000, 2000, 2001, 2001], "site_type": ["managed", "unmanaged"] * 2, "waste_t": [1, 3, 30, 10]}
    pd.DataFrame(by_type).to_csv(tmp_path / "old.csv", index=False)
    pd.DataFrame({"year": [2002], "waste_t": 80}).to_csv(tmp_path / "new.csv", index=False)
    files = [str(tmp_path / name) for name in ("old.csv", "new.csv")]
    tonnes = national(files).waste_history.pivot(index="year", columns="site_id", values="waste_t")
    assert_allclose(tonnes.loc[2000:2003], [[1, 3], [30, 10], [60, 20], [60, 20]])

    pd.DataFrame({"year": [2000], "site_type": "managed", "waste_t": 2}).to_csv(tmp_path / "revised.csv", index=False)
    assert waste(national([files[0], str(tmp_path / "revised.csv")]))[2000] == pytest.approx(2 + 3)

    mixed = national(["ipcc", files[1]])
    assert waste(mixed)[2002] == pytest.approx(80) and waste(mixed)[2003] > 1e6 and "series_step" in codes(mixed)


RECOVERING = pd.DataFrame({"year": [1950, 2010, 2020], "waste_t": 1e5, "ch4_flared_t": [None, 500, 1500]} | FOOD)


@pytest.mark.parametrize("recovery", ["metered", "efficiency"])
def test_the_listed_sites_recovery_is_taken_off_the_national_one(recovery):
    site = SITE | {"site_id": "s", "country": "MAR", "open_year": 1990, "annual_waste_t": 1e4}
    site |= {"annual_waste_year": 2020, "collection_start_year": 2005, "collection_efficiency": 0.5}
    result = national(RECOVERING, pd.DataFrame([site]), recovery=recovery)
    assert_allclose(total(result, "ch4_recovered_t")[[2010, 2015, 2020]], [500, 1000, 1500])
    assert result.site_years.query("site_id == 's' and year == 2015")["ch4_recovered_t"].item() > 100


def test_no_model_infers_a_remainder_s_generation_from_the_national_recovery():
    rows = national(RECOVERING, models=["ipcc_2006", "ghgrp_hh8"]).site_years
    assert_allclose(rows["ch4_generated_t"], rows["ch4_modelled_t"])
    assert_allclose(rows.query("year == 2015")["ch4_recovered_t"], [1000, 1000])


def test_recovery_above_generation_stops_the_run_or_else_emits_nothing():
    too_much = RECOVERING.assign(ch4_flared_t=[None, 500, 1e5])
    with pytest.raises(lfgpipe.InputError, match=r"row 3, column 'ch4_flared_t'.*from 2011.*generates 3,000 t"):
        national(too_much)
    result = national(too_much, strict=False, models="all")
    assert "recovery_above_generation" in codes(result)
    assert result.site_years["ch4_emitted_t"].min() >= 0
    assert result.site_years.query("year == 2020")["ch4_emitted_t"].max() < 1e-6


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"waste_t": 1, "managed_fraction": 0.7, "unmanaged_deep_fraction": 0.4}, "row 2, .*add up to 110.0%"),
        ({"waste_t": 1, "food_fraction": 0.7, "paper_fraction": 0.4}, "row 2, .*add up to 110.0%"),
        ({"waste_t": 1, "managed_fraction": 1, "site_type": "managed"}, "column 'site_type'"),
        ({"waste_t": 1, "ch4_flared_t": 5, "ch4_recovered_t": 4}, "column 'ch4_recovered_t'"),
        ({"driver": 5, "waste_per_driver_t": 2}, "column 'landfilled_fraction'"),
        ({"ch4_flared_t": 5}, "Give waste_t"),
    ],
)
def test_an_error_in_a_national_series_names_its_row(tmp_path, rows, message):
    with pytest.raises(lfgpipe.InputError, match=message):
        checked(tmp_path, national_waste=[{"year": 2000} | rows], country="MAR")


def test_shares_under_100_percent_leave_the_rest_uncategorised():
    result = national({"year": [2000], "waste_t": 100, "managed_fraction": 0.7})
    tonnes = result.waste_history.query("year == 2000").set_index("site_id")["waste_t"]
    assert tonnes.to_dict() == pytest.approx({"remainder:MAR:managed": 70, "remainder:MAR:unknown": 30})
    assert "shares_under_100" in codes(result)


@pytest.mark.parametrize(
    ("country", "message"),
    [("Kenya", "write KEN"), ("XYZ", "not a three-letter country code"), ("TUV", "no bundled population")],
)
def test_an_unknown_country_is_refused(country, message):
    with pytest.raises(lfgpipe.InputError, match=message):
        lfgpipe.project(None, country=country)


def test_a_doubtful_default_is_warned_of():
    assert "doubtful_default" in codes(lfgpipe.project(None, country="GHA", models="ipcc_2006"))
    assert "doubtful_default" not in codes(lfgpipe.project(None, country="ITA", models="ipcc_2006"))


def test_a_listed_site_takes_sludge_and_industrial_waste_beside_its_own():
    years = np.arange(2000, 2021)
    site = {"site_id": "s", "open_year": 2000, "site_type": "managed", "annual_waste_t": 1e4, "annual_waste_year": 2020}
    sites = pd.DataFrame([site | FOOD, {"site_id": "mill", "stream": "industrial", "site_type": "managed"}])
    records = pd.concat(
        [
            pd.DataFrame({"site_id": "s", "year": years[10:], "stream": "sludge", "waste_t": 3000}),
            pd.DataFrame({"site_id": "mill", "year": years, "waste_t": 500}),
        ]
    )
    result = lfgpipe.project(sites, waste=records, models="ipcc_2006", **WET)
    tonnes = pd.DataFrame({"food": 1e4, "sludge": 3000.0 * (years >= 2010), "industrial": 500.0}, years)
    expected = spreadsheet.generated(tonnes, 1, "temperate_wet")
    modelled = result.site_years.pivot(index="year", columns="site_id", values="ch4_generated_t").loc[years]
    assert_allclose(modelled["s"], expected["food"] + expected["sludge"])
    assert_allclose(modelled["mill"], expected["industrial"])
    assert "tonnage_beside_streams" in codes(result)
    assert "stream_as_municipal" in codes(lfgpipe.project(sites, waste=records, models="landgem", **WET))


@pytest.mark.parametrize(("stream", "unlisted"), [(None, 900), ("municipal", 1000)])
def test_listed_sludge_is_taken_off_a_series_only_if_that_covers_it(stream, unlisted):
    site = {"site_id": "s", "stream": "sludge", "open_year": 2000, "annual_waste_t": 100, "annual_waste_year": 2020}
    result = national({"year": [1950], "waste_t": 1000, "stream": stream}, pd.DataFrame([site]))
    assert waste(result)[2010] == pytest.approx(unlisted + 100)


@pytest.mark.slow
def test_one_command_runs_a_country_with_no_file(tmp_path):
    assert "KEN" in cli("run", "--country", "KEN", cwd=tmp_path).stdout
    out = tmp_path / "results" / "KEN"
    assert (out / "report.html").exists() and query(out, "FROM national_uncertainty")["year"].min() == 1950
    assert "up to date" in cli("run", "--country", "KEN", cwd=tmp_path).stdout
    cli("verify", out)


def test_dividing_a_series_between_site_types_of_one_factor_changes_no_range(tmp_path):
    config = WET | {"years": [2010, 2020], "models": ["ipcc_2006", "landgem"], "uncertainty": {"draws": 100}}
    outs = [
        pipeline(
            tmp_path / str(share),
            national_waste=[{"year": 2020, "waste_t": 1e5, "unmanaged_fraction": share}],
            **config,
        )
        for share in (1, 0.5)
    ]
    for table in ("national_uncertainty", "uncertainty_inputs WHERE variance_fraction > 0.01"):
        pd.testing.assert_frame_equal(*(query(out, f"FROM {table}") for out in outs))
    assert query(outs[0], "FROM model_summary ORDER BY model")["outside_domain"].tolist() == [False, True]


def test_a_population_between_two_tonnages_moves_its_own_stream_alone():
    people = {"year": [2000, 2010, 2020], "waste_t": [6e5, None, 3.2e6], "population": [6e6, 7e6, 16e6]}
    sludge = {"year": [2000, 2020], "stream": "sludge", "waste_t": [6e4, 8e4]}
    result = national(pd.concat([pd.DataFrame(people), pd.DataFrame(sludge)]))
    assert waste(result)[2010] == pytest.approx((0.1 + 0.2) / 2 * 7e6 + 7e4)
    assert waste(national(pd.DataFrame(people).dropna()))[2010] == pytest.approx(1.9e6)
