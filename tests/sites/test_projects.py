"""The input `projects`: what it dates, how it splits the recovered gas, and how it is read."""

import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, checked, cli, from_scratch, pipeline, query, write
from support.inventories import mixed

import lfgpipe
from lfgpipe.cli.commands.check import check
from lfgpipe.config import read_options
from lfgpipe.config.load import load
from lfgpipe.models import MODELS
from lfgpipe.results.projected import activity
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved
from lfgpipe.sites.gas_system.projects import FROM_FIRST_PROJECT

LANDFILL = {"site_id": "s", "open_year": 1980, "annual_waste_t": 100_000, "annual_waste_year": 2020} | SITE
CONFIG = {"models": ["ipcc_2006"], "years": [1985, 2030]}
T_PER_M3_PER_H = 8760 * 0.5 * 0.7168e-3
M3_PER_H_PER_MMSCFD = 1e6 * 0.3048**3 / 24
PROJECT_COLUMNS = ["status", "start_year", "end_year", "lfg_m3_per_h", "use"]
USES = ["ch4_flared_t", "ch4_for_energy_t", "ch4_use_unknown_t"]
ENDED, RUNNING = ("shut_down", 2000, 2005), ("operational", 2010)
NO, YES = {"has_collection": "no"}, {"has_collection": "yes"}


def table(*projects):
    rows = [dict(zip(PROJECT_COLUMNS, project, strict=False)) for project in projects]
    return pd.DataFrame(rows, columns=PROJECT_COLUMNS).assign(site_id="s")


def reading_in(year, flow=100):
    return [{"site_id": "s", "year": year, "lfg_m3_per_h": flow}]


def efficiency_from(year):
    return [{"site_id": "s", "year": year, "collection_efficiency": 0.5}]


def project(projects, site=None, gas=None, **config):
    sites = pd.DataFrame([LANDFILL | (site or {})])
    return lfgpipe.project(sites, projects=table(*projects), gas=gas and pd.DataFrame(gas), **CONFIG | config)


def split(folder, **config):
    """The three uses and their sum, by site and year."""
    resolved = Resolved.of(load(str(write(folder, **CONFIG | config)), {}, MODELS))
    pieces = []
    for run in direct.model_runs(resolved, direct.read_and_assign(resolved)[1], resolved.config.headline):
        block, flows = run.block, run.baseline.parts
        tonnes = activity.by_part(run) | {"recovered": flows.ch4_recovered_t}
        index = pd.MultiIndex.from_product([block.sites.text("site_id"), block.years])
        pieces.append(pd.DataFrame({n: block.over_parts(tonnes[n]).T.ravel() for n in (*USES, "recovered")}, index))
    return pd.concat(pieces).sort_index()


@pytest.mark.parametrize(
    ("projects", "site", "gas", "defaults", "years", "warning"),
    [
        ([RUNNING, ENDED, ("planned", 1990)], YES, None, {}, (2000, 2030), None),
        ([("operational", "1988-07-01")], {}, None, {}, (1988, 2030), None),
        ([("planned", 2010), ("candidate",)], {}, None, {}, None, None),
        ([RUNNING], {"collection_efficiency": 0.5}, None, {}, (2010, 2030), None),
        ([RUNNING], {}, None, {"collection_start_year": 1990, "collection_end_year": 2015}, (2010, 2030), None),
        ([RUNNING], {}, None, {"has_collection": False, "collection_end_year": 2025}, (2010, 2025), None),
        ([RUNNING], {"collection_start_year": 2003}, None, {}, (2003, 2030), None),
        ([RUNNING], {"collection_start_year": 2012}, None, {}, (2012, 2030), "project_outside_collection"),
        ([RUNNING], {"collection_end_year": 2015}, None, {}, (2010, 2015), "project_outside_collection"),
        ([ENDED], NO, None, {}, (2000, 2005), None),
        ([ENDED], NO, reading_in(2008), {}, (2000, 2008), None),
        ([ENDED], NO, reading_in(2002), {}, (2000, 2005), None),
        ([ENDED], {}, None, {}, (2000, 2030), "collection_outlives_projects"),
        ([RUNNING], NO, None, {}, (2010, 2020), "project_at_odds"),
        ([("operational", 2022)], NO, reading_in(2023), {}, (2022, 2030), None),
        ([("shut_down", 2000)], NO, None, {}, (2000, 2000), "undated_project"),
        ([ENDED], NO, efficiency_from(2025), {}, (2025, 2030), "project_at_odds"),
        ([("operational", 1975)], {}, None, {}, (1985, 2030), "project_before_opening"),
    ],
)
def test_projects_set_the_years_of_gas_recovery(projects, site, gas, defaults, years, warning):
    result = project(projects, site, gas, defaults=defaults)
    recovering = result.site_years.query("ch4_recovered_t > 0")["year"]
    assert list(recovering) == (list(range(years[0], years[1] + 1)) if years else [])
    assert set(result.problems.query("severity == 'warning'")["code"]) == {warning} - {None}


