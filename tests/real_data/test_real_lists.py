"""Real lists in their publishers' own shapes. Skipped unless LFGPIPE_DATA names their folder."""

import re

import pandas as pd
import pytest
import yaml
from support.helpers import ROOT, checked


def test_peru_s_rows_by_district_and_year_are_summed_by_site(data, tmp_path):
    columns = {
        "site_id": "NOMBRE_SITIO_DISPOSICION_FINAL_ADECUADA",
        "annual_waste_year": "ANIO",
        "annual_waste_t": "DISPOSICION_FINAL_ADECUADA",
    }
    reading = {"sites": {"sum_rows": True, "columns": columns}}
    tables, problems = checked(tmp_path, sites=data / "lists" / "peru.csv", country="PER", read=reading)
    rows = pd.read_csv(data / "lists" / "peru.csv", sep=";", encoding="latin-1")
    names, tonnes = rows[columns["site_id"]], rows[columns["annual_waste_t"]]
    assert len(tables["sites"]) == names.nunique()
    assert tables["waste"]["waste_t"].sum() == pytest.approx(tonnes[names.notna()].sum(), abs=1)
    assert f"hold {tonnes[names.isna()].sum():,.0f} t" in problems.query("code == 'rows_without_id'")["message"].item()
    assert {"first_record_survey", "records_stop_early", "similar_id"} <= set(problems["code"])


def test_brazil_s_rows_by_origin_are_summed_by_site(data, tmp_path):
    columns = {"site_id": "UndCod", "annual_waste_year": "Ano", "annual_waste_t": "UP080"}
    keep = {"UP003": ["Lixão", "Aterro controlado", "Aterro sanitário"]}
    reading = {"sites": {"sum_rows": True, "columns": columns, "keep": keep}}
    tables, _ = checked(tmp_path, sites=data / "lists" / "brazil_2022.xlsx", country="BRA", read=reading)
    rows = pd.read_excel(data / "lists" / "brazil_2022.xlsx", header=11, engine="calamine")
    rows = rows[rows["UP003"].isin(keep["UP003"])]
    assert len(tables["sites"]) + len(tables["left_out"]) == rows["UndCod"].nunique()
    assert tables["sites"]["annual_waste_t"].sum() == pytest.approx(rows["UP080"].sum(), abs=1)


def test_the_world_list_is_read_with_the_documented_config(data, tmp_path):
    page = (ROOT / "docs" / "countries.md").read_text(encoding="utf-8").partition("## The world")[2]
    config, folder = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]), data / "lists" / "world"
    config["read"]["sites"]["columns"]["country"]["lookup"]["file"] = str(folder / "country.csv")
    tables, problems = checked(tmp_path, **config | {role: folder / config[role] for role in ("sites", "waste")})
    assert len(tables["sites"]) + len(tables["left_out"]) == len(pd.read_csv(folder / "facility.csv"))
    named = {message[:3] for message in problems.query("code == 'waste_per_head'")["message"]}
    assert {"MEX", "TUR"} <= named and not named & {"USA", "DEU", "BRA", "CHN", "IND"}
    # A regression value: docs/countries.md reports 6,834 sites.
    assert (tables["sites"]["first_record"] == "survey").sum() > 6500
