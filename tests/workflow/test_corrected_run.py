"""Corrections and the config's own text in a result folder."""

import json
import re
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, cli, from_scratch, query, run, write

from lfgpipe.config.load import load
from lfgpipe.models import MODELS
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.results.reading import Results
from lfgpipe.run.comparison_of_runs import Side, recalculate
from lfgpipe.run.run_record import config_copies
from lfgpipe.run.workflow.snakemake_config import merged_config

SITES = [
    {"site_id": name, "open_year": 2000, "annual_waste_t": 100, "annual_waste_year": 2020} | SITE for name in "ABC"
]
CORRECTIONS = """site_id,year,column,old_value,new_value,reason,source
A,,annual_waste_t,100,150,=Weighbridge <b>,Letter of 3 May
B,,included,,no,A transfer station,Permit 12
C,,open_year,1999,1990,Aerial photograph,
A,,lfg_m3_per_h,9,0.5,Wrong meter,
"""
GAS = "site_id,year,lfg_m3_per_h\nA,2020,9\nA,2019,0.4\n"
CONFIG = {"sites": SITES, "gas": GAS, "models": "ipcc_mass_balance", "years": [2015, 2025], "strict": True}
COMMENT = b"# Agreed on 3 May {x}\r\n"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    config = write(tmp_path_factory.mktemp("corrected"), **CONFIG, corrections=CORRECTIONS, report=True, exports=True)
    config.write_bytes(COMMENT + config.read_bytes())
    return from_scratch(config, config.parent / "out")


def test_every_output_lists_the_corrections(out, capsys):
    assert query(out, 'SELECT applied FROM corrections ORDER BY "row"')["applied"].tolist() == [True, True, False, True]
    assert sorted(query(out, "FROM input_rows WHERE input = 'corrections'")["row"]) == [2, 3, 5]
    sheet = pd.read_excel(out / "summary.xlsx", "Corrections", header=None, engine="calamine").stack().tolist()
    assert {"=Weighbridge <b>", "Letter of 3 May", "old_value_differs"} <= set(sheet)
    page = (out / "report.html").read_text(encoding="utf-8")
    section, annex = (
        re.search(f'<section id="{name}">.*?</section>', page, re.DOTALL)[0] for name in ("corrections", "annex")
    )
    for text in ("=Weighbridge &lt;b&gt;", "Letter of 3 May", "A transfer station"):
        assert text in section and text in annex
    assert "Aerial photograph" in section and "Aerial photograph" not in annex
    with Results(out) as results:
        print_summary(results)
        assert "left_out" not in {stake.input for stake in results.improvements}
    printed = " ".join(capsys.readouterr().out.split())
    assert "Corrections: 3 of 4 applied, leaving out 1 site; not applied: row 4 of corrections.csv." in printed
    assert "3 listed, 2 modelled, 1 left out" in printed


def test_the_panel_points_at_the_correction(out):
    page = (out / "report.html").read_text(encoding="utf-8")
    sites = json.loads(re.search(r'id="data">(.*?)</script>', page, re.DOTALL)[1])["sites"]
    rows = {row[0]: row for row in sites["rows"]}
    entries = [[sites["texts"][i] for i in sites["entries"][entry]] for entry in rows["A"][-1]]
    corrected = {value: origin for _, value, origin in entries if "corrections.csv" in origin}
    assert corrected["100 t → 150 t"] == "corrections.csv, row 2: =Weighbridge <b> (Letter of 3 May)"
    assert corrected["150 t a year"] == "Corrected in corrections.csv, row 2"
    readings = [origin for label, _, origin in entries if label.startswith("Metered methane")]
    assert readings == ["gas.csv, row 3", "gas.csv, row 2. Corrected in corrections.csv, row 5"]
    assert sites["texts"][rows["B"][6][0][2]].startswith("A transfer station (Permit 12).")


@pytest.mark.slow
def test_reruns_diff_and_verify_follow_the_corrections_and_the_comments(out, tmp_path):
    folder = shutil.copytree(out.parent, tmp_path / "inventory")
    config, new = write(folder, **CONFIG, corrections=CORRECTIONS.replace(",150,", ",300,")), folder / "out"
    (new / "config.yaml").write_text("mine")
    assert run(config)["jobs"]["project_shard"] == 1
    with Results(out) as old_results, Results(new) as new_results:
        sides = (Side.of(each, None, "ch4_generated_t", [2016]) for each in (old_results, new_results))
        change = recalculate(*sides, None)
    assert not change.method_changes and change.between.equals(change.before)
    assert_allclose((change.after / change.before)[2016][["A", "C"]], [2, 1])

    config.write_bytes(config.read_bytes() + b"# Checked again\n")
    assert not run(config)["jobs"].keys() & {"prepare_sites", "project_shard"}
    assert (new / "inputs/config.yaml").read_bytes() == config.read_bytes()
    assert (new / "config.yaml").read_text() == "mine" and not list(new.rglob("*.edited-*"))
    (new / "inputs/config.yaml").write_text("# Forged")
    differences = cli("verify", new, code=5).stderr.splitlines()[1:]
    assert [line.strip() for line in differences] == ["inputs/config.yaml: changed since the run"]


def test_the_folder_keeps_the_config_as_it_was_written(out):
    config = out.parent / "config.yaml"
    assert (out / "inputs/config.yaml").read_bytes() == config.read_bytes()
    assert "inputs/config.yaml" in json.loads((out / "run.json").read_text())["files"]


def test_the_copy_of_a_config_holds_no_key_of_a_web_address(tmp_path):
    text = "sites: https://me:pw@example.org/a.csv?key=1,2  # or 'https://example.org/b c.csv?key=2'\n"
    (file := tmp_path / "config.yaml").write_text(text + "waste: https://example.org/w.csv\n", encoding="utf-16")
    expected = (
        "sites: https://example.org/a.csv  # or 'https://example.org/b c.csv'\nwaste: https://example.org/w.csv\n"
    )
    assert config_copies(load(str(file), {}, MODELS))["inputs/config.yaml"].replace("\r", "") == expected


def test_snakemake_keeps_its_config_files_but_not_that_of_another_workflow(tmp_path):
    (own := tmp_path / "own.yaml").write_bytes(COMMENT + b"country: KEN\n")
    (other := tmp_path / "other.yaml").write_bytes(b"country: KEN\ntoken: 12\n")
    assert merged_config({"country": "KEN"}, [other, own], {}).written == (own.read_bytes().decode(),)