@pytest.mark.parametrize(
    ("projects", "site", "gas"),
    [([RUNNING], YES, reading_in(2005)), ([RUNNING], {}, efficiency_from(2005)), ([("operational", 2023)], YES, None)],
)
def test_earlier_evidence_leaves_the_start_as_it_is_without_projects(projects, site, gas):
    without = project([("candidate",)], site, gas)
    pd.testing.assert_frame_equal(project(projects, site, gas).site_years, without.site_years)


@pytest.mark.parametrize("defaults", [{}, {"collection_start_year": 2000}])
def test_a_project_with_no_start_bounds_the_start_without_dating_it(defaults):
    result = project([("shut_down", None, 1990), RUNNING], gas=reading_in(2020), defaults=defaults)
    assert result.site_years.set_index("year")["ch4_recovered_t"][1990] > 0
    assert result.sites["collection_start_year_origin"][0].startswith("assumption")


@pytest.mark.parametrize(
    ("projects", "site", "defaults", "used"),
    [
        ([ENDED, RUNNING], {}, {}, {1999: 0, 2000: 1, 2005: 1, 2006: 0, 2010: 1, 2030: 1}),
        ([(*ENDED, None, "flare")], {}, {}, {2003: 0}),
        ([("candidate",)], {"flared_fraction": 0.3}, {}, {2020: 0}),
        ([ENDED, (*RUNNING, None, 1)], {"flared_fraction": 0.3}, {}, {2003: 1, 2007: 0, 2010: 0.7, 2030: 0.7}),
        ([ENDED], {"flared_fraction": 1}, {}, {2003: 1, 2020: 0}),
        ([ENDED], {"flared_fraction": 0.3, "collection_end_year": 2005}, {}, {1999: 0, 2003: 0.7}),
        ([RUNNING, ("operational", 2025)], {"flared_fraction": 1}, {}, {2019: 1, 2020: 0, 2024: 0, 2025: 1}),
        ([("operational", 2020)], {"flared_fraction": 1}, {}, {2020: 0, 2021: 1}),
        ([RUNNING], {}, {"flared_fraction": 0.4}, {2009: 0, 2010: 0.6}),
        ([RUNNING], {}, {"flared_fraction": 1}, {2020: 1}),
        ([(*RUNNING, None, 1e6)], {}, {"flared_fraction": 0.4}, {2010: 1}),
        ([(*RUNNING, None, 1), RUNNING], {}, {}, {2010: 1}),
        ([("shut_down", 2000)], {}, {}, {1999: 0, 2000: 1, 2001: None, 2020: None, 2021: 0}),
        ([("operational",)], {}, {}, {2019: None, 2020: 1}),
    ],
)
def test_projects_set_the_share_of_gas_used_for_energy(tmp_path, projects, site, defaults, used):
    sites = [LANDFILL | {"collection_start_year": 1995} | site]
    tonnes = split(tmp_path, sites=sites, projects=table(*projects), defaults=defaults).loc["s"]
    for year, share in used.items():
        expected = [0, 0, 1] if share is None else [1 - share, share, 0]
        assert_allclose(tonnes.loc[year, USES] / tonnes.loc[year, "recovered"], expected, atol=1e-12)


