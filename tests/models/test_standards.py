"""The tables of subpart HH, the IPCC, LandGEM and the Philippines manual."""

from math import exp

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, codes, one, parameter, pipeline, query, series

import lfgpipe
from lfgpipe.core.columns import FRACTIONS
from lfgpipe.core.parameter_tables import bundled_rows, countries

OPEN = {"open_year": 1990, "annual_waste_t": 100_000, "annual_waste_year": 2020}
SYSTEM = OPEN | {"collection_start_year": 2000}
NEW_RULE = {"edition": "from_2025"}
COVERS = {"final_cover_fraction": 0.5, "intermediate_cover_fraction": 0.3, "daily_cover_fraction": 0.2}
MEXICAN_ANSWERS = {
    "compacted": "no",
    "focused_tipping": "no",
    "leachate_seeps": "no",
    "liner_fraction": 0,
    "depth_m": 3,
}


def share(result, quantity, year=2020):
    return series(result, quantity)[year] / series(result)[year]


@pytest.mark.parametrize(
    ("model", "parameters", "columns", "config", "efficiency"),
    [
        ("ghgrp_hh1", {}, {}, {}, 0.75),
        ("ghgrp_hh1", NEW_RULE, {}, {}, 0.65),
        ("ghgrp_hh1", NEW_RULE, {}, {"ipcc_collection_efficiency": 0.75}, 0.65),
        ("ghgrp_hh1", NEW_RULE, {"well_coverage_fraction": 0.5}, {}, 0.325),
        ("ghgrp_hh1", {}, COVERS, {}, 0.5 * 0.95 + 0.3 * 0.75 + 0.2 * 0.6),
        ("ghgrp_hh1", NEW_RULE, COVERS, {}, 0.5 * 0.85 + 0.3 * 0.65 + 0.2 * 0.5),
        ("ghgrp_hh1", {}, {"final_cover_fraction": 0.4}, {}, 0.4 * 0.95 + 0.6 * 0.6),
        ("ghgrp_hh1", {}, COVERS | MEXICAN_ANSWERS | {"well_coverage_fraction": 0.8}, {}, 0.82 * 0.8),
        ("ghgrp_hh1", {}, COVERS | {"collection_efficiency": 0.4}, {}, 0.4),
        ("ghgrp_hh1", {}, COVERS, {"defaults": {"collection_efficiency": 0.4}}, 0.82),
        ("landgem", {}, {"well_coverage_fraction": 0.5}, {"defaults": {"collection_efficiency": 0.4}}, 0.2),
        *((f"ipcc_{name}", {}, {}, {}, 0.2) for name in ("2006", "2019", "bulk", "mass_balance")),
        ("ipcc_2006", {}, {"country": "PHL"}, {}, 0.2),
        ("landgem", {}, {"country": "PHL"}, {}, 0.325),
        ("ipcc_2006", {}, {}, {"ipcc_collection_efficiency": 0.75}, 0.75),
        ("ipcc_2006", {}, {}, {"defaults": {"collection_efficiency": 0.6}}, 0.6),
        ("ipcc_2006", {"collection_efficiency": 0.5}, {}, {"defaults": {"collection_efficiency": 0.6}}, 0.5),
    ],
)
def test_an_unmetered_system_takes_its_model_s_default_efficiency(model, parameters, columns, config, efficiency):
    result = one(model, parameters=parameters, config=config, **SYSTEM | columns)
    assert share(result, "ch4_recovered_t") == pytest.approx(efficiency)
    assert "partial_questionnaire" not in codes(result)


def test_hh8_divides_by_the_edition_s_efficiency():
    result = one("ghgrp_hh8", gas={"year": [2020], "lfg_m3_per_h": [100]}, parameters=NEW_RULE, **SYSTEM)
    assert series(result)[2020] == pytest.approx(50 * 8760 * 0.7168e-3 / 0.65)


