"""The gridded export."""

import re
from math import pi, radians, sin

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from support.helpers import pipeline, query, run, write
from support.licences import REQUIRED_WORDS

import lfgpipe
from lfgpipe.config.load import load, validated
from lfgpipe.config.schema import Grid
from lfgpipe.models import MODELS
from lfgpipe.outputs.grid import netcdf
from lfgpipe.outputs.grid.grid_cells import Cells
from lfgpipe.outputs.grid.points import as_points
from lfgpipe.results.reading import Results
from lfgpipe.run.workflow import wiring

LIFE = {"open_year": 2000, "annual_waste_year": 2020, "climate_zone": "tropical_dry"}
SITES = [
    {"site_id": "a", "region": "Desert", "latitude": 23.3, "longitude": 26.05, "annual_waste_t": 1e5} | LIFE,
    {"site_id": "b", "region": "Desert", "latitude": 24.55, "longitude": 27.05, "annual_waste_t": 3e5} | LIFE,
    {"site_id": "unplaced", "region": "Desert", "annual_waste_t": 2e5} | LIFE,
    {"site_id": "flipped", "region": "Desert", "latitude": 23.3, "longitude": -26.05, "annual_waste_t": 2e5} | LIFE,
]


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    config = {"country": "EGY", "models": "ipcc_2006", "years": [2018, 2022], "grid": {"years": [2019, 2020]}}
    series = [{"year": 2000, "waste_t": 5e6}]
    return pipeline(tmp_path_factory.mktemp("grid"), sites=SITES, national_waste=series, **config)


def tonnes(data):
    days = np.where(data["time"].dt.is_leap_year, 366, 365)
    return data["emi_ch4"] * data["cell_area"] * xr.DataArray(days * 86400 / 1000, dims="time")


def test_the_grid_adds_up_to_the_national_total_in_every_year(out):
    totals = query(out, "FROM national_totals WHERE year IN (2019, 2020) ORDER BY year")["ch4_emitted_t"]
    with xr.open_dataset(out / "exports" / "emissions.nc") as data:
        assert data["emi_ch4"].dims == ("time", "lat", "lon") and data["emi_ch4"].attrs["units"] == "kg m-2 s-1"
        assert list(data["time"].dt.year) == [2019, 2020]
        assert_allclose(tonnes(data).sum(["lat", "lon"]), totals, rtol=1e-6)
        assert_allclose(data["total_ch4"], totals)


def test_unlocated_emissions_go_to_regional_sites_or_towns(out):
    emitted = query(out, "FROM site_years WHERE year = 2020").set_index("site_id")["ch4_emitted_t"]
    with xr.open_dataset(out / "exports" / "emissions.nc") as data:
        cells = tonnes(data).isel(time=1)
        # The two sites with no usable place hold as much waste as the two with one. A site on an edge lies north of it.
        assert cells.sel(lat=23.35, lon=26.05) == pytest.approx(2 * emitted["a"], rel=1e-6)
        assert cells.sel(lat=24.55, lon=27.05) == pytest.approx(2 * emitted["b"], rel=1e-6)
        around_cairo = cells.sel(lat=slice(29.7, 30.4), lon=slice(30.9, 31.6)).sum()
        assert 0.25 < around_cairo / emitted["remainder:EGY:unknown"] < 0.6
        assert data["spread_ch4"][1] == pytest.approx(emitted.drop(["a", "b"]).sum())


def test_the_cells_have_the_area_of_their_part_of_the_sphere():
    globe = Cells.around(pd.DataFrame({"latitude": [-90, 90], "longitude": [-180, 180]}), 2.5)
    assert globe.shape == (72, 144) and globe.area_m2.sum() == pytest.approx(4 * pi * 6_371_007**2)
    assert globe.area_m2[36, 0] == pytest.approx(6_371_007**2 * radians(2.5) * sin(radians(2.5)))


def test_an_emission_with_no_place_at_all_is_refused():
    site = {"site_id": "lost", "country": "UNK", "region": "", "latitude": np.nan, "longitude": np.nan}
    with pytest.raises(lfgpipe.InputError, match="'lost' has neither coordinates nor a country"):
        as_points(pd.DataFrame([site | {"tonnes": 1.0, "is_located": False}]))


def test_a_grid_that_is_too_large_is_refused(out, tmp_path):
    with Results(out) as results, pytest.raises(lfgpipe.InputError, match="larger `degrees`"):
        netcdf.write_grid(results, Grid.model_construct(degrees=0.0001), tmp_path / "fine.nc")


def test_time_counts_from_the_first_year(out):
    with xr.open_dataset(out / "exports" / "emissions.nc", decode_times=False) as data:
        assert data["time"].attrs["units"] == "days since 2019-01-01 00:00:00"
        assert data["time"].dtype == float and data["time"].values.tolist() == [0, 365]
        assert data["time_bnds"].values.tolist() == [[0, 365], [365, 365 + 366]]


@pytest.mark.parametrize("band_cells", [1, 1000])
def test_the_size_of_the_bands_changes_no_value(out, tmp_path, monkeypatch, band_cells):
    monkeypatch.setattr(netcdf, "BAND_CELLS", band_cells)
    with Results(out) as results:
        netcdf.write_grid(results, results.config.grid, tmp_path / "bands.nc")
    with xr.open_dataset(tmp_path / "bands.nc") as bands, xr.open_dataset(out / "exports" / "emissions.nc") as whole:
        xr.testing.assert_identical(bands, whole)


def test_the_grid_credits_the_bundled_data(out):
    with xr.open_dataset(out / "exports" / "emissions.nc") as data:
        assert all(words in data.attrs["acknowledgement"] for words in REQUIRED_WORDS)


def test_a_rerun_gives_the_same_bytes(out, tmp_path):
    with Results(out) as results:
        netcdf.write_grid(results, results.config.grid, tmp_path / "again.nc")
    assert (tmp_path / "again.nc").read_bytes() == (out / "exports" / "emissions.nc").read_bytes()


@pytest.mark.slow
def test_a_fine_grid_over_distant_sites_stays_within_the_memory_limit(tmp_path):
    places = {"Alaska": (64.8, -147.7), "Puerto Rico": (18.4, -66.1), "Guam": (13.45, 144.75)}
    sites = [
        {"site_id": name, "country": "USA", "latitude": north, "longitude": east, "annual_waste_t": 1e5} | LIFE
        for name, (north, east) in places.items()
    ]
    run(write(tmp_path, sites=sites, models="ipcc_2019", grid={"degrees": 0.01}))
    log = (tmp_path / "out" / ".work" / "logs" / "write_grid.log").read_text()
    assert int(re.search(r"at most (\d+) MB", log)[1]) < 1800
    with xr.open_dataset(tmp_path / "out" / "exports" / "emissions.nc") as data:
        assert data["emi_ch4"].size > 150_000_000


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"grid": {"degrees": 0.7}}, "do not fit the globe"),
        ({"grid": {"years": [1900, 2000]}}, "outside `years`"),
        ({"grid": {"years": [2000, 2001]}, "keep_site_years": "none"}, "keep_site_years: headline"),
    ],
)
def test_a_faulty_setting_is_refused(config, message):
    with pytest.raises(lfgpipe.InputError, match=message):
        validated({"sites": "x"} | config, "config", MODELS)


def test_a_missing_extra_is_named_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(wiring, "find_spec", lambda name: None)
    with pytest.raises(lfgpipe.InputError, match="needs the extra `grid`"):
        wiring.Inventory(load(str(write(tmp_path, sites=SITES, grid=True)), {}, MODELS), tmp_path / "out")