def test_flows_add_up_and_are_the_same_gas_as_the_meter_shows(tmp_path):
    projects = table((*RUNNING, None, 20), ("operational", 2015, None, 10))
    tonnes = split(tmp_path, sites=[LANDFILL], projects=projects).loc["s"]
    assert_allclose(tonnes.loc[[2014, 2015], "ch4_for_energy_t"], np.array([20, 30]) * T_PER_M3_PER_H)

    meter = {"methane_fraction": 0.4, "ch4_density_kg_per_m3": 0.67}
    gas = [row | meter for row in (reading_in(2010)[0] | {"month": 12}, *reading_in(2020))]
    tonnes = split(tmp_path, sites=[LANDFILL], projects=projects, gas=gas).loc["s"]
    assert_allclose((tonnes["ch4_for_energy_t"] / tonnes["recovered"])[[2010, 2020]], [0.2, 0.3])


def test_the_split_is_recorded_and_a_share_that_no_project_explains_is_reported():
    result = project([(*ENDED, 20), ("shut_down", 2010, 2012)], YES | {"flared_fraction": 0.3})
    rows = result.parameters.query("model == 'site'").set_index("parameter")
    periods = ["flared_fraction", *(f"flared_fraction [from {year}]" for year in (2006, 2010, 2013))]
    assert list(rows.loc[periods, "value"]) == [0, 1, 0, 1]
    assert rows.loc[periods[2], "origin"].startswith("assumption")
    assert rows.loc["ch4_to_projects_t", "value"] == pytest.approx(20 * T_PER_M3_PER_H)
    assert rows.loc["collection_start_year", "origin"] == FROM_FIRST_PROJECT.text
    assert "use_without_project" in set(result.problems["code"])


def test_years_of_unknown_use_are_recorded_as_numbers_that_the_report_can_show():
    rows = project([("shut_down", 2000)], YES).parameters.set_index("parameter")
    periods = ["use_unknown_fraction", *(f"use_unknown_fraction [from {year}]" for year in (2001, 2021))]
    assert list(rows.loc[periods, "value"]) == [0, 1, 0]
    assert (rows["value"].notna() | (rows["text"].fillna("") != "")).all()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("07,1,operational,2000,\n08,1,operational,2000,", r"projects.csv.*at '07', '08', and the sites are 's'"),
        ("s,1,operational,2000,\nt,1,operational,2000,", r"row 3, column 'site_id', site 't'"),
        ("s,1,operational,2000,\n,1,operational,2000,", r"row 3, column 'site_id': is empty"),
        ("s,1,operational,2000,\ns,1,operational,2001,", r"row 3, column 'project_id'"),
        ("s,,operational,2000,\ns,,operational,2000,", r"row 3, column 'project_id'"),
        ("s,1,shut_down,2000,1999", r"row 2, column 'end_year'"),
        ("s,1,,2000,", r"row 2, column 'status'.*is empty"),
        ("s,1,closed,2000,", r"row 2, column 'status'.*not understood"),
        ("s,1,operational,soon,", r"row 2, column 'start_year'"),
    ],
)
def test_an_error_in_the_user_s_projects_file_stops_the_run(tmp_path, rows, message):
    with pytest.raises(lfgpipe.InputError, match=message):
        checked(tmp_path, sites=[LANDFILL], projects=f"site_id,project_id,status,start_year,end_year\n{rows}\n")


def test_rows_of_sites_that_are_left_out_or_filtered_out_are_no_fault(tmp_path):
    sites = [LANDFILL, LANDFILL | {"site_id": "empty", "annual_waste_t": None}, LANDFILL | {"site_id": "far"}]
    projects = table(RUNNING, RUNNING).assign(site_id=["empty", "far"])
    for rows in (projects, projects[1:]):
        tables, problems = checked(tmp_path, sites=sites, projects=rows, read={"sites": {"drop": {"site_id": "far"}}})
        assert tables["projects"].empty and set(problems.query("severity != 'info'")["code"]) == {"no_tonnage"}


