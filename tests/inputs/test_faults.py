"""Bad input is refused with its file, row, column and remedy; doubtful input gets a warning."""

import gzip
import zipfile

import openpyxl
import pytest
from support.helpers import checked, cli, parquet_bytes, pipeline, write

from lfgpipe import InputError
from lfgpipe.config.load import load
from lfgpipe.inputs.files import cell_grid
from lfgpipe.models import MODELS

GOOD = "site_id,annual_waste_t\na,100\n"


def site(**columns):
    return [{"site_id": "a", "annual_waste_t": 100} | columns]


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"sites": "name,annual_waste_t\na,1\n"}, r"sites.csv, row 1, column 'site_id': missing"),
        ({"sites": "site_id,anual_waste\na,1\n"}, r"(?s)missing.*'anual_waste'.*annual_waste_t"),
        ({"sites": "site_id,annual_waste_t,Annual waste (t)\na,1,2\n"}, "appears twice, as columns 2 and 3"),
        ({"sites": ""}, "the file is empty"),
        ({"sites": "site_id,annual_waste_t\n"}, "no site is listed under"),
        ({"sites": GOOD + "b,lots\n"}, r"sites.csv, row 3, column 'annual_waste_t', site 'b': 'lots' is not a number"),
        ({"sites": GOOD + "b,inf\n"}, "'inf' is not a number"),
        ({"sites": GOOD + "b,-5\n"}, r"row 3, column 'annual_waste_t'.*'-5' is not possible"),
        ({"sites": GOOD + "a,5\n"}, r"row 3, column 'site_id'.*duplicate of row 2"),
        ({"sites": GOOD + ",5\n"}, r"row 3, column 'site_id': is empty"),
        ({"sites": GOOD + "b,1,234\nc,5\n"}, r"row 3.*more fields"),
        ({"sites": 'site_id,name,annual_waste_t\na,"x,1\nb,y,2\nc,z,3\n'}, "row 2, column 2: a quote opens"),
        ({"sites": 'site_id,annual_waste_t,name\na,1,"x\nb,2,y\n'}, "row 2, column 3: a quote opens"),
        ({"sites": site(open_year=2000, close_year=1990)}, r"column 'close_year'.*1990 is before open_year 2000"),
        ({"sites": site(open_year=95)}, "1800 to 2200"),
        ({"sites": site(open_year="before 1990")}, "not a year"),
        ({"sites": site(site_type="landfil")}, "Write managed, semi_aerobic"),
        ({"sites": site(country="NA")}, "NAM for Namibia"),
        ({"sites": site(collection_efficiency=1.2)}, r"column 'collection_efficiency', site 'a'.*0 to 1"),
        ({"sites": site(food_fraction=0.7, paper_fraction=0.4)}, r"column 'food_fraction', site 'a'.*110.0%"),
        (
            {"sites": site(final_cover_fraction=0.6, daily_cover_fraction=0.7)},
            r"column 'daily_cover_fraction', site 'a'.*130",
        ),
        ({"sites": site(country="MEX", region="Jalisko")}, r"column 'region', site 'a'.*Did you mean 'Jalisco'"),
        ({"waste": "site_id,year,waste_t\nb,2000,1\n"}, r"waste.csv, row 2.*not in the list of sites"),
        ({"waste": "site_id,year,waste_t\na,2000,1\na,2000,2\n"}, r"waste.csv, row 3.*duplicate"),
        ({"waste": "site_id,year,waste_t,cell_id\na,2000,1,x\n"}, "names no cell"),
        (
            {"sites": site(open_year=2005), "waste": "site_id,year,waste_t\na,2000,1\n"},
            "waste in 2000, but open_year is 2005",
        ),
        (
            {"sites": site(collection_start_year=2010), "gas": "site_id,year,lfg_m3_per_h\na,2000,1\n"},
            "collection_start_year",
        ),
        ({"gas": "site_id,year,lfg_m3_per_h\na,,1\n"}, r"gas.csv, row 2, column 'year'"),
        ({"national_waste": "year,population\n2000,5\n"}, "column 'waste_per_head_t'"),
        ({"modles": "all"}, r"config.yaml, line \d+, key 'modles': unknown key. Did you mean 'models'"),
        ({"models": ["landgem", "ipcc2006"]}, "Did you mean 'ipcc_2006'"),
        ({"models": ["landgem", "landgem"]}, "its own `label`"),
        ({"models": [{"id": "landgem", "parameters": {"k": 1}}]}, "'k' is not a parameter of landgem"),
        ({"models": [{"id": "landgem_caa", "parameters": {"k_per_yr": 1}}]}, "set by regulation"),
        ({"models": [{"id": "zero_order", "parameters": {"lag_yr": 30}}]}, "must be later than lag_yr"),
        ({"gwp": "AR7"}, "key 'gwp'"),
        ({"years": [2050, 1950]}, "runs backwards"),
        ({"years": [0, 100000]}, "1800"),
        ({"report_year": 1900}, "outside `years`"),
        ({"name": "../x"}, "cannot be a name"),
        ({"defaults": {"oxidation_fraction": 2}}, "oxidation_fraction cannot be 2"),
        ({"assumptions": {"year_open": 5}}, "Did you mean 'years_open'"),
        ({"assumptions": {"years_open": 0}}, "Give 1 to 200"),
        ({"read": {"sites": {"colums": {}}}}, "Did you mean 'columns'"),
        ({"read": {"sites": {"columns": {"name": "Nombre"}}}}, "column 'Nombre': not in the file"),
        ({"read": {"sites": {"columns": {"annual_waste_t": {"unit": "tons"}}}}}, "metric or short"),
        ({"read": {"sites": {"columns": {"annual_waste_t": {"unit": "m3"}}}}}, "needs a density"),
        ({"scenarios": {"s": {"measures": [{"kind": "cover", "from_year": 2030}]}}}, "needs `oxidation_fraction`"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_remedy(tmp_path, config, message):
    with pytest.raises(InputError, match=message):
        checked(tmp_path, **{"sites": GOOD} | config)


def test_a_faulty_parameter_table(tmp_path):
    (tmp_path / "mcf.csv").write_text("scheme,site_type,depth,value\nipcc,managed,deep,7\nipcc,manged,deep,1\n")
    with pytest.raises(InputError, match=r"(?s)mcf.csv, row 2, column 'value'.*row 3.*Did you mean"):
        checked(tmp_path, sites=GOOD, tables={"mcf": "mcf.csv"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sites: a\nsites: b\n", "line 2: 'sites' appears twice"),
        ("sites: [\n", "not valid YAML"),
        ("gwp: 1\nwaste: w.csv\n", r"(?s)--sites.*w.csv: no such file"),
    ],
)
def test_a_faulty_config_file(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(str(tmp_path / "c.yaml"), {}, MODELS)


def test_all_faults_come_at_once_and_the_last_results_stay(tmp_path):
    out = pipeline(tmp_path, sites=GOOD, models="landgem")
    before = parquet_bytes(out), (out / "lfg.duckdb").read_bytes()
    config = write(
        tmp_path,
        sites=GOOD + "a,x\nb,-1\n",
        waste="site_id,waste_t\na,1\n",
        gas="site_id,year,lfg_m3_per_h\nz,2000,1\n",
    )
    errors = cli("run", config, code=2).stderr
    assert all(
        part in errors
        for part in ("duplicate", "'x' is not", "'-1' is not", "waste.csv, row 1", "gas.csv, row 2", "5 faults")
    )
    assert (parquet_bytes(out), (out / "lfg.duckdb").read_bytes()) == before


def test_when_lenient_every_row_is_still_accounted_for(tmp_path):
    tables, problems = checked(tmp_path, sites=GOOD + "b,x\n,7\nc,1\nc,2\n", strict=False)
    assert list(tables["sites"]["site_id"]) == ["a"]
    errors = problems.query("severity == 'error'")
    assert set(tables["left_out"]["site_id"]) == set(errors["site_id"].dropna()) == {"b", "c"}
    assert errors[errors["site_id"].isna()][["code", "row"]].to_numpy().tolist() == [["rows_without_id", 4]]


def test_a_folder_of_other_files_is_not_overwritten(tmp_path):
    (tmp_path / "inputs").mkdir()
    (tmp_path / "inputs" / "mine.csv").touch()
    assert "would replace" in cli("run", "--out", tmp_path, code=2).stderr


def test_files_past_a_size_limit_are_refused(tmp_path, monkeypatch):
    def refused(path, limit):
        with pytest.raises(InputError, match=f"limit of .* {limit}"):
            checked(tmp_path, sites=tmp_path / path)

    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(cell_grid.MAX_FILE_BYTES + 1)
    refused("sparse.csv", "bytes")
    (tmp_path / "wide.csv").write_text("site_id" + ",x" * 1000)
    refused("wide.csv", "columns")
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = "site_id"
    book.save(tmp_path / "vast.xlsx")
    refused("vast.xlsx", "cells")
    monkeypatch.setattr(cell_grid, "MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "big.gz").write_bytes(gzip.compress(b"a" * 2000))
    refused("big.gz", "bytes unpacked")
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "a" * 2000)
    refused("big.zip", "bytes unpacked")


@pytest.mark.parametrize(
    "content",
    [b"PK\x03\x04junk", b"PAR1junk", b"\x1f\x8bjunk", b"\xd0\xcf\x11\xe0junk", b"%PDF\0\xff\xfe" + bytes(range(256))],
)
def test_a_damaged_file_is_refused(tmp_path, content):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match=r"^x: "):
        checked(tmp_path, sites=tmp_path / "x")


@pytest.mark.parametrize(
    ("sites", "code"),
    [
        (site(country="TUR", latitude=27.1, longitude=38.4), "coordinates_swapped"),
        (site(country="MEX", latitude=19.4, longitude=99.1), "sign_flipped"),
        (site(country="BRA", latitude=23.5, longitude=-46.6), "sign_flipped"),
        (site(country="MEX", latitude=0, longitude=0), "far_from_country"),
        (
            site(name="El Sur", latitude=1, longitude=1)
            + site(site_id="b", name="EL SUR", latitude=1, longitude=1, annual_waste_t=7),
            "possible_duplicate",
        ),
        (site(waste_in_place_t=2000, design_capacity_t=1000), "beyond_capacity"),
        (site(waste_in_place_t=1e6, open_year=2000, waste_in_place_year=2020), "rate_at_odds"),
        (site(annual_waste_t=5e7), "suspect_unit"),
        ([{"site_id": i, "annual_waste_t": i + 1} for i in range(5)], "suspect_unit"),
        (site(population=10), "waste_per_head"),
        (site(annual_waste_t=0), "zero_tonnage"),
        (site(k_per_yr=0.1), "override_not_used"),
        (site() + site(site_id="Total Jalisco"), "looks_like_total"),
        ([{"site_id": f"s{t}", "annual_waste_t": t} for t in (100, 200, 400, 700)], "looks_like_total"),
        (site() + site(site_id="SUM", annual_waste_t=7), "row_skipped"),
        (site(opening_year=2000), "column_not_read"),
    ],
)
def test_doubtful_input_gets_its_warning(tmp_path, sites, code):
    assert set(checked(tmp_path, sites=sites)[1].query("severity == 'warning'")["code"]) - {
        "climate_assumed",
        "composition_assumed",
    } == {code}


def test_a_plausible_site_gets_no_warning(tmp_path):
    sites = site(country="FJI", latitude=-16.8, longitude=-179.95, population=500, comment="x")
    assert checked(tmp_path, sites=sites)[1].query("severity != 'info'").empty


def test_one_stray_byte_does_not_turn_utf_8_into_a_code_page(tmp_path):
    (tmp_path / "x").write_bytes("site_id,name,annual_waste_t\na,Peñón,1\nb,x".encode() + b"\xe9,2\n")
    with pytest.raises(InputError, match="row 3: a byte that is not UTF-8"):
        checked(tmp_path, sites=tmp_path / "x")


def test_error_cells_and_uncalculated_formulas_are_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["site_id", "annual_waste_t", "depth_m"], ["a", 1, "#REF!"], ["b", 2, "=1+1"]):
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    problems = checked(tmp_path, sites=tmp_path / "x.xlsx")[1].set_index("code")
    assert "C2, C3" in problems.loc["cells_without_value", "message"]
