"""A table with headers and no rows."""

import pandas as pd
import pytest
from support.helpers import from_scratch, query, write

import lfgpipe
from lfgpipe.cli.commands.check import check
from lfgpipe.config.load import load
from lfgpipe.core.columns import INPUTS, REQUIRED
from lfgpipe.core.errors import InputError
from lfgpipe.models import MODELS

SITES = pd.DataFrame({"site_id": ["A"], "open_year": 1990, "annual_waste_t": 100_000, "annual_waste_year": 2020})
CONFIG = {"country": "USA", "years": [2000, 2030]}
OTHERS = [table for table in INPUTS if table != "sites"]


def empty(table, every_column):
    return pd.DataFrame(columns=list(INPUTS[table]) if every_column else [names[0] for names in REQUIRED[table]])


@pytest.mark.parametrize("every_column", [False, True])
@pytest.mark.parametrize("table", OTHERS)
def test_an_empty_table_beside_a_list_only_gets_a_warning(tmp_path, capsys, table, every_column):
    given = {table: empty(table, every_column)}
    check(load(str(write(tmp_path, sites=SITES, **given, **CONFIG)), {}, MODELS))
    assert "empty_table: 1" in capsys.readouterr().out
    expected = lfgpipe.project(SITES, **CONFIG).site_years
    pd.testing.assert_frame_equal(lfgpipe.project(SITES, **given, **CONFIG).site_years, expected)


@pytest.mark.parametrize("every_column", [False, True])
def test_the_workflow_runs_with_every_other_table_empty(tmp_path, every_column):
    given = {table: empty(table, every_column) for table in OTHERS}
    config = write(tmp_path, sites=SITES, **given, **CONFIG, uncertainty={"draws": 100}, report=True, exports=True)
    emitted_t = query(from_scratch(config, tmp_path / "out"), "SELECT sum(ch4_emitted_t) FROM national_totals").iloc[
        0, 0
    ]
    assert emitted_t == pytest.approx(lfgpipe.project(SITES, **CONFIG).site_years["ch4_emitted_t"].sum())


@pytest.mark.parametrize(("table", "message"), [("sites", "no site is listed"), ("national_waste", "has no rows")])
def test_a_run_whose_only_table_is_empty_is_refused(tmp_path, table, message):
    given = {table: empty(table, False)}
    with pytest.raises(InputError, match=message):
        check(load(str(write(tmp_path, **given, **CONFIG)), {}, MODELS))
    with pytest.raises(InputError, match=message):
        lfgpipe.project(**{"sites": None} | given, **CONFIG)