def test_oxidation_by_flux_follows_table_hh_4():
    uncollected_t = 0.25 * 100_000 * 0.2 / 3 * (1 - exp(-0.038 * 30))

    def area_ha(flux_g_per_m2_day):
        return uncollected_t * 1e6 / 365 / flux_g_per_m2_day / 1e4

    cases = [
        ({"area_ha": area_ha(9.9)}, 0.35),
        ({"area_ha": area_ha(10.1)}, 0.25),
        ({"area_ha": area_ha(69.9)}, 0.25),
        ({"area_ha": area_ha(70.1)}, 0.1),
        ({}, 0.1),
        ({"area_ha": area_ha(5), "final_cover_fraction": 0.3, "intermediate_cover_fraction": 0.2}, 0.1),
        ({"area_ha": area_ha(5), "final_cover_fraction": 0.3, "intermediate_cover_fraction": 0.21}, 0.35),
        ({"area_ha": area_ha(5), "bare_geomembrane": "yes"}, 0),
        ({"area_ha": area_ha(5), "oxidation_fraction": 0.05}, 0.05),
    ]
    sites = pd.DataFrame(
        [SITE | SYSTEM | {"site_id": i, "collection_efficiency": 0.75} | c for i, (c, _) in enumerate(cases)]
    )
    result = lfgpipe.project(sites, models=[{"id": "ghgrp_hh1", "parameters": {"oxidation": "flux"}}])
    rows = result.site_years.set_index(["year", "site_id"])
    oxidised = rows["ch4_oxidised_t"] / (rows["ch4_generated_t"] - rows["ch4_recovered_t"])
    assert_allclose(oxidised[2020], [expected for _, expected in cases])
    assert_allclose(oxidised[2012], [0.1] * 8 + [0.05])
    shown = result.parameters.query("site_id == '7' and parameter.str.startswith('oxidation')")
    assert dict(zip(shown["parameter"], shown["value"], strict=True)) == {
        "oxidation_fraction": 0.1,
        "oxidation_fraction [from 2013]": 0,
    }


@pytest.mark.parametrize(
    ("columns", "k"),
    [
        ({"leachate_recirculation": "yes"}, 0.057),
        ({"leachate_recirculation": "no", "bioreactor": "yes"}, 0.02),
        ({"bioreactor": "yes"}, 0.057),
        ({"leachate_recirculation": "yes", "recirculated_leachate_mm": 107}, 0.02),
        ({"recirculated_leachate_mm": 108}, 0.038),
        ({"recirculated_leachate_mm": 616}, 0.038),
        ({"recirculated_leachate_mm": 617}, 0.057),
    ],
)
def test_hh1_counts_recirculated_leachate_as_rain(columns, k):
    result = one("ghgrp_hh1", {2000: 3000}, close_year=2000, precipitation_mm=400, **columns)
    assert series(result)[2001] == pytest.approx(200 * (1 - exp(-k)))


def test_hh1_takes_the_wet_k_from_the_year_that_recirculation_begins():
    result = one("ghgrp_hh1", {2000: 3000}, close_year=2000, recirculation_year=2005)
    expected = [200 * exp(-3 * 0.038) * (1 - exp(-0.038)), 200 * exp(-4 * 0.038) * (1 - exp(-0.057))]
    assert_allclose(series(result)[[2004, 2005]], expected)


def test_a_doc_and_a_k_in_the_config_hold_for_both_periods_of_the_new_rule():
    given = {"doc": 0.1, "k_per_yr": 0.2}
    assert_allclose(*(series(one("ghgrp_hh1", parameters=given | rule, **OPEN)) for rule in ({}, NEW_RULE)))


def test_landgem_3_1_uses_the_doc_of_the_2025_rule(tmp_path):
    sites = pd.DataFrame([SITE | {"close_year": 2010, "annual_waste_t": 3000, "annual_waste_year": 2010}] * 2)
    sites = sites.assign(site_id=["old", "new"], open_year=[1991, 2009])
    out = pipeline(tmp_path, sites=sites, models=["landgem_3_1", "landgem"])
    generated = query(out, "FROM site_years WHERE site_id = 'new' AND year = 2011 AND model = 'landgem_3_1'")
    expected = 200 * exp(-0.038) * (1 - exp(-0.038)) + 170 * (1 - exp(-0.067))
    assert generated["ch4_generated_t"][0] == pytest.approx(expected)
    assert_allclose(query(out, "FROM category_activity WHERE year IN (2009, 2010)")["carbon_t"], [1200, 1020])
    ppmv = query(
        out,
        "FROM site_pollutants WHERE year = 2011 AND pollutant IN ('NMOC', 'Carbon monoxide') "
        "ORDER BY model, site_id, ppmv",
    )["ppmv"]
    assert list(ppmv) == [140, 600, 140, 600, 105, 550, 105, 600]
    assert all("LandGEM 3." in title for title in query(out, "FROM models")["title"])


def test_each_of_the_eight_site_classes_has_its_published_mcf(tmp_path):
    mcf = {"managed": 1, "Managed well - semi-aerobic": 0.5, "semi_aerobic_poor": 0.7, "active_aeration": 0.4}
    mcf |= {
        "Managed poorly - active aeration": 0.7,
        "unmanaged_deep": 0.8,
        "unmanaged shallow": 0.4,
        "uncategorised": 0.6,
    }
    sites = pd.DataFrame([SITE | OPEN] * 8).assign(site_id=range(8), site_type=list(mcf))
    out = pipeline(tmp_path, sites=sites, models="ipcc_2019", exports=True)
    generated = query(out, "FROM site_years WHERE year = 2020 ORDER BY site_id")["ch4_generated_t"]
    assert_allclose(generated / generated[0], list(mcf.values()))
    crt = pd.read_csv(out / "exports" / "crt_5a.csv").query("year == 2020").set_index("code")
    assert_allclose(crt["waste_kt"].astype(float), [800, 500, 100, 200, 200, 200, 100])
    assert_allclose(crt.loc[["5.A.1.b", "5.A.1.c"], "mcf"].astype(float), [0.6, 0.55])
    # Food and paper hold 0.06 and 0.08 t of carbon, of which 30% and 50% stay.
    assert float(crt.loc["5.A", "memo_carbon_stored_kt"]) == pytest.approx(100 * 0.058 * sum(mcf.values()))


