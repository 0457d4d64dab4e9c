"""The projection's guards against misspelt names, and its shortcuts against the plain way."""

import numpy as np
import pytest
from support.helpers import ROOT

from lfgpipe.config.load import validated
from lfgpipe.config.schema import ModelChoice
from lfgpipe.core.arrays import arrow
from lfgpipe.core.arrays.frame import Frame, last_marked
from lfgpipe.core.parameter_tables import KEYS, ParameterTables, bundled_rows
from lfgpipe.core.schemas import PROJECTED
from lfgpipe.engine.model_run import ModelRun
from lfgpipe.engine.scenarios import NO_MEASURES, scenarios
from lfgpipe.models import MODELS
from lfgpipe.models.kernel import Decay
from lfgpipe.results.projected import result_tables
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved

DEPTHS = Frame({"depth_m": np.array([3.0, 12.0])}, 2)


@pytest.mark.parametrize("read", [Frame.num, Frame.text, Frame.origin, Frame.sourced])
def test_a_misspelt_column_is_an_error(read):
    with pytest.raises(KeyError, match="Did you mean 'depth_m'"):
        read(DEPTHS, "dept_m")


def test_a_known_column_that_a_table_lacks_is_unknown():
    assert np.isnan(DEPTHS.num("area_ha")).all() and np.isnan(DEPTHS.num("last_dated_year")).all()
    assert list(DEPTHS.text("area_ha_origin")) == ["", ""]


def test_a_misspelt_parameter_is_an_error():
    tables = ParameterTables({name: bundled_rows(name) for name in KEYS})
    p = MODELS["zero_order"].params(DEPTHS, tables, {"lag_yr": 4})
    assert list(p.resolve("lag_yr")) == [4, 4] and list(p.resolve("end_yr")) == [26, 26]
    for ask in (p.read, p.read_text, p.given, p.resolve, lambda name: p.option(name, "")):
        with pytest.raises(KeyError, match="'lag_years' is n"):
            ask("lag_years")


@pytest.fixture(scope="module")
def block_and_settings():
    measures = [{"kind": "diversion", "from_year": 1985, "fraction": 0.5, "components": ["food"]}]
    files = {name: str(ROOT / "data" / "example" / f"{name}.csv") for name in ("sites", "gas")}
    config = files | {"models": ["ipcc_2006", "landgem"], "scenarios": {"less_food": {"measures": measures}}}
    resolved = Resolved.of(validated(config, "test", MODELS))
    _, assigned = direct.read_and_assign(resolved)
    return next(direct.blocks(assigned, resolved.projection)), resolved.projection


def test_a_table_is_the_same_alone_as_among_all(block_and_settings):
    def tables(wanted):
        projected = result_tables.project(*block_and_settings, wanted)
        return [(name, arrow.to_table(columns, PROJECTED[name])) for name, columns in projected]

    everything = tables(None)
    assert {name for name, _ in everything} == PROJECTED.keys() - {"at_reporters", "basis", "gaps", "cell_history"}
    for wanted in PROJECTED:
        assert tables({wanted}) == [(name, table) for name, table in everything if name == wanted]
    with pytest.raises(KeyError, match="site_years"):
        tables({"site_year"})


@pytest.mark.parametrize("years", [1, 2, 7, 64, 401])
def test_the_latest_marked_row(years):
    marked = np.random.default_rng(years).random((years, 5)) < 3 / (years + 5)
    expected = [[max(np.flatnonzero(site[: row + 1]), default=-1) for site in marked.T] for row in range(years)]
    assert last_marked(marked).tolist() == expected


def test_a_scenario_works_out_only_the_phases_that_it_changes(block_and_settings, monkeypatch):
    block, settings = block_and_settings
    less_food = next(scenarios(block, settings)).effects
    speeds = [dict.fromkeys(range(4), factor) for factor in (0.5, np.linspace(1, 2, len(block.parts)))]
    alone = ModelRun(block, settings.models[0], settings).generation.curves(less_food, speeds)

    run = ModelRun(block, settings.models[0], settings).generation
    baseline = run.curves(NO_MEASURES, speeds)
    applied, apply = [], Decay.apply
    monkeypatch.setattr(Decay, "apply", lambda response, *rest: applied.append(response) or apply(response, *rest))
    assert np.array_equal(run.curves(less_food, speeds), alone) and alone.sum() < baseline.sum()
    assert [response is run.phases[0].response for response in applied] == [True, True]


def test_models_share_an_efficiency_only_if_they_set_it_alike(block_and_settings):
    block, settings = block_and_settings

    def default_efficiency(**parameters):
        run = ModelRun(block, ModelChoice(id="ghgrp_hh1", label="a", parameters=parameters), settings)
        return np.median(run.inputs.efficiency.usual.value)

    assert default_efficiency() == 0.75
    assert default_efficiency(edition="from_2025") == 0.65
    assert default_efficiency(collection_efficiency=0.4) == 0.4
