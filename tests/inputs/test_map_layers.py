"""GeoJSON, GeoPackage and shapefiles, and projected coordinates."""

import gzip
import json
import math
import sqlite3
import sys
import zipfile
from contextlib import closing

import numpy as np
import pytest
from support.helpers import checked
from support.reading import read_input

from lfgpipe.config.read_options import ReadOptions
from lfgpipe.core.errors import InputError
from lfgpipe.core.problems import Problems
from lfgpipe.inputs.files import cell_grid as limits
from lfgpipe.inputs.files.formats import open_file
from lfgpipe.inputs.files.web_page import is_web_page
from lfgpipe.inputs.tables.reader import read_table

pyogrio = pytest.importorskip("pyogrio")
shapely = pytest.importorskip("shapely")

# The Ordnance Survey's worked example is 52°39'27.25"N 1°43'04.52"E on its own datum, about 130 m from WGS 84.
CAISTER = (651409.903, 313177.270)
RADIUS_M = 6378137
HORSESHOE = "POLYGON ((20 44, 23 44, 23 47, 22 47, 22 45, 21 45, 21 47, 20 47, 20 44))"


def mercator(longitude, latitude):
    """EPSG:3857 by its closed form."""
    return RADIUS_M * math.radians(longitude), RADIUS_M * math.asinh(math.tan(math.radians(latitude)))


def read(path, **reading):
    options, problems = ReadOptions(**reading), Problems()
    grids = open_file(path, path.name, options, "read.sites")
    return read_table(grids, "sites", path.name, options, problems).tables["sites"], problems.frame()


def places(sites):
    return sites[["longitude", "latitude"]].to_numpy().ravel().tolist()


def layer(path, shapes=("POINT (20.5 44.1)",), crs="EPSG:4326", fields=None, **options):
    fields = {"site_id": [f"s{i}" for i in range(len(shapes))]} | (fields or {})
    columns = [np.array(cells, dtype=object if isinstance(cells[0], str) else None) for cells in fields.values()]
    geometry = shapely.to_wkb(shapely.from_wkt(list(shapes)))
    kind = shapely.from_wkt(shapes[0]).geom_type
    pyogrio.raw.write(path, geometry, columns, list(fields), geometry_type=kind, crs=crs, **options)
    return path


def geojson(folder, *geometries, properties=None, **members):
    features = [
        {"type": "Feature", "id": f"s{i}", "properties": properties, "geometry": geometry}
        for i, geometry in enumerate(geometries)
    ]
    (folder / "a.json").write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return folder / "a.json"


def point(x, y):
    return {"type": "Point", "coordinates": [x, y]}


def zipped(folder, pattern):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for path in folder.glob(pattern):
            archive.write(path, f"data/{path.name}")
    return folder / "all.zip"


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_points_come_in_degrees_from_the_files_own_system(tmp_path, ending):
    shapes = ["POINT ({} {})".format(*mercator(20.5, 44.1)), None, "POINT ({} {})".format(*mercator(-70.25, -33.5))]
    path = layer(tmp_path / f"a.{ending}", shapes, "EPSG:3857", {"depth_m": [1.234, np.nan, 20]})
    for file in (path, zipped(tmp_path, "a.*")):
        sites, _ = read(file)
        assert sites["row"].tolist() == [1, 2, 3]
        assert places(sites) == pytest.approx([20.5, 44.1, np.nan, np.nan, -70.25, -33.5], nan_ok=True)
        assert sites["depth_m"].tolist() == pytest.approx([1.234, np.nan, 20], nan_ok=True)


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
def test_an_outline_gives_a_point_inside_it(tmp_path, ending):
    outline = shapely.from_wkt(HORSESHOE)
    assert not outline.contains(outline.centroid)
    assert outline.contains(shapely.Point(places(read(layer(tmp_path / f"a.{ending}", [HORSESHOE]))[0])))


def test_the_geometry_outranks_fields_of_the_same_name(tmp_path):
    path = geojson(tmp_path, point(20, 44), None, properties={"Latitude": 1, "Longitude": "2.5"})
    assert places(read(path)[0]) == [20, 44, 2.5, 1]


def test_crs_in_the_config_is_that_of_the_coordinates_that_are_read(tmp_path):
    x, y = mercator(20.5, 44.1)
    path = layer(
        tmp_path / "a.shp", [f"POINT ({x} {y})"], "EPSG:27700", dict(zip("EN", zip(mercator(3, 4)), strict=True))
    )
    with pytest.raises(InputError, match=r"row 1: the geometry lies far outside .*British.* set `read.sites.crs`"):
        read(path)
    sites, problems = read(path, crs=3857)
    assert places(sites) == pytest.approx([20.5, 44.1])
    assert "crs_overruled" in set(problems["code"])
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="look like projected coordinates"):
        read(path)
    assert places(read(path, crs=3857, columns={"latitude": "N", "longitude": "E"})[0]) == pytest.approx([3, 4])


