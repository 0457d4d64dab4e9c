"""The climate grid, what is filled in where a site says little, and Mexico's regions."""

import itertools
import math
import runpy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import ROOT, parameter, series

import lfgpipe
from lfgpipe.core.columns import ZONES
from lfgpipe.core.parameter_tables import bundled_rows, countries
from lfgpipe.core.paths import DATA
from lfgpipe.inputs.checks.plausibility import near_boxes
from lfgpipe.sites import climate

BUILD = runpy.run_path(str(ROOT / "scripts" / "build_climate_grid.py"))
MONTH_DAYS = (31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
# ERA5's monthly mean °C at three nodes, read from the file that the grid is built from.
NODES = {
    (42.0, -88.0): (-4.0, -2.5, 3.7, 9.5, 15.5, 21.3, 23.6, 22.6, 18.8, 12.0, 5.1, -1.1),
    (51.5, 0.0): (5.1, 5.5, 7.1, 9.6, 12.9, 16.1, 17.9, 17.6, 15.1, 12.0, 8.1, 5.9),
    (38.5, 27.25): (7.1, 8.2, 10.9, 14.8, 19.6, 24.6, 27.8, 27.6, 23.0, 17.6, 12.7, 8.5),
}


def project(*sites, models="landgem", **config):
    rows = [{"site_id": f"s{i}", "annual_waste_t": 1000 + i} | site for i, site in enumerate(sites)]
    return lfgpipe.project(pd.DataFrame(rows), models=models, **config)


def warned(result):
    return set(result.problems.query("severity == 'warning'")["code"])


def at(variable, latitude, longitude, file=climate.GRID):
    return climate.from_grid(variable, np.array([latitude]), np.array([longitude]), file)[0]


def thornthwaite(monthly_c, latitude=0):
    """Yearly mm by Thornthwaite (1948), a month at a time, with Cooper's formula for the sun's declination."""
    heat = sum((c / 5) ** 1.514 for c in monthly_c if c > 0)
    exponent = 0.000000675 * heat**3 - 0.0000771 * heat**2 + 0.01792 * heat + 0.49239
    total_cm = 0
    for month, (c, days) in enumerate(zip(monthly_c, MONTH_DAYS, strict=True)):
        day = sum(MONTH_DAYS[:month]) + days / 2
        declination = math.radians(23.45 * math.sin(2 * math.pi * (284 + day) / 365))
        hours = 2 / 15 * math.degrees(math.acos(-math.tan(math.radians(latitude)) * math.tan(declination)))
        if c >= 26.5:
            total_cm += (-41.585 + 3.224 * c - 0.043 * c**2) * hours / 12 * days / 30
        elif c > 0:
            total_cm += 1.6 * (10 * c / heat) ** exponent * hours / 12 * days / 30
    return 10 * total_cm


def swinging(mean_c):
    return [mean_c + 10 * math.cos(math.pi * month / 6) for month in range(12)]


@pytest.mark.parametrize("mean_c", [5, 12, 19, 27])
def test_pet_from_temperature_is_thornthwaite_s(mean_c):
    site = project({"temperature_c": mean_c}).sites.iloc[0]
    assert site["pet_mm"] == pytest.approx(thornthwaite(swinging(mean_c)), rel=0.01)


def test_thornthwaite_s_curves_meet_at_135_mm_a_month_at_26_5_degrees():
    for other_months_c in (10, 15, 20):
        for july_c in (26.49, 26.5):
            months = np.array([july_c] + [other_months_c] * 11)
            assert climate.thornthwaite_mm(months)[0] == pytest.approx(135, rel=0.04)


@pytest.mark.parametrize(("place", "monthly_c"), NODES.items())
def test_the_grid_and_its_script_give_thornthwaite_s_pet(place, monthly_c):
    expected = thornthwaite(monthly_c, place[0])
    built = BUILD["yearly_pet_mm"](np.reshape(monthly_c, (12, 1, 1)), np.array([place[0]]))
    assert built.item() == pytest.approx(expected, rel=0.005)
    site = project({"latitude": place[0], "longitude": place[1]}).sites.iloc[0]
    assert site["pet_mm"] == pytest.approx(expected, rel=0.01)
    assert site["temperature_c"] == pytest.approx(np.mean(monthly_c), abs=0.15)


def test_interpolation_reproduces_a_bilinear_surface(tmp_path):
    def surface(y, x):
        return 7 + 3 * y - 11 * x + 2 * x * y

    nodes = surface(*np.meshgrid([10, 12, 14], [-4, -2, 0, 2], indexing="ij"))
    np.savez(tmp_path / "grid.npz", z=nodes / 0.5, z_axes=[10, -4, 2, 0.5])
    for y, x in ((10.2, -3.3), (13.7, 0.4), (12, -2), (14, 2), (10, -4)):
        assert at("z", y, x, tmp_path / "grid.npz") == pytest.approx(surface(y, x), abs=0.005)
    assert np.isnan(at("z", np.nan, 0, tmp_path / "grid.npz"))


def test_the_script_turns_era5_s_axes_to_the_grid_s():
    latitude, longitude = np.meshgrid([90, 0, -90], [0, 90, 180, 270], indexing="ij")
    assert BUILD["reorient"](latitude)[:, 0].tolist() == [-90, 0, 90]
    assert BUILD["reorient"](longitude)[0].tolist() == [180, 270, 0, 90, 180]


@pytest.mark.parametrize("variable", climate.VARIABLES)
@pytest.mark.parametrize(("latitude", "west", "east"), [(51.5, -0.001, 0.001), (-16.8, 179.999, -179.999)])
def test_the_grid_has_no_seam_at_greenwich_or_the_date_line(variable, latitude, west, east):
    assert at(variable, latitude, west) == pytest.approx(at(variable, latitude, east), rel=0.005)


def test_the_grid_has_a_usable_value_on_land_and_at_sea():
    with np.load(climate.GRID) as maps:
        assert maps["pet_mm"].min() > 0
        assert maps["precipitation_mm"].min() >= 0


def test_the_grid_agrees_with_the_normals_of_peer_et_al():
    rows = runpy.run_path(str(ROOT / "scripts" / "check_climate_grid.py"))["compare"]()
    assert_allclose(rows["grid_c"], rows["printed_c"], atol=2)
    assert_allclose(rows["grid_mm"], rows["printed_mm"], rtol=0.35)
    assert rows["rain_error"].abs().median() < 0.15


def test_philippine_coastal_cities_are_hot_and_wet_as_the_manual_says():
    manila_cebu_davao = [(14.60, 120.98), (10.32, 123.89), (7.07, 125.61)]
    sites = project(*({"latitude": y, "longitude": x} for y, x in manila_cebu_davao)).sites
    assert set(sites["climate_zone"]) == {"tropical_wet"}


def test_a_territory_without_coordinates_gets_its_own_climate():
    site = {"site_type": "managed", "open_year": 2010, "annual_waste_t": 100_000, "annual_waste_year": 2020}
    result = project(site, country="GUF", models=[{"id": "ipcc_bulk", "parameters": {"doc": 0.2}}])
    # Ten years of waste have decayed at the IPCC's k for the wet tropics, with DOCf 0.5 and half methane.
    expected_t = 100_000 * 0.2 * 0.5 * 0.5 * 16 / 12 * (1 - math.exp(-0.17 * 10))
    assert series(result)[2020] == pytest.approx(expected_t)
    assert "climate_assumed" in set(result.problems["code"])


def test_every_country_has_a_place_within_its_borders():
    places = pd.read_csv(DATA / "geo" / "country_places.csv")
    assert list(places["country"]) == sorted(countries())
    boxes = pd.read_csv(DATA / "geo" / "country_boxes.csv")
    assert set(countries()) - set(boxes["country"]) == {"ATA", "BVT", "UMI"}
    for place in places[places["country"].isin(boxes["country"])].itertuples():
        own = boxes[boxes["country"] == place.country]
        assert near_boxes(own, np.array([place.latitude]), np.array([place.longitude])).all(), place


def test_a_country_s_climate_is_that_of_where_its_people_live():
    zones = {
        "CAN": "temperate_wet",
        "CHN": "temperate_wet",
        "DZA": "temperate_dry",
        "EGY": "tropical_dry",
        "FJI": "tropical_wet",
        "KIR": "tropical_wet",
        "TUV": "tropical_wet",
    }
    sites = project(*({"country": code} for code in zones)).sites.set_index("country")
    assert sites["climate_zone"].to_dict() == zones
    assert sites.loc["CAN", "temperature_c"] > 3


def test_overseas_sites_and_outlying_islands_are_inside_their_country():
    cayenne, reunion, guam = (4.94, -52.33), (-20.88, 55.45), (13.47, 144.75)
    places = [("FRA", cayenne), ("FRA", reunion), ("GUF", (5.5, -54.03)), ("REU", (-21.34, 55.48)), ("USA", guam)]
    places += [("FRA", (48.86, 2.35)), ("MDV", (-0.6, 73.08)), ("COL", (12.58, -81.7)), ("TUV", (-8.52, 179.2))]
    result = project(*({"country": code, "latitude": y, "longitude": x} for code, (y, x) in places))
    assert not warned(result) & {"far_from_country", "sign_flipped", "coordinates_swapped"}


def test_a_lost_sign_is_found_in_a_territory():
    assert "sign_flipped" in warned(project({"country": "REU", "latitude": 20.88, "longitude": 55.45}))


def test_filled_values_never_contradict_the_zone_given():
    phoenix, bergen, manila = (33.4, -112.0), (60.4, 5.3), (14.6, 121.0)
    places = [{}, *({"latitude": y, "longitude": x} for y, x in (phoenix, bergen, manila))]
    sites = []
    for zone, place in itertools.product(ZONES, places):
        own = [{}, {"pet_mm": 300}, {"pet_mm": 1500}]
        own += [{"temperature_c": c} for c in ((21, 29) if "tropical" in zone else (0, 19))]
        rains = {"tropical_dry": (100, 999), "tropical_wet": (1000, 3000)}.get(zone, (200, 2000))
        own += [{"precipitation_mm": mm} for mm in rains]
        sites += [{"climate_zone": zone} | place | values for values in own]
    filled = project(*sites).sites.set_index("site_id")
    for i, given in enumerate(sites):
        site = filled.loc[f"s{i}"]
        assert site[list(given)].to_dict() == given
        if site["temperature_c"] > 20:
            assert site["climate_zone"] == ("tropical_wet" if site["precipitation_mm"] >= 1000 else "tropical_dry")
        else:
            wet = site["precipitation_mm"] > site["pet_mm"]
            assert site["climate_zone"] == ("temperate_wet" if wet else "temperate_dry")


def test_a_zone_at_odds_with_the_grid_or_the_site_s_values_is_reported():
    phoenix = {"latitude": 33.4, "longitude": -112.0}
    result = project(
        phoenix | {"climate_zone": "tropical_wet"},
        phoenix | {"climate_zone": "tropical_dry"},
        {"climate_zone": "tropical_wet", "temperature_c": 10},
        {"climate_zone": "temperate_wet", "precipitation_mm": 500},
    )
    assert list(result.problems.query("code == 'climate_zone_at_odds'")["site_id"]) == ["s0", "s2"]
    assert list(result.sites["precipitation_mm"][[0, 3]]) == [1000, 500]
    assert result.sites["temperature_c"][2] == 10


def test_pet_follows_the_site_s_own_temperature():
    place = (38.5, 27.25)
    site = project({"latitude": place[0], "longitude": place[1], "temperature_c": 8}).sites.iloc[0]
    scale = thornthwaite(swinging(8)) / thornthwaite(swinging(np.mean(NODES[place])))
    assert site["pet_mm"] == pytest.approx(thornthwaite(NODES[place], place[0]) * scale, rel=0.02)


@pytest.mark.parametrize(
    ("given", "zone"),
    [({}, "temperate_wet"), ({"temperature_c": 27}, "tropical_wet"), ({"precipitation_mm": 300}, "temperate_dry")],
)
def test_without_a_country_the_assumed_climate_fits_what_is_given(given, zone):
    result = project(given, models="ipcc_bulk")
    assert result.sites["climate_zone"][0] == zone
    for name in {"temperature_c", "precipitation_mm"} - set(given):
        assert zone.replace("_", " ") in parameter(result, name)["origin"]
    assert "climate_assumed" in warned(result)


def mexican_regions(*sites, **config):
    return project(*sites, country="MEX", models="mexico_v2", **config).sites


def test_a_state_that_a_name_places_is_not_moved_by_a_site_s_rain():
    regions = {"Chiapas": 1, "Yucatán": 1, "Nayarit": 2, "Jalisco": 2, "México": 3, "Tamaulipas": 4, "Durango": 5}
    for rain in (None, 300, 900, 2000):
        sites = mexican_regions(*({"region": state, "precipitation_mm": rain} for state in regions))
        assert dict(zip(sites["region"], sites["mexico_region"], strict=True)) == regions


def test_a_doubtful_state_is_moved_only_by_a_site_s_own_rain():
    oaxaca = {"region": "Oaxaca"}
    sites = mexican_regions(oaxaca | {"latitude": 18.1, "longitude": -97.7}, oaxaca | {"precipitation_mm": 700})
    assert list(sites["mexico_region"]) == [1, 3]
    assert sites["mexico_region_origin"][1] == "assumption: by the site's rain"


def test_a_region_by_rain_begins_at_its_limit():
    sites = mexican_regions(*({"precipitation_mm": mm} for mm in (1200, 1199, 850, 849, 650, 649, 450, 449)))
    assert list(sites["mexico_region"]) == [1, 2, 2, 3, 3, 4, 4, 5]


def test_only_the_states_that_the_manual_places_count_as_published():
    states = bundled_rows("mexico_states")
    published = {row["state"] for row in states if row["published"] == 1}
    assert published == {"Baja California", "Baja California Sur", "Ciudad de México", "Jalisco", "Nuevo León"}
    assert all(row["source"].startswith("assumption: ") for row in states if row["state"] not in published)


def test_a_replacement_table_of_states_decides_what_rain_may_move(tmp_path):
    (tmp_path / "states.csv").write_text("state,region,published\nChiapas,2,0\nOaxaca,2,1\nSinaloa,2,0.5\n")
    sites = [{"region": state, "precipitation_mm": 700} for state in ("Chiapas", "Oaxaca", "Sinaloa")]
    placed = mexican_regions(*sites, {"region": "Chiapas"}, tables={"mexico_states": str(tmp_path / "states.csv")})
    assert list(placed["mexico_region"]) == [3, 2, 2, 2]
