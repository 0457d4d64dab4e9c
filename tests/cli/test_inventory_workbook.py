"""One workbook as the whole inventory, and the scripts that run it."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from support.helpers import query, run
from support.libreoffice import resaved
from support.typed_sheets import Shown, by_hand_t, emitted_t, ingested, loaded, put

from lfgpipe.cli.commands.init import init_workbook
from lfgpipe.config.load import validated
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.workbook.layout import SETTING_ROWS
from lfgpipe.models import MODELS
from lfgpipe.results.folder.contents import read_record
from lfgpipe.run.run_record import recorded_config

ODD_FOLDER = "Waste & gas (100%) $HOME `a` it's !x! ^é"
ROWS = {label: row for row, label in enumerate(SETTING_ROWS, 4)}


def row_of(year):
    return year - 1946


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    init_workbook(folder := tmp_path_factory.mktemp("kenya"), "KEN")
    return folder / "inventory.xlsx"


@pytest.fixture
def edit(untouched, tmp_path):
    """Saves a copy in which each sheet's rows are typed from a cell on. `cleared` sheets first lose their figures."""

    def edited(settings=None, cleared=(), **sheets):
        book = openpyxl.load_workbook(untouched)
        for name in cleared:
            for cell in (cell for row in book[name].iter_rows(min_row=4, min_col=2) for cell in row):
                cell.value = None
        for n, (label, value) in enumerate((settings or {}).items(), 40):
            book["settings"].cell(ROWS.get(label, n), 1, label)
            put(book["settings"].cell(ROWS.get(label, n), 2), value)
        for name, rows in sheets.items():
            for start, values in rows.items():
                for n, value in enumerate(values):
                    put(book[name.replace("_", " ")][start].offset(column=n), value)
        book.save(tmp_path / "inventory.xlsx")
        return tmp_path / "inventory.xlsx"

    return edited


def assert_gives_the_defaults(workbook, country):
    (found, inputs), (expected, of_country) = emitted_t(loaded(workbook)), emitted_t(loaded(None, country=country))
    assert list(found) == list(expected)
    for model, tonnes in expected.items():
        np.testing.assert_allclose(found[model], tonnes, rtol=1e-9)
    assert set(inputs.tables["national_waste"]["basis"]) == {"ipcc_default"}
    assert set(inputs.problems.frame()["code"]) == set(of_country.problems.frame()["code"])


@pytest.mark.parametrize("country", ["KEN", "DEU"])
def test_the_untouched_workbook_gives_the_result_of_the_country(tmp_path, country):
    init_workbook(tmp_path, country)
    assert_gives_the_defaults(tmp_path / "inventory.xlsx", country)


@pytest.mark.slow
def test_saving_with_libreoffice_changes_nothing(untouched, tmp_path):
    assert_gives_the_defaults(*resaved([untouched], tmp_path), "KEN")


def test_the_workbook_has_its_sheets_lists_and_marks_but_no_formula(untouched):
    book = openpyxl.load_workbook(untouched)
    shown = [
        "settings",
        "waste",
        "composition",
        "site types",
        "recovery",
        "sludge and industry",
        "sites",
        "corrections",
    ]
    assert [sheet.title for sheet in book if sheet.sheet_state == "visible"] == shown
    assert book["waste"].data_validations.dataValidation[0].formula1 == '"measured,estimated,projected"'
    assert (book["waste"]["B4"].font.italic, book["waste"]["A4"].font.italic) == (True, False)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_every_sheet_reaches_the_hand_calculation(edit):
    settings = {"Methane in the gas (%)": Shown(0.55), "DOCf (fraction)": 0.6, "k of food waste (per year)": "0,4"}
    settings |= {"k of sludge (per year)": 0.3, "k of industrial waste (per year)": 0.1, "earlier_waste": "none"}
    workbook = edit(
        settings,
        cleared=["waste", "composition", "site types"],
        waste={f"B{row_of(2000)}": [2, 250, 80], f"B{row_of(2001)}": ["NE", None, None, 500]},
        composition={f"B{row_of(2000)}": [Shown(0.45), *["NO"] * 6]},
        site_types={f"B{row_of(2000)}": [25, None, Shown(0.75)]},
        recovery={f"B{row_of(2002)}": [0.2, 0.1, None, 5]},
        sludge_and_industry={"A4": [2000, "sludge", None, None, None, 10], "A5": [2000, "industrial", 400, 0.1, 50]},
    )
    common = {"mcf": 0.25 * 0.4 + 0.75, "oxidation": 0.05, "docf": 0.6, "methane": 0.55}
    expected = (
        by_hand_t(2002, {2000: 400_000, 2001: 500_000}, 0.45 * 0.15, 0.4, recovered_t=300, **common)
        + by_hand_t(2002, {2000: 10_000, 2001: 10_000}, 0.05, 0.3, **common)
        + by_hand_t(2002, {2000: 20_000, 2001: 20_000}, 0.15, 0.1, **common)
    )
    config = loaded(workbook)
    config.models = config.models[:1]
    found, inputs = emitted_t(config)
    assert found["ipcc_2006"][2002 - 1950] == pytest.approx(expected, rel=1e-12)
    assert inputs.tables["national_waste"].dropna(subset="ch4_flared_t")["stream"].isna().tolist() == [True]


