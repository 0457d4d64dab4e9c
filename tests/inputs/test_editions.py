"""Several editions of the list of sites."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import SITE, cli, codes, from_scratch, query, run, write
from support.inventories import mixed

import lfgpipe
from lfgpipe.config.load import load
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS
from lfgpipe.run.direct import read_and_assign
from lfgpipe.run.settings import Resolved
from lfgpipe.run.workflow.snakemake_config import merged_config
from lfgpipe.run.workflow.wiring import Inventory

KT = 1000
CONFIG = {"models": "landgem", "years": (1960, 2030)}


def row(year, in_place_kt=None, rate_kt=None, site_id="a", **columns):
    site = {"site_id": site_id, **SITE, "open_year": 2000}
    if in_place_kt is not None:
        site |= {"waste_in_place_t": in_place_kt * KT, "waste_in_place_year": year}
    if rate_kt is not None:
        site |= {"annual_waste_t": rate_kt * KT, "annual_waste_year": year}
    return site | columns


def project(*editions, **arguments):
    tables = [pd.DataFrame(rows if isinstance(rows, list) else [rows]) for rows in editions]
    return lfgpipe.project(tables, **CONFIG | arguments)


def history(result, site_id="a"):
    return result.waste_history.query("site_id == @site_id").set_index("year")


def waste_kt(result, site_id="a"):
    return history(result, site_id)["waste_t"].reindex(range(1960, 2031), fill_value=0) / KT


def problem(result, code):
    [found] = result.problems.query("code == @code").to_dict("records")
    return found


def assert_same_numbers(one, other):
    key = ["scenario", "model", "site_id", "year"]
    pd.testing.assert_frame_equal(*(r.site_years.set_index(key).sort_index() for r in (one, other)), rtol=1e-7)


def test_older_rates_and_differences_of_waste_in_place_become_years():
    result = project(row(2021, 2350, 130), row(2022, 2490, 140), row(2018, 1900, 100))
    assert_allclose(waste_kt(result).loc[2000:2023], [100] * 19 + [160, 160, 130, 140, 140])
    origins = ["from_waste_in_place", "reported_rate", *["from_waste_in_place"] * 2, *["reported_rate"] * 2]
    assert list(history(result).loc[2017:2022, "origin"]) == origins
    assert "sites.2 (to 2022), sites.1 (to 2021), sites.3 (to 2018)" in problem(result, "edition_order")["message"]
    assert "warning" not in set(result.problems["severity"])


@pytest.mark.parametrize("open_year", [2000, None])
def test_estimated_early_years_lead_up_to_the_first_known_year(open_year):
    """Without an opening year the site is taken to have filled at its earliest rate."""
    growth = 1.04 if open_year else 1.0
    early = 100 * growth ** np.arange(-19, 1)
    old, new = row(2019, early.sum(), 100), row(2022, early.sum() + 750, 300)
    result = project(*(each | {"open_year": open_year} for each in (old, new)))
    assert_allclose(waste_kt(result).loc[1999:2022], [0, *early, 225, 225, 300], rtol=1e-6)


def test_a_default_opening_gives_way_to_waste_from_before_it():
    editions = row(2019, 2000, 100, open_year=None), row(2022, 2300, 100, open_year=None)
    assert_allclose(waste_kt(project(*editions, defaults={"open_year": 2019})).loc[1999:2022], [0] + [100] * 23)


def test_lists_of_waste_in_place_alone_give_a_rate():
    result = project(row(2019, 2000, open_year=None), row(2022, 2300, open_year=None))
    assert_allclose(waste_kt(result).loc[1999:2025], [0] + [100] * 26)


def test_an_older_rate_does_not_lengthen_an_assumed_life():
    result = project(row(2019, None, 70, open_year=None), row(2022, None, 100, open_year=None))
    assert_allclose(waste_kt(result).loc[1997:2022], [0] + [70] * 22 + [80, 90, 100])


def test_a_first_rate_near_zero_does_not_put_the_waste_into_the_gap():
    result = project(row(2019, None, 0), row(2022, 2080, 90))
    assert_allclose(waste_kt(result).loc[2000:2022], [100] * 19 + [0, 30, 60, 90])
    assert history(result).loc[2020, "origin"] == "interpolated"


@pytest.mark.parametrize(
    ("older", "newest", "code", "column"),
    [
        (row(2019, 2250), {}, "negative_revision", "waste_in_place_t"),
        (row(2021, 2400), {}, "negative_revision", "waste_in_place_t"),
        (row(2019, None, 2250), {}, "negative_revision", "annual_waste_t"),
        (row(2019, 500), {}, "implausible_jump", "waste_in_place_t"),
        (row(1995, None, 50, open_year=1990), {}, "edition_at_odds", "annual_waste_t"),
        (row(1995, 50, open_year=1990), {}, "edition_at_odds", "waste_in_place_t"),
        (row(2021, None, 50), {"close_year": 2020, "annual_waste_year": 2020}, "edition_at_odds", "annual_waste_t"),
        (row(2021, None, 50), {"open_year": 2021}, "edition_at_odds", "annual_waste_t"),
        (row(None, 1500), {}, "undated_figure", "waste_in_place_t"),
        (row(2019, 2000, latitude="north"), {}, "not_a_number", "latitude"),
    ],
)
def test_a_figure_that_cannot_be_used_is_reported_and_changes_nothing(older, newest, code, column):
    newest = row(2022, 2300, 100) | newest
    result = project(older, newest)
    found = problem(result, code)
    assert (found["file"], found["row"], found["column"], found["site_id"]) == ("sites.1", 1, column, "a")
    assert_same_numbers(result, project(newest))


def test_for_the_same_year_the_newer_edition_wins():
    older = [row(2020, 1000, 50), row(2019, 2000, 100, "b")]
    result = project(older, [row(2020, 2100, 100), row(2022, 2300, 100, "b")])
    assert_allclose(waste_kt(result).loc[2000:2022], 100)
    assert problem(result, "figure_revised")["site_id"] == "a"


def test_the_waste_of_a_closed_site_is_spread_up_to_its_closure():
    result = project(row(2017, 1800, 100), row(2022, 2040, close_year=2020))
    assert_allclose(waste_kt(result).loc[2000:2022], [100] * 18 + [80] * 3 + [0, 0])


def test_a_waste_in_place_that_has_not_grown_gets_a_warning():
    result = project(row(2019, 2000), row(2022, 2000))
    assert_allclose(waste_kt(result).loc[2000:2025], [100] * 20 + [0] * 6)
    assert "no_waste_since" in codes(result)


def test_a_waste_in_place_that_has_hardly_grown_gets_a_warning():
    assert (
        "takes 1,000 t a year" in problem(project(row(2021, 1900, 100), row(2022, 1901)), "no_waste_since")["message"]
    )


@pytest.mark.parametrize("rate_kt", [0, 0.1, 5000])
def test_an_outlying_older_rate_is_ignored_at_a_site_without_waste_in_place(rate_kt):
    result = project(row(2018, None, rate_kt), row(2022, None, 100))
    assert_allclose(waste_kt(result).loc[2000:2022], 100)
    assert problem(result, "implausible_jump")["severity"] == "warning"


def test_a_tonnage_that_the_newest_edition_lacks_is_taken_from_an_older_one():
    result = project([row(2019, 2000, 100), row(2019, 1, 1, "b")], [row(2022), row(2022, 4, 1, "b")])
    assert_allclose(waste_kt(result).loc[2000:2022], 100)
    assert (
        result.parameters.set_index(["site_id", "parameter"]).loc[("a", "annual_waste_t"), "origin"]
        == "an older edition"
    )


@pytest.mark.parametrize("columns", [{}, {"status": "closed"}, {"annual_waste_year": 2022}])
def test_an_older_rate_does_not_date_the_newest_waste_in_place(columns):
    result = project([row(2019, None, 100), row(2019, 1, 1, "b")], [row(None, 2300, **columns), row(2022, 4, 1, "b")])
    assert_allclose(waste_kt(result).loc[2000:2022], 100)


def test_yearly_columns_of_an_older_edition_are_records():
    site = {"site_id": "a"} | SITE
    result = project(site | {"2018": 10e3, "2019": 20e3, "2020": 25e3}, site | {"2020": 30e3, "2021": 40e3})
    assert_allclose(waste_kt(result).loc[2017:2022], [0, 10, 20, 30, 40, 40])


def test_the_waste_table_outranks_every_edition_and_counts_as_known():
    waste = pd.DataFrame({"site_id": "a", "year": [2018, 2019, 2020], "waste_t": [90e3, 50e3, None]})
    result = project(row(2018, 1900, 100), row(2022, 2350, 100), waste=waste.assign(mcf=[None, None, 0.8]))
    assert_allclose(waste_kt(result).loc[2018:2022], [90, 50, 150, 150, 100])
    assert list(history(result).loc[2018:2020, "origin"]) == ["recorded", "recorded", "from_waste_in_place"]
    assert waste_kt(result).loc[:2022].sum() == pytest.approx(2350)


def test_cells_outrank_every_edition():
    cells = pd.DataFrame([{"site_id": "a", "cell_id": "1", "annual_waste_t": 5e4, "annual_waste_year": 2022}])
    editions = row(2019, 1500, 70), row(2022, 1800, 100)
    assert_same_numbers(project(*editions, cells=cells), project(editions[1], cells=cells))


def test_one_mistyped_year_does_not_make_an_edition_the_newest():
    older = [row(year, None, 70, site_id, name="old") for site_id, year in zip("abc", (2019, 2019, 2091), strict=True)]
    result = project([row(2022, None, 100, site_id, name="new") for site_id in "abc"], older)
    assert set(result.sites["name"]) == {"new"} and problem(result, "edition_at_odds")["site_id"] == "c"
    assert problem(result, "edition_names_differ")["file"] == "sites.2"


@pytest.mark.parametrize("year", [2022, None])
def test_the_last_named_edition_is_the_newest_if_the_dates_are_equal(year):
    result = project(row(year, None, 100), row(year, None, 70))
    assert waste_kt(result)[2022] == 70 and problem(result, "edition_order_unsure")["file"] == "sites.2"


HERE = {"name": "North Hill", "latitude": 40.0, "longitude": -90.0}
THERE = {"name": "South Bay", "latitude": 41.0, "longitude": -90.0}


def with_a_common_site(older, newer, **arguments):
    return project([row(2019, 20, 1, "c"), *older], [row(2022, 23, 1, "c"), *newer], **arguments)


def test_a_site_that_only_an_older_edition_has_is_kept():
    result = with_a_common_site([row(2019, 2000, 100, **HERE)], [row(2022, 230, 10, "b", **THERE)])
    assert_allclose(waste_kt(result).loc[2000:2022], 100)
    assert problem(result, "only_in_older_edition")["site_id"] == "a"


def test_a_site_that_a_filter_leaves_out_does_not_come_back():
    older, newer = [row(2019, 2000, 100, status="open")], [row(2022, 2300, 100, status="closed")]
    result = with_a_common_site(older, newer, read={"sites": {"drop": {"status": ["closed"]}}})
    assert list(result.sites["site_id"]) == ["c"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"reporting_id": "7"}, {"reporting_id": "7"}),
        ({"name": "North Hill"}, {"name": "NORTH-HILL"}),
        (HERE, HERE | {"name": "County landfill", "latitude": 40.002}),
    ],
)
def test_a_renumbered_site_is_counted_once_and_keeps_its_history(before, after):
    result = with_a_common_site([row(2019, 2000, 100, "old", **before)], [row(2022, 2400, 100, **after)])
    assert set(result.sites["site_id"]) == {"a", "c"} and problem(result, "site_renumbered")["site_id"] == "old"
    assert_allclose(waste_kt(result).loc[2019:2022], [100, 150, 150, 100])


def test_a_merged_site_is_counted_once_and_its_waste_is_not_a_recent_deposit():
    older = [row(2019, 1700, 85, **HERE), row(2019, 300, 15, "annex", **HERE | {"name": "Annex"})]
    result = with_a_common_site(older, [row(2022, 2300, 100, **HERE)])
    assert set(result.sites["site_id"]) == {"a", "c"} and problem(result, "site_merged")["site_id"] == "annex"
    assert_allclose(waste_kt(result).loc[2000:2022], 100)


def test_one_id_for_two_sites_does_not_mix_them():
    result = with_a_common_site([row(2019, 1900, 70, **THERE)], [row(2022, 2300, 100, **HERE)])
    assert_allclose(waste_kt(result).loc[2000:2022], 100)
    assert problem(result, "edition_id_reused")["file"] == "sites.1"


@pytest.mark.parametrize("longitude", [-90, None])
@pytest.mark.parametrize(("ids", "message"), [("xyz", "only 0 of its 3 ids"), ("bca", "stands for another site")])
def test_editions_whose_ids_disagree_are_refused(ids, message, longitude):
    def edition(year, ids):
        return [
            row(year, None, 9, each, name=f"No. {n}", latitude=40 + n, longitude=longitude)
            for n, each in enumerate(ids)
        ]

    with pytest.raises(InputError, match=f"sites.1.*{message}.*take this file out"):
        project(edition(2019, ids), edition(2022, "abc"))


def config_with(folder, editions, **config):
    path = write(folder, **config)
    path.write_text(f"{path.read_text()}sites: {json.dumps(editions)}\n")
    return path


def lmop(year, readings):
    """An edition in EPA's layout, from site → (the reading's year, its flow)."""
    columns = {"Landfill ID": list(readings), "Landfill Name": list(readings), "Year Landfill Opened": 2000}
    columns |= {"Waste in Place (tons)": (year - 1999) * 1e5, "Waste in Place Year": year}
    columns |= {"Latitude": 40, "Longitude": -90, "LFG Collection System In Place?": "Yes"}
    years, flows = zip(*readings.values(), strict=True)
    return pd.DataFrame(columns | {"LFG Collected Year": years, "LFG Collected (mmscfd)": flows})


def test_readings_are_added_once_and_the_newer_edition_and_the_user_win(tmp_path):
    editions = {
        2019: {"a": (2019, 1), "b": (None, 2), "c": (2018, 3), "d": (2019, 4), "e": (1990, 1)},
        2021: {"a": (2021, 2), "b": (None, 2), "c": (2018, 5), "d": (2019, 4), "e": (2021, 1)},
        2022: {"a": (2022, 3), "b": (None, 2), "c": (2022, 6), "d": (None, 4), "e": (2022, 1)},
    }
    for year, readings in editions.items():
        lmop(year, readings).to_csv(tmp_path / f"{year}.csv", index=False)
    m3_per_h = 1e6 * 0.3048**3 / 24
    own = [{"site_id": "e", "year": 2021, "lfg_m3_per_h": 9 * m3_per_h}]
    config = config_with(tmp_path, [f"{year}.csv" for year in editions], gas=own)
    inputs, assigned = read_and_assign(Resolved.of(load(str(config), {}, MODELS)))
    flows = assigned.tables["gas"].set_index(["site_id", "year"])["lfg_m3_per_h"] / m3_per_h
    expected = {("a", 2019): 1, ("a", 2021): 2, ("a", 2022): 3, ("b", 2022): 2, ("c", 2018): 5, ("c", 2022): 6}
    assert flows.to_dict() == pytest.approx(expected | {("d", 2022): 4, ("e", 2021): 9, ("e", 2022): 1})
    assert list(inputs.problems.frame().query("code == 'edition_at_odds'")["site_id"]) == ["e"]


def editions_of(seed):
    """A mixed inventory, and two older editions of its list whose figures are revised at random."""
    inventory = mixed(seed, count=16).having(models=["ipcc_2019", "ghgrp_hh8", "calibrated"])
    rng, sites = np.random.default_rng(seed), inventory.sites
    sites.loc[sites.index[::3], "open_year"] = np.nan
    older = []
    for years_back in (1, 4):
        in_place_t = sites["waste_in_place_t"] - sites["annual_waste_t"] * rng.uniform(-1, 2 * years_back, len(sites))
        tonnes = {
            "waste_in_place_t": in_place_t,
            "annual_waste_t": sites["annual_waste_t"] * rng.uniform(0, 2, len(sites)),
        }
        years = {name: sites[name] - years_back for name in ("waste_in_place_year", "annual_waste_year")}
        older.append(sites.assign(**tonnes, **years))
    return inventory, older


def projected(inventory, *editions):
    return lfgpipe.project(list(editions), waste=inventory.waste, gas=inventory.gas, **inventory.config)


@pytest.mark.parametrize("seed", range(2))
def test_neither_the_order_nor_a_repeated_edition_changes_a_number(seed):
    inventory, (middle, oldest) = editions_of(seed)
    newest = inventory.sites
    together = projected(inventory, oldest, middle, newest)
    assert_same_numbers(together, projected(inventory, middle, newest, oldest, newest[::-1], middle))
    alone = inventory.project()
    assert not np.allclose(together.site_years["ch4_emitted_t"].sum(), alone.site_years["ch4_emitted_t"].sum())
    extract = newest[["site_id", "annual_waste_t", "annual_waste_year"]][2:]
    assert_same_numbers(alone, projected(inventory, newest, newest, extract))


@pytest.mark.parametrize("defaults", [{}, {"growth_per_yr": 0.03, "open_year": 1990, "close_year": 2015}])
@pytest.mark.parametrize("seed", range(2))
def test_the_newest_figures_and_the_meters_hold_whatever_the_older_editions_say(seed, defaults):
    inventory, older = editions_of(seed)
    inventory = inventory.having(defaults=defaults)
    result, sites = projected(inventory, *older, inventory.sites), inventory.sites.set_index("site_id")
    assert len(result.sites.query("included")) == len(sites) and (result.waste_history["waste_t"] >= 0).all()
    in_2017 = result.waste_history.query("year == 2017").set_index("site_id")
    for history_column, list_column in (("waste_in_place_t", "waste_in_place_t"), ("waste_t", "annual_waste_t")):
        stated = sites[list_column].dropna()
        assert_allclose(in_2017.loc[stated.index, history_column], stated)

    def recovered_t(projection):
        metered = projection.site_years.merge(inventory.gas.dropna(subset="lfg_m3_per_h")[["site_id", "year"]])
        return metered.set_index(["scenario", "model", "site_id", "year"])["ch4_recovered_t"].sort_index()

    assert_allclose(recovered_t(result), recovered_t(inventory.project()))


@pytest.fixture
def two_files(tmp_path):
    """Two editions with one file name."""
    paths = [tmp_path / folder / "list.csv" for folder in ("new", "old")]
    for path, site in zip(paths, (row(2022, 2400, 100), row(2019, 2000, 100)), strict=True):
        path.parent.mkdir()
        pd.DataFrame([site]).to_csv(path, index=False)
    return paths


def test_every_way_to_name_editions_gives_the_same_config(two_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, paths = ["new/list.csv", "old/list.csv"], [str(path) for path in two_files]
    config = config_with(tmp_path, names)
    assert load(str(config), {}, MODELS).sites == load(None, {"sites": names}, MODELS).sites == paths
    assert merged_config({"sites": names}, [], {"sites": names}).sites == paths
    assert merged_config({"sites": names[::-1]}, [config], {"sites": names[::-1]}).sites == paths[::-1]
    assert load(None, {"sites": names[:1]}, MODELS).sites == paths[0]
    for given, message in (([], "or a list of them"), ([names[0], 7], "or a list of them"), ([*names, "x"], "no such")):
        with pytest.raises(InputError, match=message):
            load(str(config), {"sites": given}, MODELS)


@pytest.mark.slow
def test_editions_are_recorded_verified_and_compared_as_data(two_files, tmp_path):
    config = config_with(tmp_path, [str(two_files[0])], models="landgem")
    alone, out = from_scratch(config, tmp_path / "alone"), tmp_path / "out"
    run(config, "--sites", two_files[0], "--sites", two_files[1], "--cores", 1)
    assert list(query(out, "FROM waste_history WHERE year = 2020")["waste_t"]) == [150e3]
    [order] = query(out, "FROM problems WHERE code = 'edition_order'")["message"]
    assert "list.csv (1 of 2) (to 2022), list.csv (2 of 2) (to 2019)" in order
    assert (out / "inputs" / "sites.2" / "list.csv").read_bytes() == two_files[1].read_bytes()
    cli("verify", out, "--cores", 1)
    years = pd.DataFrame(json.loads(cli("diff", alone, out, "--json").stdout)["years"])
    assert years["data_revised"].any() and not years["method_changed"].any()

    def is_up_to_date():
        return Inventory(load(str(config), {"sites": [str(path) for path in two_files]}, MODELS), out).is_up_to_date

    two_files[1].touch()
    assert is_up_to_date()
    two_files[1].write_text(two_files[1].read_text().replace("2000000", "2100000"))
    assert not is_up_to_date()
