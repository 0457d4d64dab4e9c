"""A rerun does just the needed work, and always ends as a run from scratch would."""

import os
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import ROOT, from_scratch, parquet_bytes, pipeline, query, random_sites, run, write

SITES = random_sites(24)
CONFIG = {"sites": SITES, "models": ["ipcc_2006", "landgem"], "shards": 3, "report_year": 2022, "data_year": 2022}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("first"), **CONFIG).parent


@pytest.fixture
def folder(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "inventory")


def rerun(folder, **options):
    """The jobs that ran. The results must equal, byte for byte, those of a fresh folder on one core."""
    jobs = run(folder / "config.yaml", **options)["jobs"]
    if options:
        run(folder / "config.yaml", "--out", folder.parent / "fresh", "--cores", 1, **options)
    else:
        from_scratch(folder / "config.yaml", folder.parent / "fresh")
    assert parquet_bytes(folder / "out") == parquet_bytes(folder.parent / "fresh")
    return jobs


def test_touching_a_file_reruns_nothing(folder):
    for name in ("sites.csv", "config.yaml"):
        (folder / name).touch()
    assert rerun(folder) == {}


def test_an_edit_with_an_older_time_reruns_one_shard(folder):
    write(folder, **CONFIG | {"sites": SITES.assign(waste_in_place_t=SITES["waste_in_place_t"] + (SITES.index == 5))})
    os.utime(folder / "sites.csv", (1e9, 1e9))
    assert rerun(folder)["project_shard"] == 1


@pytest.mark.slow
def test_a_site_added_at_the_top_with_a_new_column_reruns_one_shard(folder):
    write(folder, **CONFIG | {"sites": pd.concat([SITES[:1].assign(site_id="new", depth_m=3), SITES])})
    assert rerun(folder)["project_shard"] == 1


@pytest.mark.slow
def test_reordering_the_rows_reruns_no_shard(folder, first_run):
    write(folder, **CONFIG | {"sites": SITES[::-1]})
    assert "project_shard" not in rerun(folder)
    name = "parquet/national_totals.parquet"
    assert parquet_bytes(folder / "out")[name] == parquet_bytes(first_run / "out")[name]


@pytest.mark.slow
def test_a_scenario_s_title_reruns_no_shard(folder):
    scenario = {"measures": [{"kind": "close", "from_year": 2030}]}
    write(folder, **CONFIG, scenarios={"shut": scenario})
    assert rerun(folder)["project_shard"] == 3
    write(folder, **CONFIG, scenarios={"shut": scenario | {"title": "Shut them all"}})
    assert "project_shard" not in rerun(folder)


@pytest.mark.slow
def test_a_new_gwp_reads_no_input_again(folder):
    write(folder, **CONFIG, gwp=80)
    assert "prepare_sites" not in rerun(folder)
    for table in ("site_years", "national_totals"):
        rows = query(folder / "out", f"FROM {table}")
        assert_allclose(rows["co2e_t"], rows["ch4_emitted_t"] * 80)


@pytest.mark.slow
def test_a_parameter_table_reruns_every_shard_but_no_ingest(folder):
    (folder / "k.csv").write_text("waste_type,climate_zone,value\nfood,temperate_wet,0.3\n")
    write(folder, **CONFIG, tables={"decay_rates": "k.csv"})
    jobs = rerun(folder)
    assert jobs["project_shard"] == 3 and "prepare_sites" not in jobs


@pytest.mark.slow
def test_removed_sites_models_and_shards_vanish(folder, first_run):
    write(folder, **CONFIG | {"sites": SITES[1:], "models": "landgem", "shards": 2})
    rerun(folder)
    assert query(folder / "out", "FROM site_years WHERE site_id = 's0' OR model != 'landgem'").empty
    assert len(list((folder / "out" / ".work").glob("projected-*"))) == 2


@pytest.mark.slow
def test_totals_do_not_depend_on_the_shard_count(folder, first_run):
    write(folder, **CONFIG | {"shards": 1})
    run(folder / "config.yaml")
    for table in ("national_totals", "regional_totals", "model_comparison"):
        pd.testing.assert_frame_equal(*(query(f / "out", f"FROM {table}") for f in (folder, first_run)), rtol=1e-12)