def test_a_figure_typed_over_a_default_is_the_countrys_own(edit):
    waste = {f"C{row_of(2010)}": [300], f"E{row_of(2011)}": [900], f"F{row_of(2012)}": ["measured", "Survey"]}
    workbook = edit(waste=waste, site_types={f"D{row_of(2015)}": [100, 0, 0, 0]}, composition={"B4": [50]})
    inputs = ingested(loaded(workbook))
    rows, problems = inputs.tables["national_waste"], inputs.problems.frame("warning")
    own = rows[rows["basis"].fillna("") != "ipcc_default"]
    assert list(zip(own["file"].str[16:-1], own["year"], strict=True)) == [
        ("waste", 2010), ("waste", 2011), ("waste", 2012), ("composition", 1950), ("site types", 2015),
    ]  # fmt: skip
    assert list(problems["code"]).count("defaults_beside_own") == 3
    assert "factor_not_used" not in set(problems["code"])


def test_an_added_column_leaves_the_defaults_as_they_are(edit):
    added = {"M3": ["mcf"], f"M{row_of(2000)}": [0.8]}
    rows = ingested(loaded(edit(waste=added, composition={"M3": ["oxidation_fraction"], "M4": [0.1]}))).tables[
        "national_waste"
    ]
    assert set(rows["basis"]) == {"ipcc_default"}
    assert (rows["mcf"].sum(), rows["oxidation_fraction"].sum(), "food_fraction" in rows) == (0.8, 0.1, False)


def test_listed_sites_are_read_in_gigagrams_and_corrected(edit):
    site = ["007", "=Dandora", -1.25, 36.9, "managed", None, 1990, None, None, None, 100, 2020, 2010, Shown(0.4)]
    correction = ["007", None, "Annual waste (Gg)", "100", "120", "Weighed again"]
    corrections = {"A4": correction, "A5": ["007", None, "Collection efficiency (%)", Shown(0.4), 60, "Metered"]}
    book = openpyxl.load_workbook(workbook := edit(sites={"A4": site}, corrections=corrections))
    book["sites"]["B4"].data_type = "s"
    book.save(workbook)
    inputs = ingested(loaded(workbook))
    found = inputs.tables["sites"].loc[0, ["site_id", "name", "annual_waste_t", "collection_efficiency"]]
    assert list(found) == ["007", "=Dandora", 120_000, 0.6]
    assert "sheet_not_read" not in set(inputs.problems.frame()["code"])


def test_settings_become_the_config(edit):
    settings = {"Model": "ipcc_2019", "Climate zone": "tropical_wet", "Global warming potential": 27.9}
    settings |= {"Last year of results": 2030, "Report year": 2020, "Methane in the gas (%)": 55, "Title": "No: 1"}
    config = loaded(edit(settings | {"Draws for the uncertainty": 0, "assumptions.years_open": 30}))
    assert (config.headline.id, config.gwp, config.years, config.report_year) == ("ipcc_2019", 27.9, (1950, 2030), 2020)
    assert config.defaults == {"methane_fraction": 0.55, "climate_zone": "tropical_wet"}
    assert (config.title, config.uncertainty.draws) == ("No: 1", 0)
    assert (config.countries["KEN"].climate_zones, config.assumptions) == ({"tropical_wet": 1}, {"years_open": 30})


def test_the_parameters_hold_for_the_models_of_the_command_line(edit):
    workbook, typed = (
        edit({"DOCf (fraction)": 0.6, "k of food waste (per year)": 0.3}),
        {"docf": 0.6, "k_food_per_yr": 0.3},
    )
    for models in ("ipcc_2006", "all"):
        assert loaded(workbook, f"models={models}").headline.parameters == typed
    config = loaded(workbook, "models=[landgem_caa, {id: ipcc_2019, parameters: {docf: 0.7}}]")
    assert [model.parameters for model in config.models] == [{}, typed | {"docf": 0.7}]
    with pytest.raises(InputError, match=r"no model named by `--set models` takes 'DOCf.*'k of food waste"):
        loaded(workbook, "models=landgem_caa")