def test_layers_are_like_sheets(tmp_path):
    path = layer(tmp_path / "a.gpkg", layer="dumps")
    layer(path, ["POINT (19 45)"], layer="landfills")
    with pytest.raises(InputError, match="dumps, landfills could each be the sites"):
        read(path)
    assert places(read(path, sheet="Landfills")[0]) == [19, 45]


def test_a_zip_with_a_table_gives_its_layer_only_if_asked(tmp_path):
    layer(tmp_path / "a.shp")
    (tmp_path / "a.txt").write_text("Licence\nUse freely, with credit.\n")
    assert read(zipped(tmp_path, "a.*"))[0]["site_id"].tolist() == ["s0"]
    (tmp_path / "a.csv").write_text("site_id,name\ntable,x\n")
    assert read(zipped(tmp_path, "a.*"))[0]["site_id"].tolist() == ["table"]
    assert read(zipped(tmp_path, "a.*"), sheet="a.shp")[0]["site_id"].tolist() == ["s0"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("青山填埋场", "GBK"), ("Тимохово", "CP1251"), ("São João", "CP1252"), ("Винча", "UTF-8")]
)
def test_a_dbf_is_read_with_or_without_its_cpg(tmp_path, name, encoding):
    path = layer(tmp_path / "a.shp", fields={"name": [name]}, encoding=encoding)
    sites, problems = read(path)
    assert (sites["name"][0], len(problems)) == (name, 0)
    path.with_suffix(".cpg").unlink()
    sites, problems = read(path)
    assert (sites["name"][0], problems["code"].tolist()) == (name, [] if encoding == "UTF-8" else ["encoding_guessed"])


def test_a_truncated_field_name_is_restored_only_if_unambiguous(tmp_path):
    fields = {"CLIMATE_ZO": ["tropical_dry"], "annual_was": [5.0], "annual_w_1": [2020], "precipitat": [30.0]}
    path = layer(tmp_path / "a.shp", fields=fields)
    sites, problems = read(path)
    assert sites["climate_zone"][0] == "tropical_dry"
    assert not {"annual_waste_t", "precipitation_mm"} & set(sites)
    assert "'annual_w_1' may be annual_waste_t or annual_waste_year" in " ".join(problems["message"])
    assert read(path, columns={"annual_waste_t": "annual_was"})[0]["annual_waste_t"][0] == 5


def test_an_incomplete_shapefile_is_refused(tmp_path):
    path = layer(tmp_path / "a.shp")
    layer(tmp_path / "b.shp", ["POINT (1 2)"] * 2)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"needs its \.dbf beside it"):
        read(path)
    (tmp_path / "b.dbf").rename(tmp_path / "a.DBF")
    with pytest.raises(InputError, match=r"1 shapes, but its \.dbf has 2 rows"):
        read(path)
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="shorter than its header says"):
        read(path)


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp"])
@pytest.mark.parametrize(("limit", "what"), [("MAX_COLUMNS", "columns"), ("MAX_SHEET_CELLS", "cells")])
def test_size_limits_apply_to_map_layers(tmp_path, monkeypatch, ending, limit, what):
    path = layer(tmp_path / f"a.{ending}", fields={"a": [1], "b": [2]})
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        read(path)


def test_sidecars_count_towards_the_limit_on_bytes(tmp_path, monkeypatch):
    path = layer(tmp_path / "a.shp")
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="bytes"):
        read(path)


def test_a_layer_cannot_make_the_reader_open_another_file(tmp_path):
    other = layer(tmp_path / "other.gpkg")
    source = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    (tmp_path / "a.gpkg").write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
    with pytest.raises(InputError, match="column 'site_id': missing"):
        read(tmp_path / "a.gpkg")
    with pytest.raises(InputError, match="no link is followed"):
        read(geojson(tmp_path, point(1, 2), crs={"type": "link", "properties": {"href": str(other)}}))
    path = layer(tmp_path / "a.shp")
    path.with_suffix(".prj").write_text(f'GEOGCS["x",EXTENSION["PROJ4","+proj=longlat +nadgrids={other}"]]')
    with pytest.raises(InputError, match="refers to another file"):
        read(path)


