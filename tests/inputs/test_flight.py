"""EPA's FLIGHT export and its GWP basis, on made-up rows."""

import pandas as pd
import pytest
from support.helpers import checked

from lfgpipe import InputError

SITES = "site_id,reporting_id,annual_waste_t\na,77,1\n"
HEADERS = ["REPORTING YEAR", "GHGRP ID", "GHG QUANTITY (METRIC TONS CO2e)"]
TITLE = "All emissions data is presented in units of metric tons of carbon dioxide equivalent using GWP's from "


def read(folder, title, delimiter=",", **config):
    """(the methane of a report of 2,100 t CO2e, the problems by code)"""
    lines = ["Data Extracted from EPA's FLIGHT Tool", title, "", delimiter.join(HEADERS)]
    text = "\n".join([*lines, delimiter.join(["2022", "77", "2100"])])
    tables, problems = checked(folder, sites=SITES, reported_emissions=text, **config)
    return tables["reported"]["ch4_emitted_t"].item(), problems.set_index("code")


@pytest.mark.parametrize(
    ("title", "delimiter", "gwp"),
    [
        (TITLE + "IPCC's AR4", ",", 25),
        (TITLE + "IPCC’s AR5;;", ";", 28),
        (TITLE + "IPCC's SAR", "\t", 21),
        ("CO2e, by the global warming potentials of the Fifth Assessment Report", ",", 28),
        ("gwp: ar-6 (100-year)", ",", 27),
        (TITLE + "AR6 over 20 years", ",", 79.7),
    ],
)
def test_the_title_gives_the_basis(tmp_path, title, delimiter, gwp):
    methane_t, problems = read(tmp_path, title, delimiter)
    assert methane_t == pytest.approx(2100 / gwp)
    assert problems.loc["gwp_basis", ["severity", "row"]].tolist() == ["info", 2]
    assert f"divided by {gwp}," in problems.loc["gwp_basis", "message"]
    assert "assumed_gwp_basis" not in problems.index


def test_each_sheet_has_its_own_basis_and_one_with_none_gets_25_with_a_warning(tmp_path):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as writer:
        for year, title in ((2020, "Landfills"), (2021, TITLE + "IPCC's SAR"), (2022, TITLE + "IPCC's AR5")):
            rows = pd.DataFrame([[title, None, None], HEADERS, [year, 77, 2100]])
            rows.to_excel(writer, sheet_name=str(year), index=False, header=False)
    tables, problems = checked(tmp_path, sites=SITES, reported_emissions=tmp_path / "f.xlsx")
    assert list(tables["reported"]["ch4_emitted_t"]) == [84, 100, 75]
    assumed = problems.query("code == 'assumed_gwp_basis'")
    assert assumed[["severity", "file"]].to_numpy().tolist() == [["warning", "f.xlsx [2020]"]]


@pytest.mark.parametrize("basis", ["IPCC's AR7", "IPCC's TAR", "Table A-1", "AR5 (20-year)", "AR4 and AR5"])
def test_an_unknown_basis_stops_the_run(tmp_path, basis):
    with pytest.raises(InputError, match=r"reported_emissions.csv, row 2: .*GWP bas"):
        read(tmp_path, TITLE + basis, strict=False)


@pytest.mark.parametrize(("gases", "warned"), [("CH4", False), ("ALL", True), ("CO2,CH4", True)])
def test_other_gases_get_a_warning(tmp_path, gases, warned):
    _, problems = read(tmp_path, f"Search Parameters: year=2022; GHGs={gases}; data type=All Emitters; ")
    assert ("not_only_methane" in problems.index) == warned


def test_a_filter_on_a_missing_column_is_reported(tmp_path):
    with pytest.raises(InputError, match="column 'STATE': not in the file"):
        read(tmp_path, "", read={"reported_emissions": {"keep": {"STATE": "OH"}}})


def test_a_basis_can_be_added_to_the_gwp_table(tmp_path):
    (tmp_path / "gwp.csv").write_text("basis,value\nAR7,30\n")
    assert read(tmp_path, TITLE + "IPCC's AR7", tables={"gwp": "gwp.csv"})[0] == 70
