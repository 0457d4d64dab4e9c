"""What must hold for any input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support.helpers import one, random_sites, series

import lfgpipe
from lfgpipe.models import kernel

histories = st.lists(st.integers(0, 10**6), min_size=3, max_size=3).map(lambda t: dict(enumerate(t, 2000)))
seeds = st.integers(0, 10**6)
shares = st.integers(0, 100).map(lambda percent: percent / 100)


def generated(waste):
    return one(waste=waste, close_year=2002, config={"models": "all"}).site_years["ch4_generated_t"]


@given(histories, histories, st.integers(1, 9))
def test_every_model_is_linear_in_waste(a, b, factor):
    combined = {year: a[year] + factor * b[year] for year in a}
    assert_allclose(generated(combined), generated(a) + factor * generated(b), rtol=1e-9, atol=1e-9)


@given(
    histories,
    st.floats(0.2, 1.5),
    st.sampled_from(["ipcc_bulk", "epa_1990", "zero_order", "modified_first_order", "palos_verdes"]),
)
def test_generation_adds_up_to_the_methane_potential(waste, k, model):
    result = one(model, waste, close_year=2002, k_per_yr=k, l0_m3_per_t=100, config={"years": (2000, 2200)})
    density = 0.6671 if model == "epa_1990" else 0.7168
    assert series(result).sum() == pytest.approx(sum(waste.values()) * density / 10, rel=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        "landgem",
        "philippines",
        "ipcc_bulk",
        "scholl_canyon",
        "norway_fod",
        "epa_1990",
        "tabasaran",
        "modified_first_order",
    ],
)
def test_k_zero_gives_no_gas(model):
    assert (series(one(model, {2000: 1000}, k_per_yr=0)) == 0).all()


@given(seeds, shares, shares, shares, st.floats(0, 1e5))
def test_the_balance_follows_the_given_shares_and_nothing_is_negative(seed, efficiency, oxidation, destruction, flow):
    sites = random_sites(4, seed).assign(collection_efficiency=efficiency, oxidation_fraction=oxidation)
    gas = pd.DataFrame({"site_id": ["s0", "s1"], "year": 2020, "lfg_m3_per_h": flow})
    rows = lfgpipe.project(
        sites.assign(destruction_efficiency=destruction), gas=gas, models=["all", "calibrated"]
    ).site_years
    assert (rows.filter(regex="_t$") >= 0).all().all()
    assert (rows["ch4_recovered_t"] <= rows["ch4_generated_t"]).all()
    generated_t, recovered_t = rows["ch4_generated_t"], rows["ch4_recovered_t"]
    uncollected_t = generated_t - recovered_t
    assert_allclose(rows["ch4_destroyed_t"], recovered_t * destruction)
    assert_allclose(rows["ch4_oxidised_t"], uncollected_t * oxidation)
    assert_allclose(rows["ch4_emitted_t"], uncollected_t * (1 - oxidation) + recovered_t * (1 - destruction), atol=1e-9)
    # The sites with no meter collect the given share from their first year of collection.
    start = rows["site_id"].map(sites.set_index("site_id")["collection_start_year"])
    unmetered = ~rows["site_id"].isin(gas["site_id"]) & start.notna()
    assert_allclose(recovered_t[unmetered], (generated_t * efficiency * (rows["year"] >= start))[unmetered])


@given(seeds, st.integers(1950, 2040))
def test_a_site_is_independent_of_row_order_its_neighbours_and_the_window(seed, first):
    sites = random_sites(6, seed).assign(design_capacity_t=2e7, annual_waste_t=2e5, close_year=None)
    gas = pd.DataFrame({"site_id": ["s0", "s1"], "year": 2020, "lfg_m3_per_h": 300})
    key = ["site_id", "model", "year"]
    whole = lfgpipe.project(sites, gas=gas, data_year=2022).site_years.set_index(key)
    part = lfgpipe.project(
        sites.iloc[[3, 1, 0]], gas=gas, data_year=2022, years=(first, first + 5)
    ).site_years.set_index(key)
    assert_allclose(part["ch4_emitted_t"], whole.loc[part.index, "ch4_emitted_t"], rtol=1e-11)


@given(seeds)
def test_the_two_kernels_agree_on_an_exponential(seed):
    rng = np.random.default_rng(seed)
    deposits, k, years = rng.random((40, 5)), rng.random(5), np.arange(40)
    by_curve = kernel.Curve(lambda age: 1 - np.exp(-k * age)).apply(deposits, years)
    assert_allclose(kernel.Decay(k, kernel.integral).apply(deposits, years), by_curve, rtol=1e-9)