def test_a_geopackage_is_read_by_its_stored_rows_alone(tmp_path):
    path = layer(tmp_path / "a.gpkg", ["POINT (1 2)"] * 3)
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE VIEW twin AS SELECT * FROM a; UPDATE gpkg_ogr_contents SET feature_count = 1;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('twin', 'attributes');"
        )
    sites, problems = read(path)
    assert len(sites) == 3
    assert "the views twin" in problems.set_index("code").loc["sheet_not_read", "message"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'[{"site_id": 1}]', "JSON, but not a FeatureCollection"),
        (b'{"features": [{"attributes": {}}]}', "JSON, but not a FeatureCollection"),
        (b'{"type": "FeatureCollection",\n"features": [', "line 2, character 14: not valid JSON"),
        (b'{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1]}}', "row 1, column 'geometry'"),
        (b'{"type": "Feature", "geometry": {"type": "Blob"}}', "row 1, column 'geometry'"),
        (b'// made by hand\n{"type": "Feature"}', "line 1, character 1: not valid JSON"),
        (b"[" * 100_000, "too deep"),
        (b"SQLite format 3\0" + b"x" * 200, "cannot be opened"),
    ],
    ids=range(8),
)
def test_content_that_is_not_a_layer_gets_a_message(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a")


def test_without_the_extra_only_points_in_geojson_are_read(tmp_path, monkeypatch):
    package = layer(tmp_path / "a.gpkg")
    for name in ("pyogrio", "pyproj", "shapely"):
        monkeypatch.setitem(sys.modules, name, None)
    plain = geojson(tmp_path, point(20, 44), properties={"note": "<table></table>"})
    assert not is_web_page(plain)
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_text().encode("utf-16")))
    assert places(read(tmp_path / "a.gz")[0]) == [20, 44]
    for path, reading in ((package, {}), (plain, {"crs": 27700})):
        with pytest.raises(InputError, match=r"pip install pyogrio pyproj shapely"):
            read(path, **reading)


def grid_sites(*points, problems=None, titles="longitude,latitude", **reading):
    text = f"site_id,{titles}\n" + "".join(f"s{i},{x},{y}\n" for i, (x, y) in enumerate(points))
    return read_input(text, problems=problems, **reading).tables["sites"]


def test_a_national_grid_is_converted(tmp_path):
    text = "site_id,Easting,Northing,annual_waste_t,annual_waste_year\nCaister,{},{},8000,2019\n".format(*CAISTER)
    reading = {"crs": "EPSG:27700", "columns": {"latitude": "Northing", "longitude": "Easting"}}
    sites = checked(tmp_path, country="GBR", sites=text, read={"sites": reading})[0]["sites"]
    assert places(sites) == pytest.approx([1 + 43 / 60 + 4.52 / 3600, 52 + 39 / 60 + 27.25 / 3600], abs=0.003)
    # A UTM zone's central meridian is 500 km east, and in the south its equator is 10,000 km north.
    assert places(grid_sites((500_000, 10_000_000), crs="EPSG:32718")) == pytest.approx([-75, 0], abs=1e-7)


@pytest.mark.parametrize(
    ("place", "reading", "message"),
    [
        (CAISTER, {}, r"look like projected coordinates, not degrees \(313177.27 and 651409.903 in row 2.*sites.crs"),
        (CAISTER, {"crs": "EPSG:99999"}, "not a known coordinate system"),
        (CAISTER, {"crs": "EPSG:5701"}, "does not place points on a map"),
        ((1.7, 52.6), {"crs": 27700}, "look like degrees"),
        ((8_660_000, 280_000), {"crs": 32718}, "axes look swapped"),
        ((8_660_000, 9_280_000), {"crs": 27700}, "most points lie far outside"),
        (CAISTER, {"crs": 27700, "titles": "longitude,Easting", "columns": {"latitude": "Easting"}}, "look swapped"),
        (CAISTER, {"crs": 27700, "titles": "longitude,other"}, "needs both coordinates"),
    ],
)
def test_a_fault_of_all_rows_is_one_message(place, reading, message):
    with pytest.raises(InputError, match=message) as fault:
        grid_sites(place, place, place, **reading)
    assert len(fault.value.messages) == 1


def test_a_stray_point_is_a_fault_of_its_row():
    problems = Problems()
    strays = [(6_514_099, 313_177), (1.7, 52.6), (1_000_000, 313_177), (0, 0)]
    sites = grid_sites(*[CAISTER] * 4, *strays, problems=problems, crs=27700)
    assert sites["latitude"].notna().tolist() == [True] * 4 + [False, False, True, False]
    assert sorted(problems.frame()[["row", "severity", "code"]].to_numpy().tolist()) == [
        [6, "error", "out_of_range"],
        [7, "error", "out_of_range"],
        [8, "warning", "outside_crs_area"],
        [9, "warning", "half_coordinates"],
    ]


def test_crs_takes_only_a_code():
    with pytest.raises(ValueError, match="not the code of a coordinate system"):
        ReadOptions(crs="+init=other.txt:1")
