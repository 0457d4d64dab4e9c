"""The projection's guards against misspelt names, and its shortcuts against the plain way."""

import numpy as np
import pytest
from helpers import ROOT

from lfgpipe.base.frame import Frame
from lfgpipe.base.tables import KEYS, ParameterTables, bundled_rows
from lfgpipe.config.load import validated
from lfgpipe.models import MODELS
from lfgpipe.projection import rows
from lfgpipe.run import direct
from lfgpipe.run.settings import Resolved
from lfgpipe.store import arrow
from lfgpipe.store.schemas import PROJECTED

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
    measures = [{"kind": "diversion", "from_year": 2020, "fraction": 0.5, "components": ["food"]}]
    files = {name: str(ROOT / "data" / "example" / f"{name}.csv") for name in ("sites", "gas")}
    config = files | {"models": ["ipcc_2006", "landgem"], "scenarios": {"less_food": {"measures": measures}}}
    resolved = Resolved.of(validated(config, "test", MODELS))
    _, assigned = direct.read_and_assign(resolved)
    return next(direct.blocks(assigned, resolved.projection)), resolved.projection


def test_a_table_is_the_same_alone_as_among_all(block_and_settings):
    def tables(wanted):
        projected = rows.project(*block_and_settings, wanted)
        return [(name, arrow.to_table(columns, PROJECTED[name])) for name, columns in projected]

    everything = tables(None)
    assert {name for name, _ in everything} == PROJECTED.keys() - {"at_reporters"}
    for wanted in PROJECTED:
        assert tables({wanted}) == [(name, table) for name, table in everything if name == wanted]
    with pytest.raises(KeyError, match="site_years"):
        tables({"site_year"})
