"""The messages for common mistakes."""

from dataclasses import replace

import pandas as pd
import pytest
from support.helpers import SITE as PLACE
from support.helpers import codes, pipeline, query

import lfgpipe
from lfgpipe.cli.commands import export
from lfgpipe.config.load import find_config
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording.headline_words import tier_words
from lfgpipe.results.reading import Results

SITE = PLACE | {"site_id": "s", "open_year": 2000, "annual_waste_t": 1e5, "annual_waste_year": 2020}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    sites = pd.DataFrame([SITE | {"k": 0.06, "Owner": "The town"}])
    return pipeline(tmp_path_factory.mktemp("slips"), sites=sites, years=[2000, 2030], models="landgem")


def test_the_terminal_names_the_columns_that_were_not_read(out, capsys):
    with Results(out) as results:
        print_summary(results)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Not read: 'Owner'" in printed and "If it is 'k_per_yr'" in printed


def test_a_table_is_exported_as_a_real_workbook(out, tmp_path):
    export.export("national_totals", out, tmp_path / "totals.xlsx", ["year=2020"])
    written = pd.read_excel(tmp_path / "totals.xlsx", engine="openpyxl")
    stored = query(out, "FROM national_totals WHERE year = 2020")
    assert list(written) == list(stored)
    assert written["ch4_emitted_t"].item() == pytest.approx(stored["ch4_emitted_t"].item())


def test_a_table_too_long_for_a_sheet_is_refused_and_not_cut(out, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MOST_SHEET_ROWS", 30)
    with pytest.raises(lfgpipe.InputError, match="--where"):
        export.export("national_totals", out, tmp_path / "totals.xlsx", [])
    assert not (tmp_path / "totals.xlsx").exists()


def test_an_export_of_a_year_outside_the_run_says_so(out, tmp_path, capsys):
    export.export("site_flows", out, tmp_path, ["year=2080"])
    assert "covers 2000 to 2030" in capsys.readouterr().out


def test_a_folder_given_as_the_config_is_refused(tmp_path):
    (tmp_path / "config.yaml").touch()
    with pytest.raises(lfgpipe.InputError, match="this is a folder"):
        find_config(str(tmp_path))


@pytest.mark.parametrize(("cell", "advice"), [("IE", "NO is read as 0"), ("-68", "recovery is positive here")])
def test_negative_or_keyed_recovery_gets_advice(cell, advice):
    series = pd.DataFrame({"year": [2019, 2020], "waste_t": 1e6, "ch4_flared_t": ["5", cell]})
    with pytest.raises(lfgpipe.InputError, match=advice):
        lfgpipe.project(None, national_waste=series, country="MAR")
    # The first release ignored this header, so a column with no valid figure only warns.
    problems = lfgpipe.project(None, national_waste=series[1:], country="MAR").problems
    assert advice in problems.set_index("code").at["column_not_understood", "message"]


def test_a_missing_flow_column_warns_that_renaming_converts_no_unit():
    gas = pd.DataFrame({"site_id": [SITE["site_id"]], "year": 2020, "Flow (scfm)": 500})
    with pytest.raises(lfgpipe.InputError, match="Renaming converts nothing"):
        lfgpipe.project(pd.DataFrame([SITE]), gas=gas)


def test_a_symbol_as_a_header_gets_a_warning():
    assert "column_not_read" in codes(lfgpipe.project(pd.DataFrame([SITE | {"L0": 150}])))


@pytest.mark.parametrize("extrapolated", [0.2, 0.96])
def test_each_tier_is_named_once_and_doubted_for_extrapolated_waste(out, extrapolated):
    with Results(out) as results:
        facts = results.facts
    tiers = [{"tier": 2, "kind": kind, "emitted_fraction": 0.5} for kind in ("remainder", "site")]
    text = tier_words(replace(facts, tiers=tiers, waste=facts.waste._replace(extrapolated_fraction=extrapolated)))
    assert "are 100% at Tier 2 (unlisted waste and listed sites)" in text
    assert ("of it is extrapolated" in text) == (extrapolated > 0.5)
