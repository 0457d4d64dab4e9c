"""Every registered site column, crossed with every pair of features.

A new column joins with no edit here. If it needs a particular value or a companion, add that to `support/crossed.py`.
To try some columns alone, name them: `LFGPIPE_TEST_COLUMNS=mcf,depth_m pytest tests/invariants/test_columns.py`.
"""

import os
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.combinations import simulated
from support.crossed import CLOSURE, FEATURES, FIRST_YEAR, LAST_YEAR, LIST_YEAR, crossed
from support.ranges import only
from support.recomputed import QUANTITIES, recomputed

from lfgpipe.core.columns import SITES

COLUMNS = list(filter(None, os.environ.get("LFGPIPE_TEST_COLUMNS", "").split(","))) or list(SITES)
YEARS = range(FIRST_YEAR, LAST_YEAR + 1)


def for_pairs_of(features):
    return pytest.mark.parametrize("features", list(combinations(features, 2)), ids="+".join)


class Differences(AssertionError):
    """The figures differ. An expected failure names this, so that no other fault passes for it."""


def assert_agree(found, expected, margin_t=0):
    """The index of both begins with a region, which is named after its column. The failure lists those regions."""
    assert len(found) and found.index.equals(expected.index)
    is_close = abs(found - expected) <= 1e-9 * abs(expected) + 1e-7 + margin_t
    wrong = pd.DataFrame({"found": found[~is_close], "expected": expected[~is_close]}).groupby(level=0).head(1)
    if len(wrong):
        raise Differences(f"at {', '.join(wrong.index.unique(0))}\n{wrong.head(10).to_string()}")


@cache
def inventory_and_result(features):
    inventory = crossed({name: name for name in COLUMNS}, features, COLUMNS if "stand_ins" in features else ())
    return inventory, inventory.project()


def totals(result, place):
    """The sums by `country` or by `region`. A region holds one listed site and its stand-ins, or the remainders."""
    places = result.sites[["site_id", place]].fillna("")
    return result.site_years.merge(places).groupby([place, "scenario", "model", "year"])[QUANTITIES].sum()


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_changes_the_result_of_a_plain_site(feature):
    with_feature, without = (
        totals(crossed({"plain": "name"}, features, closing=["plain"]).project(), "region").loc["plain"]
        for features in ([feature], [])
    )
    emitted_t = with_feature["ch4_emitted_t"].xs(LAST_YEAR, level="year")
    assert not emitted_t.round(3).isin(without["ch4_emitted_t"].round(3)).all()


def drawn_totals(folder, inventory):
    """The lowest, mean and highest draw of each region's emission, and of each country's totals."""
    drawn = {}
    for model, (scenario, quantity, country, region), values in simulated(folder, inventory, draws=100):
        if region == "":
            continue  # The remainders are in the country's totals.
        # The first years are left out where the baseline is 0, or where a scenario equals the baseline.
        baseline = drawn.get((region or country, "baseline", model, quantity), np.zeros((len(YEARS), 3)))
        statistics = np.column_stack([values.min(axis=1), values.mean(axis=1), values.max(axis=1)])
        drawn[region or country, scenario, model, quantity] = np.vstack([baseline[: -len(values) or None], statistics])
    keys = pd.DataFrame(list(drawn), columns=["place", "scenario", "model", "quantity"])
    index = pd.MultiIndex.from_frame(keys.merge(pd.DataFrame({"year": YEARS}), how="cross"))
    return pd.DataFrame(np.vstack(list(drawn.values())), index, ["lowest", "mean", "highest"])


@for_pairs_of(FEATURES)
def test_draws_with_no_error_equal_the_central_run(features, tmp_path):
    inventory, result = inventory_and_result(features)
    drawn = drawn_totals(tmp_path, inventory.having(tables=only(tmp_path)))
    by_region = totals(result, "region").drop("", errors="ignore")[["ch4_emitted_t"]]
    by_country = totals(result, "country").drop(columns="ch4_oxidised_t")
    central = pd.concat([by_region.stack(), by_country.stack()]).swaplevel().rename_axis(drawn.index.names)
    drawn = drawn.reindex(central.index)

    # An unknown date is drawn even where nothing else errs, and the central run is the mean over the possible dates.
    spreads = result.sites[["open_year_spread_yr", "close_year_spread_yr", "collection_start_latest_year"]]
    undated = result.sites.loc[spreads.notna().any(axis=1), ["region", "country"]].to_numpy().ravel()
    is_undated = central.index.isin(undated, level="place")
    # 100 draws give that mean with a standard error of at most a twentieth of their range.
    noise_t = (drawn["highest"] - drawn["lowest"]) * 4 / 20 * is_undated
    assert_agree(drawn["mean"], central, margin_t=noise_t)
    for end in ("lowest", "highest"):
        assert_agree(drawn.loc[~is_undated, end], central[~is_undated])


def with_and_without_closure(scenarios):
    """Each scenario and the baseline, with no closure, and as `<name>_closed` with one."""
    measures = {name: [each for each in given["measures"] if each != CLOSURE] for name, given in scenarios.items()}
    staying_open = {name: taken for name, taken in measures.items() if taken}
    closed = {f"{name}_closed": [*taken, CLOSURE] for name, taken in ({"baseline": []} | staying_open).items()}
    return {name: {"measures": taken} for name, taken in (staying_open | closed).items()}