def test_the_climate_zone_holds_for_listed_sites(edit):
    site = [None, -1.25, 36.9, "managed", None, 1990, None, None, None, 10, 2020]
    sites = {"A4": ["a", *site], "A5": ["b", None, None, None, *site[3:]]}
    config = loaded(edit({"Climate zone": "tropical_wet"}, sites=sites), "models=ipcc_2006")
    found, inputs = emitted_t(config)
    config.headline.parameters = {"k_food_per_yr": 0.4, "k_garden_per_yr": 0.17, "k_paper_per_yr": 0.07}  # table 3.3
    np.testing.assert_allclose(found["ipcc_2006"], emitted_t(config)[0]["ipcc_2006"], rtol=1e-12)
    assert "override_not_used" not in set(inputs.problems.frame()["code"])


def test_unused_site_types_may_be_deleted(edit):
    book = openpyxl.load_workbook(workbook := edit())
    book["site types"].delete_cols(8, 3)
    book.save(workbook)
    assert_gives_the_defaults(workbook, "KEN")


FAULTY_TABLES = {
    "waste": {"C10": ["lots"], "D11": [145]},
    "composition": {"D12": [None]},
    "sludge_and_industry": {"A4": [2000, None, None, None, None, 10]},
    "sites": {"A4": ["a", None, 95]},
}
FAULTY_SETTINGS = {
    "Report year": "soon",
    "DOCf (fraction)": 50,
    "Modl": "x",
    "national_waste": "a.csv",
    "Global warming potential": "AR9",
}


@pytest.mark.parametrize(
    ("changes", "messages"),
    [
        (
            FAULTY_TABLES,
            [
                r"\[waste\].*'lots'.*cell C10",
                "0 to 100. See cell D11",
                r"\[composition\].*cell D12",
                "industrial or sludge.*cell B4",
                r"\[sites\].*cell C4",
            ],
        ),
        (
            {"settings": FAULTY_SETTINGS},
            [
                r"\[settings\], cell B6: 'soon'",
                "cell B12.*docf cannot be 50",
                "cell B42.*Did you mean 'Model'",
                "cell B43.*Keep only one",
                "cell B8.*AR9",
            ],
        ),
        ({"site_types": {"D3": ["Sanitary"]}}, [r"the header 'Managed \(%\)' is missing"]),
        ({"settings": {"Country": "UGA"}}, ["holds the defaults of KEN"]),
        ({"settings": {"Report year": "=2000+20"}}, ["cell B6: this is an error or an uncalculated formula"]),
        (
            {"waste": {"E3": ["Waste deposited (t)"]}},
            [r"\[waste\], row 3: the header 'Waste deposited \(Gg\)' is missing"],
        ),
    ],
)
def test_an_error_names_the_sheet_and_the_cell(edit, changes, messages):
    with pytest.raises(InputError) as raised:
        ingested(loaded(edit(**changes)))
    for message in messages:
        assert raised.match(message)


def test_another_workbook_is_not_taken_for_an_inventory(tmp_path):
    openpyxl.Workbook().save(tmp_path / "sites.xlsx")
    with pytest.raises(InputError, match="goes after --sites"):
        loaded(tmp_path / "sites.xlsx")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="test_platforms.py tries the script for Windows")
def test_the_launcher_runs_the_workbook_and_opens_the_report(edit, untouched, tmp_path):
    folder = shutil.copytree(untouched.parent, tmp_path / ODD_FOLDER)
    environment = os.environ | {"BROWSER": f"{sys.executable} -c 'import sys; print(sys.argv[1])' %s"}
    options = {"input": "\n", "capture_output": True, "text": True, "env": environment, "timeout": 600}

    shutil.copy(edit(waste={"C10": ["lots"]}), folder)
    failed = subprocess.run([folder / "run.command"], **options)
    assert (failed.returncode, "See cell C10" in failed.stderr, "Press Enter" in failed.stdout) == (1, True, True)

    settings = {"Draws for the uncertainty": 0, "Last year of results": 2025, "exports": "false"}
    settings |= {"Model": None, "models": "ipcc_2006"}
    shutil.copy(edit(settings, waste={f"E{row_of(2020)}": [1500, "measured", "=Survey"]}), folder)
    done, out = subprocess.run([folder / "run.command"], **options), folder / "results" / "inventory"
    assert (out / "report.html").as_uri() in done.stdout, done.stderr
    assert json.loads((out / "summary.json").read_text())["report_year"] == 2020
    assert query(out, "SELECT sum(waste_t) AS t FROM waste_history WHERE year = 2020")["t"][0] == pytest.approx(1.5e6)
    assert run("inventory.xlsx", cwd=folder)["jobs"] == {}
    recorded = validated(recorded_config(read_record(out), out), "record", MODELS)  # what `verify` runs
    assert ingested(recorded).tables["national_waste"]["waste_t"].sum() == 1.5e6