def default_doc(model, country, **config):
    site = pd.DataFrame([{"site_id": "s", "country": country, "annual_waste_t": 1}])
    return lfgpipe.project(site, models=[model], **config)


@pytest.mark.parametrize(
    ("country", "doc_2006", "doc_2019"),
    [
        ("USA", 0.180, 0.159),
        ("MEX", 0.185, 0.135),
        ("IND", 0.146, 0.105),
        ("TUR", 0.183, 0.133),
        ("LVA", 0.206, 0.129),  # its own row of 2019 has no food, so Northern Europe's stands in
    ],
)
def test_each_edition_of_the_ipcc_takes_its_own_compositions(country, doc_2006, doc_2019):
    models = ["ipcc_2006", "ipcc_2019", {"id": "ipcc_2006", "label": "mixed", "parameters": {"composition": 2019}}]
    site = pd.DataFrame([{"site_id": "s", "country": country, "annual_waste_t": 1}])
    doc = lfgpipe.project(site, models=models).parameters.query("parameter == 'doc'")["value"]
    assert_allclose(doc, [doc_2006, doc_2019, doc_2019], atol=6e-4)


def test_the_config_s_row_for_a_country_holds_under_the_2006_edition_too(tmp_path):
    columns = [name for name in FRACTIONS if name != "cardboard_fraction"]
    (tmp_path / "rows.csv").write_text(f"area,{','.join(columns)}\nUSA,1{',0' * 8}\n")
    result = default_doc("ipcc_2006", "USA", tables={"composition": str(tmp_path / "rows.csv")})
    assert parameter(result, "doc")["value"] == 0.15


@pytest.mark.parametrize(("model", "paper", "wood"), [("ipcc_2006", 0.232, 0.062), ("ipcc_2019", 0.143, 0.081)])
def test_a_partial_composition_leaves_the_default_shares_the_room_that_there_is(model, paper, wood):
    sites = pd.DataFrame({"site_id": ["full", "roomy"], "food_fraction": [0.9, 0.1], "country": "USA"})
    result = lfgpipe.project(sites.assign(annual_waste_t=1, paper_fraction=None, wood_fraction=None), models=model)
    shares = result.parameters.pivot(index="site_id", columns="parameter", values="value")
    expected = [[0.9, 0.1 * paper / (paper + wood), 0.1 * wood / (paper + wood)], [0.1, paper, wood]]
    assert_allclose(shares[["food_fraction", "paper_fraction", "wood_fraction"]], expected)


def test_every_bundled_composition_is_plausible_or_marked_doubtful():
    carbon = {"food": 0.15, "garden": 0.2, "paper": 0.4, "wood": 0.43, "textiles": 0.24, "nappies": 0.24}
    for row in bundled_rows("composition"):
        doc = sum(row[f"{name}_fraction"] * content for name, content in carbon.items())
        degradable = sum(row[f"{name}_fraction"] for name in carbon)
        assert row["food_fraction"] > 0 and degradable <= 0.9, row["area"]
        assert (degradable >= 0.38 and 0.07 <= doc <= 0.24) or "doubtful" in row["source"], row["area"]
    everywhere = pd.DataFrame({"site_id": list(countries()), "country": list(countries()), "annual_waste_t": 1})
    used = lfgpipe.project(everywhere.query("country != 'ATA'"), models="ipcc_2006", years=(2020, 2020)).parameters
    assert used.query("parameter == 'food_fraction'")["origin"].str.startswith("2006 IPCC").all()


@pytest.mark.parametrize(("model", "doubted"), [("ipcc_2019", True), ("ipcc_2006", False), ("landgem", False)])
def test_a_doubtful_composition_is_warned_of_where_it_is_used(model, doubted):
    assert ("composition_doubtful" in codes(default_doc(model, "MLI"))) == doubted


def test_a_tonnage_can_hold_until_the_next_entry():
    rows = one(waste={2000: 100, 2003: 400}, between_records="hold").waste_history
    assert list(rows["waste_t"][:5]) == [100, 100, 100, 400, 400] and rows["origin"][1] == "held"