def with_twins(columns, features):
    """An inventory with stand-ins, in which each site never closes and has a twin with a `close_year`."""
    twins = {} if "series" in features else {f"{name} closing": name for name in columns}
    inventory = crossed({name: name for name in columns} | twins, ("stand_ins", *features), closing=twins)
    inventory.sites = inventory.sites.drop(columns="area_ha", errors="ignore")
    return inventory.having(scenarios=with_and_without_closure(inventory.config["scenarios"]))


def closing_and_never_closing(inventory):
    """The totals of each region in which a site closes, and those of the same site and measures with no closure."""
    result = inventory.project()
    rows = totals(result, "region").drop("", errors="ignore")
    keys = rows.index.to_frame(index=False)
    keys["region"] = keys["region"].str.removesuffix(" closing")
    keys["scenario"] = keys["scenario"].str.removesuffix("_closed")
    never_closing = rows.loc[pd.MultiIndex.from_frame(keys)].set_axis(rows.index)
    assert set(result.sites.query("kind == 'stand_in'")["region"]) >= set(inventory.sites["region"])
    return rows.stack(), never_closing.stack()


@for_pairs_of([feature for feature in FEATURES if feature != "stand_ins"])
def test_a_site_with_its_stand_in_equals_a_site_that_never_closes(features):
    """Stand-ins join each pair of the other features. A site closes by its `close_year`, and by a measure.

    By design, the equality does not hold in these cases:

    - Flux at a site with an area. `area_ha` opts out, so the sites here have none.
    - A `close_year` under a national series, whose remainder takes the waste. Only the measure is tried there.
    - Peers that change after the list's year, since a stand-in takes one efficiency and one factor on generation.
      Those change while a reading lies above the model, which `crossed` avoids.
      The factor for reports also drifts with the mix of cells of unlike oxidation, which gets a margin of 1%.
      So does a share of a national recovery, which drifts as the gas moves between the sites of a type. With unlike
      cells or with reports it drifts further, by up to 3% of the generation in the 15 years here.
    """
    columns = [name for name in COLUMNS if SITES[name].stand_in != "none"]
    if not columns:
        pytest.skip("these columns opt out of stand-ins")
    found, expected = closing_and_never_closing(with_twins(columns, features))
    drifts = (found.index.isin(["reported"], level="model") & ("cells" in features)) | ("series" in features)
    margin_t = 0.01 * expected * drifts
    if "series" in features and {"cells", "reports"} & set(features):
        margin_t = 0.03 * expected.groupby(level=[0, 1, 2, 3], dropna=False).transform("first")  # the generation
    assert_agree(found, expected, margin_t)


def test_a_stand_in_keeps_the_hh8_scale_of_peers_whose_collection_has_ended():
    assert_agree(*closing_and_never_closing(with_twins(["collection_end_year"], ["meters"])))


@pytest.mark.parametrize(("name", "values"), [("oxidation_fraction", [0, 0, 0.1]), ("mcf", [0.6, 0.6, 0.9])])
def test_a_stand_in_follows_a_series_that_changes_after_the_year_of_the_list(name, values):
    series = pd.DataFrame({"year": [FIRST_YEAR, LIST_YEAR, LIST_YEAR + 4], "waste_t": 1e6, name: values})
    inventory = with_twins(["region"], ["series"]).having(national_waste=series.assign(country="USA"))
    inventory.sites = inventory.sites.drop(columns="site_type")
    assert_agree(*closing_and_never_closing(inventory))


def assert_reproduced(result):
    """The table does not describe scenarios. The calculation by hand has no equation for `multiphase`."""
    parameters = result.parameters.query("model != 'multiphase'")
    by_hand = recomputed(parameters, result, LAST_YEAR, equations={"reported": "ghgrp_hh1"})
    rows = result.site_years.query("scenario == 'baseline' and model != 'multiphase'")
    rows = rows.merge(result.sites[["site_id", "region"]].fillna("remainder"))
    found = rows.set_index(["region", "site_id", "model", "year"])[QUANTITIES]
    expected = [by_hand.get(key[1:], [0] * len(QUANTITIES)) for key in found.index]
    assert_agree(found.stack(), pd.DataFrame(expected, found.index, QUANTITIES).stack())


@for_pairs_of(FEATURES)
def test_the_parameters_reproduce_the_baseline(features):
    assert_reproduced(inventory_and_result(features)[1])


def test_the_parameters_say_which_cell_is_collected_last():
    """That matters only where the cells differ in oxidation, so the series here states none."""
    inventory = crossed({name: name for name in ("name", "collection_efficiency")}, ("series", "cells"))
    result = inventory.having(
        national_waste=inventory.config["national_waste"].drop(columns="oxidation_fraction")
    ).project()
    last = result.parameters.query("name == 'collected_last'")
    dumps = inventory.cells.query("site_type != 'managed'")
    assert set(zip(last["site_id"], last["cell"], strict=True)) == set(
        zip(dumps["site_id"], dumps["cell_id"], strict=True)
    )
    assert_reproduced(result)
