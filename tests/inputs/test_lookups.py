"""Values looked up in a second table, and the files that belong to an input."""

import json

import numpy as np
import pandas as pd
import pytest
from support.helpers import SITE, checked, from_scratch, query, write

import lfgpipe
from lfgpipe.config.load import load, validated
from lfgpipe.core.errors import InputError
from lfgpipe.core.paths import sha256
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.run_record import recorded_config
from lfgpipe.run.settings import Resolved
from lfgpipe.run.workflow.wiring import Inventory

SITES = "site_id,code,annual_waste_t,annual_waste_year\na,1,1000,2020\nb,2.0,2000,2020\nc,NULL,3000,2020\n"
COUNTRIES = "Countries of the world\n\nID,name,iso\n1,Peru,PER\n2,Serbia,SRB\n"


def reading(column="country", file="second.csv", value="iso", **options):
    lookup = {"file": file, "key": "id", "value": value} | options
    return {"sites": {"columns": {column: {"column": "code", "lookup": lookup}}}}


def looked_up(folder, second, sites=SITES, read=None, **config):
    (folder / "second.csv").write_text(second, encoding="utf-8")
    return checked(folder, sites=sites, country="MEX", read=read or reading(), **config)


def test_keys_become_values(tmp_path):
    tables, _ = looked_up(tmp_path, COUNTRIES)
    assert tables["sites"].set_index("site_id")["country"].to_dict() == {"a": "PER", "b": "SRB", "c": "MEX"}


def test_each_file_keeps_its_own_decimal_mark(tmp_path):
    sites = "site_id,code,annual_waste_t,annual_waste_year\na,1,1000.125,2020\nb,2,2.125,2020\n"
    read = reading("waste_in_place_t", value="kt")
    read["sites"]["columns"]["waste_in_place_t"]["unit"] = "kt"
    table = looked_up(tmp_path, "id;kt\n1;1.250\n2;7,5\n", sites, read)[0]["sites"].set_index("site_id")
    assert table["waste_in_place_t"].to_dict() == {"a": 1_250_000, "b": 7500}
    assert table.loc["b", "annual_waste_t"] == 2.125
    with pytest.raises(InputError, match=r"second.csv, row 2, column 'kt': '1.250' could .*lookup.decimal"):
        looked_up(tmp_path, "id;kt\n1;1.250\n2;7\n", sites, read)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("id,iso\n1,PER\n", r"sites.csv, row 3, column 'code'.*'2.0' is not in the column 'id' of second.csv"),
        (
            "id,iso\n1,PER\n2,SRB\n1,BRA\n",
            "second.csv, row 4, column 'id': The key '1' appears in rows 2, 4, with diff",
        ),
        ("id,iso\n1,PER\n2,Atlantis\n", r"row 3, column 'code'.*'Atlantis' \(looked up in second.csv, column 'iso'"),
        ("id,iso3\n1,PER\n", r"second.csv, column 'iso': not in the file.*lookup.value.*'iso3'"),
        ("id,name,iso\n1,Peru,PER\n2,Korea, South,KOR\n", "second.csv, row 3: more fields"),
        ("", "The file is empty"),
    ],
)
def test_faults_name_file_row_and_column(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        looked_up(tmp_path, second)


def test_a_repeat_that_changes_nothing_is_only_reported(tmp_path):
    _, problems = looked_up(tmp_path, COUNTRIES + "1,Perú,PER\n9,A,BRA\n9,B,ARG\n")
    repeats = problems[problems["code"] == "repeated_key"]
    assert repeats[["severity", "row"]].to_numpy().tolist() == [["info", 6], ["warning", 8]]


def test_the_api_looks_up_in_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, tonnes in (("old", 5), ("new", 1.125)):
            pd.DataFrame({"id": [7], "t": [tonnes]}).to_excel(book, sheet_name=sheet, index=False)
    sites = pd.DataFrame([SITE | {"site_id": "a", "code": 7, "annual_waste_year": 2020}])
    with pytest.raises(InputError, match="old, new could each be"):
        lfgpipe.project(sites, read=reading("annual_waste_t", tmp_path / "book.xlsx", "t"))
    read = reading("annual_waste_t", tmp_path / "book.xlsx", "t", sheet="new")
    assert lfgpipe.project(sites, read=read, models="ipcc_2006").sites["annual_waste_t"].tolist() == [1.125]


@pytest.fixture
def config(tmp_path):
    """A shapefile of sites, whose countries are in a second table."""
    pyogrio, shapely = pytest.importorskip("pyogrio"), pytest.importorskip("shapely")
    fields = {"site_id": np.array(["a"], dtype=object), "code": np.array([2]), "tonnes": np.array([500.0])}
    shapes = shapely.to_wkb([shapely.Point(20.5, 44.1)])
    pyogrio.raw.write(tmp_path / "a.shp", shapes, [*fields.values()], [*fields], geometry_type="Point", crs="EPSG:4326")
    (tmp_path / "second.csv").write_text(COUNTRIES)
    read = reading()
    read["sites"]["columns"] |= {"annual_waste_t": "tonnes", "annual_waste_year": {"value": 2020}}
    return write(tmp_path, sites=tmp_path / "a.shp", read=read, models="ipcc_2006", years=[2015, 2025], exports=True)


@pytest.mark.parametrize("name", ["a.dbf", "a.prj", "second.csv"])
def test_a_change_in_any_file_of_an_input_reads_it_again(config, name):
    def what_names_the_sites():
        inventory = Inventory(load(str(config), {}, MODELS), config.parent / "out")
        return inventory.intermediate("sites", inventory.input_contents, inventory.preparation)

    before = what_names_the_sites()
    assert what_names_the_sites() == before
    with (config.parent / name).open("ab") as file:
        file.write(b"\n")
    assert what_names_the_sites() != before


def test_a_result_keeps_every_file_and_its_map_reads_back(config, tmp_path):
    out = from_scratch(config, tmp_path / "out")
    assert query(out, "SELECT country, latitude FROM sites").to_numpy().tolist() == [["SRB", 44.1]]
    record = json.loads((out / "run.json").read_text())
    originals = [*tmp_path.glob("a.*"), tmp_path / "second.csv"]
    kept = {entry["file"].rpartition("/")[2]: entry["sha256"] for entry in record["inputs"].values()}
    assert kept == {path.name: sha256(path) for path in originals}

    for path in originals:
        path.unlink()
    again = validated(recorded_config(record, out), "the record", MODELS)
    assert read_and_assign(Resolved.of(again))[1].tables["sites"]["country"].tolist() == ["SRB"]
    waste = "site_id,year,waste_t\na,2020,500\n"
    sites = checked(tmp_path / "back", sites=out / "exports" / "sites.geojson", waste=waste)[0]["sites"]
    assert sites[["site_id", "country", "longitude", "latitude"]].to_numpy().tolist() == [["a", "SRB", 20.5, 44.1]]


def test_a_site_whose_country_is_not_found_never_takes_that_of_the_config(tmp_path):
    tables, problems = looked_up(tmp_path, "id,iso\n1,PER\n", strict=False)
    assert problems.query("code == 'key_not_found'")[["severity", "site_id"]].values.tolist() == [["error", "b"]]
    assert "b" not in tables["sites"].query("included")["site_id"].tolist()