@pytest.mark.slow
def test_a_change_of_code_or_of_a_bundled_table_is_seen(folder, tmp_path):
    checkout = tmp_path / "checkout"
    for name in ("lfgpipe", "data", "workflow", "config"):
        shutil.copytree(ROOT / name, checkout / name)

    def edit(name, old, new):
        text = (checkout / name).read_text()
        assert old in text
        (checkout / name).write_text(text.replace(old, new))

    edit("lfgpipe/outputs/crt/table_5a.py", "Anaerobic", "Airless")
    assert "project_shard" not in run(folder / "config.yaml", cwd=checkout)["jobs"]
    edit("data/parameters/model_defaults.csv", "landgem,l0_m3_per_t,,100", "landgem,l0_m3_per_t,,90")
    assert run(folder / "config.yaml", cwd=checkout)["jobs"]["project_shard"] == 3
    edit("lfgpipe/core/units.py", "16 / 12", "16 / 11")
    assert rerun(folder, cwd=checkout)["project_shard"] == 3
    edit("data/words/headers.csv", "insgesamt", "zusammen")
    assert "prepare_sites" in run(folder / "config.yaml", cwd=checkout)["jobs"]


@pytest.mark.slow
def test_a_damaged_result_is_made_again(folder):
    (folder / "out" / "parquet" / "national_totals.parquet").write_bytes(b"damaged")
    assert "project_shard" not in rerun(folder)


@pytest.mark.slow
def test_damage_that_keeps_the_size_does_not_come_back_from_a_linked_shard(folder):
    write(folder, **CONFIG, gwp=80)
    run(folder / "config.yaml")
    with (folder / "out" / "parquet" / "site_years" / "part-0000.parquet").open("r+b") as file:
        file.seek(2000)
        file.write(b"damaged")
    assert rerun(folder)["project_shard"] == 3


def overwrite_unseen(path, at=0):
    """Damage that keeps the file's size and date."""
    before = path.stat()
    with path.open("r+b") as file:
        file.seek(at)
        file.write(b"7")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def change_a_figure(path):
    table = pd.read_parquet(path)
    table.assign(**{name: table[name] * 2 for name in table.select_dtypes(float)}).to_parquet(path)


DAMAGE = {
    "empty index": ("sites-*/index.json", lambda path: path.write_text("")),
    "empty shard": ("sites-*/*/sites.parquet", lambda path: path.write_text("")),
    "missing shard": ("sites-*/*/", shutil.rmtree),
    "other figures": ("projected-*/totals.parquet", change_a_figure),
    "same size and date": ("projected-*/site_years.parquet", lambda path: overwrite_unseen(path, 2000)),
    "other input": ("inputs-*/inputs/sites/sites.csv", overwrite_unseen),
    "manifest": ("projected-*/.manifest.json", lambda path: path.write_text("{}")),
    "receipt": ("published.json", lambda path: path.write_text("[]")),
}


@pytest.mark.parametrize(
    "damage", [pytest.param(name, marks=[] if name == "other figures" else pytest.mark.slow) for name in DAMAGE]
)
def test_a_damaged_file_in_the_work_folder_is_made_again(folder, damage):
    pattern, spoil = DAMAGE[damage]
    spoil(next((folder / "out" / ".work").glob(pattern)))
    write(folder, **CONFIG, title="A change that leaves the shards as they are")
    assert rerun(folder)["publish_results"] == 1
    assert run(folder / "config.yaml")["jobs"] == {}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["summary.json", "run.json", "current/summary.json"])
def test_a_damaged_summary_or_record_is_made_again_though_its_size_and_date_are_the_same(folder, name):
    before = (folder / "out" / name).read_bytes()
    overwrite_unseen(folder / "out" / name)
    assert rerun(folder)["publish_results"] == 1
    assert (folder / "out" / name).read_bytes() == before


@pytest.mark.slow
def test_a_zipped_folder_opens_and_can_be_rerun(first_run, tmp_path):
    folder = tmp_path / "unzipped"
    shutil.unpack_archive(shutil.make_archive(tmp_path / "mailed", "zip", first_run), folder)
    assert len(query(folder / "out", "FROM sites")) == len(query(folder / "out" / "current", "FROM sites")) == 24
    assert rerun(folder)["publish_results"] == 1