def test_a_sheet_of_projects_that_is_not_named_is_reported(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
        pd.DataFrame([LANDFILL]).to_excel(writer, sheet_name="Landfills", index=False)
        table(RUNNING).to_excel(writer, sheet_name="projects", index=False)
    assert "sheet_not_read" in set(checked(tmp_path, sites=tmp_path / "book.xlsx")[1]["code"])


def lmop_workbook():
    """Made-up rows in the published layout, with a cover sheet."""
    columns = ["Landfill ID", "LFG Collection System In Place?", "LFG Collected (mmscfd)", "Project ID"]
    columns += ["Current Project Status", "Project Name", "Project Start Date", "Project Shutdown Date"]
    rows = [
        (1, "Yes", 3, "10-0", "Shutdown", "Project #1", date(1990, 5, 1), date(2005, 6, 30), 0.2),
        (1, "Yes", 3, "10-1", "Shutdown", "Project #1, Expansion #1", date(1995, 1, 1), None, 0.1),
        (1, "Yes", 3, "10-2", "Operational", "Project #1, De-Expansion #1", date(2005, 7, 1), None, 0.05),
        (1, "Yes", 3, "20-0", "Operational", "Combination Project", date(2010, 1, 1), date(2011, 1, 1), 0.4),
        (2, "Yes", 1, "20-0", "Operational", "Combination Project", date(2010, 1, 1), date(2011, 1, 1), 0.4),
        (2, "Yes", 1, "21-0", "Construction", "Project #2", date(2001, 1, 1), None, 9),
        (3, "Shutdown", 0.1, "30-0", "Shutdown", "Project #1", date(1998, 1, 1), date(2003, 12, 31), None),
        (4, "Yes", None, "40-0", "Unknown", None, None, None, None),
        (4, "Yes", None, "41-0", "Shutdown", "Project #1", date(2003, 1, 1), date(1998, 1, 1), None),
        (5, "Yes", None, "50-0", "Shutdown", "Project #1", "about 1990", None, None),
    ]
    landfill = {"Landfill Name": "A", "Year Landfill Opened": 1970, "Latitude": 40, "Longitude": -90}
    landfill |= {"Waste in Place (tons)": 10**7, "Waste in Place Year": 2020}
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        pd.DataFrame({"Count of Unique Landfills": [5]}).to_excel(writer, sheet_name="Summary", index=False)
        frame = pd.DataFrame(rows, columns=[*columns, "LFG Flow to Project (mmscfd)"]).assign(**landfill)
        frame.to_excel(writer, sheet_name="LMOP Database", index=False)
    return content.getvalue()


@pytest.fixture
def lmop(tmp_path):
    (tmp_path / "lmop.xlsx").write_bytes(lmop_workbook())
    return tmp_path / "lmop.xlsx"


def test_one_lmop_file_is_both_the_sites_and_their_projects(tmp_path, lmop):
    tables, problems = checked(tmp_path, sites=lmop, projects=lmop)
    sites = tables["sites"].set_index("site_id")
    assert list(sites.index) == list("12345")
    assert list(sites["collection_start_year"][:3]) == [1990, 2010, 1998]
    assert sites["collection_end_year"]["3"] == tables["gas"].set_index("site_id")["year"]["3"] == 2003
    warned = problems.query("severity == 'warning'").groupby("code")["row"].unique()
    assert [list(warned[code]) for code in ("years_out_of_order", "not_a_number", "undated_project")] == [
        [10],
        [11],
        [11],
    ]

    used_t = split(tmp_path, sites=lmop, projects=lmop)["ch4_for_energy_t"]
    mmscfd = used_t / (M3_PER_H_PER_MMSCFD * 8760 * 0.5 * 0.6776e-3)
    assert_allclose(mmscfd["1"][[1994, 2004, 2005, 2015]], [0.2, 0.3, 0.05, 0.05 + 0.3], rtol=1e-6)
    assert mmscfd["2"][2015] == pytest.approx(0.1) and not mmscfd["4"].any()


def test_lmops_flared_share_is_dated_by_its_own_year(tmp_path):
    site = {"Landfill ID": "s", "Landfill Name": "A", "Waste in Place (tons)": 10**7, "Waste in Place Year": 2020}
    site |= {"Latitude": 40, "Longitude": -90, "LFG Collection System In Place?": "Yes"}
    site |= {"LFG Collected (mmscfd)": 1, "LFG Flared (mmscfd)": 0.25, "LFG Flared Year": 2004}
    tonnes = split(tmp_path, sites=[site], projects=table(ENDED, RUNNING)).loc["s"]
    assert_allclose((tonnes["ch4_flared_t"] / tonnes["recovered"])[[2001, 2020]], [0.25, 0])


def test_unknown_ids_in_a_published_file_are_counted_unless_none_is_known(tmp_path, lmop):
    problems = checked(tmp_path, sites=[LANDFILL | {"site_id": "1"}], projects=lmop)[1].set_index("code")
    assert problems.loc["unknown_site", "message"].startswith("4 of the file's 5 sites")
    with pytest.raises(lfgpipe.InputError, match="no project is at a site"):
        checked(tmp_path, sites=[LANDFILL], projects=lmop)


def test_the_name_lmop_downloads_the_file_beside_any_list(tmp_path, lmop, server, monkeypatch):
    given = {"sites": str(lmop), "projects": "lmop"}
    assert load("us", given, MODELS).projects.endswith("/2024-09/lmopcompositedata.xlsx")
    server.body = lmop.read_bytes()
    monkeypatch.setitem(read_options.ADDRESSES, ("projects", "lmop"), server.url.replace("list.csv", "composite.xlsx"))
    config = write(tmp_path, sites=lmop, **CONFIG)
    config.write_text(config.read_text() + "projects: lmop\n")
    out = from_scratch(config, tmp_path / "out")
    assert query(out, "FROM sites WHERE site_id = '1'")["collection_start_year"][0] == 1990
    assert server.answers == [200]


def test_us_names_the_project_file_only_beside_the_published_list(tmp_path, lmop):
    published = load("us", {}, MODELS)
    assert published.projects == published.sites.replace("landfilllmopdata", "lmopcompositedata")
    assert load("us", {"sites": [str(lmop), published.sites]}, MODELS).projects == published.projects
    assert load("us", {"projects": str(lmop)}, MODELS).projects == str(lmop)
    for overrides in ({"sites": str(lmop)}, {"sites": None, "national_waste": "ipcc"}, {"projects": None}):
        assert "projects" not in load("us", overrides, MODELS).files
    assert load(str(write(tmp_path)), {"sites": published.sites}, MODELS).projects is None


def test_us_downloads_the_projects_with_the_list_and_nothing_with_a_local_list(lmop, server, monkeypatch, capsys):
    server.body = lmop.read_bytes()
    address = server.url.replace("list.csv", "list.xlsx")
    monkeypatch.setitem(read_options.PROJECTS_OF_LIST, address, "lmop")
    monkeypatch.setitem(read_options.ADDRESSES, ("projects", "lmop"), server.url.replace("list.csv", "composite.xlsx"))
    check(load("us", {"sites": str(lmop)}, MODELS))
    assert server.answers == [] and "--set projects=lmop" in capsys.readouterr().out

    config = load("us", {"sites": address}, MODELS)
    check(config)
    assert server.answers == [200, 200] and "--set projects" not in capsys.readouterr().out
    sites = direct.read_and_assign(Resolved.of(config))[1].tables["sites"].set_index("site_id")
    assert sites["collection_start_year"]["1"] == 1990


@pytest.mark.slow
def test_a_run_reports_the_split_and_a_diff_counts_the_projects_as_data(tmp_path):
    sites = [LANDFILL | YES, LANDFILL | {"site_id": "unmentioned", "collection_start_year": 2015}]
    old = pipeline(tmp_path / "old", sites=sites, **CONFIG)
    new = pipeline(tmp_path / "new", sites=sites, projects=table((*RUNNING, None, 20)), shards=2, **CONFIG)
    uses = query(new, "FROM category_activity WHERE year = 2016").iloc[0]
    recovered = query(new, "FROM site_years WHERE year = 2016 ORDER BY site_id")["ch4_recovered_t"]
    assert_allclose(list(uses[USES]), [recovered[0] - 20 * T_PER_M3_PER_H, 20 * T_PER_M3_PER_H, recovered[1]])

    years = pd.DataFrame(json.loads(cli("diff", old, new, "--json").stdout)["years"]).set_index("year")
    assert years["data_revised"][2009] == pytest.approx(years["new"][2009] - years["old"][2009])
    assert years["data_revised"][2009] > 0
    cli("verify", new)


def with_projects(seed):
    """A mixed inventory whose sites give no start, and projects at two in three that started before any reading."""
    inventory, rng = mixed(seed, count=12).having(models=["ipcc_2006", "ghgrp_hh8"]), np.random.default_rng(seed)
    inventory.sites = inventory.sites.drop(columns="collection_start_year")
    inventory.sites["flared_fraction"] = rng.choice([np.nan, 0.3, 1], 12)
    start, ended = rng.integers(2000, 2014, 16), rng.random(16) < 0.5
    projects = {
        "site_id": [f"s{i % 8}" for i in range(16)],
        "project_id": range(16),
        "status": np.where(ended, "shut_down", "operational"),
        "start_year": start,
        "end_year": np.where(ended, start + 4, np.nan),
        "use": rng.choice(["energy", "energy", "flare"], 16),
        "lfg_m3_per_h": rng.choice([np.nan, 30.1, 300.7], 16),
    }
    return inventory, pd.DataFrame(projects)


@pytest.mark.parametrize("seed", range(2))
def test_projects_act_as_a_stated_start_under_meters_defaults_and_scenarios(seed):
    inventory, projects = with_projects(seed)
    inventory = inventory.having(defaults={"collection_start_year": 1999, "collection_end_year": 2040})
    dated = inventory.having(projects=projects.drop(columns="lfg_m3_per_h")).site_years()
    first = projects.groupby("site_id")["start_year"].min()
    inventory.sites = inventory.sites.assign(collection_start_year=inventory.sites["site_id"].map(first))
    pd.testing.assert_frame_equal(dated, inventory.site_years())


@pytest.mark.parametrize("seed", range(2))
def test_the_uses_add_up_whatever_the_order_of_rows_and_the_other_sites(tmp_path, seed):
    inventory, projects = with_projects(seed)
    config = inventory.config | {"years": [1990, 2045]}
    tonnes = split(tmp_path, **inventory.tables(), projects=projects, **config)
    assert_allclose(tonnes[USES].sum(axis=1), tonnes["recovered"])
    assert (tonnes >= 0).all(axis=None) and tonnes["ch4_for_energy_t"].any()
    assert not tonnes["ch4_use_unknown_t"][list(projects["site_id"].unique())].any()

    pd.testing.assert_frame_equal(split(tmp_path, **inventory.tables(), projects=projects[::-1], **config), tonnes)
    unmentioned = [f"s{i}" for i in range(8, 12)]
    without = split(tmp_path, **inventory.tables(), **config)
    pd.testing.assert_frame_equal(tonnes.loc[unmentioned], without.loc[unmentioned])


def test_a_site_in_cells_splits_its_gas_as_the_whole_does(tmp_path):
    given = {"projects": table((*ENDED, 20), RUNNING), "gas": reading_in(2003)}
    whole = split(tmp_path, sites=[LANDFILL], **given)
    cell = {"site_id": "s", "annual_waste_year": 2020}
    cells = [cell | {"cell_id": name, "annual_waste_t": tonnes} for name, tonnes in (("a", 30_000), ("b", 70_000))]
    assert_allclose(split(tmp_path, sites=[LANDFILL | {"annual_waste_t": None}], cells=cells, **given), whole)


def test_the_real_file_dates_no_site_after_a_project_ran(tmp_path, data):
    files = {"sites": data / "lmop" / "2024-09.xlsx", "projects": data / "lmop" / "projects-2022.xlsx"}
    tables, problems = checked(tmp_path, **files)
    rows = pd.read_excel(files["projects"], engine="calamine", dtype={"Landfill ID": str})
    ran = rows[rows["Current Project Status"].isin(["Operational", "Shutdown"])]
    sites = tables["sites"].set_index("site_id")
    first = ran.groupby("Landfill ID")["Project Start Date"].min().dt.year.reindex(sites.index).dropna()
    start = sites["collection_start_year"][first.index]
    assert (start <= first).all() and (start == first).mean() > 0.99
    assert set(problems.query("severity == 'error'")["file"]) == set(sites["file"])
