"""The annex and the variance chart show the errors that the simulation applied, and no others."""

import pytest
from support.helpers import pipeline, query
from support.ranges import only

from lfgpipe.core.parameter_tables import ParameterTables, bundled_rows
from lfgpipe.outputs.chapter import annex
from lfgpipe.outputs.chapter.blocks import Table
from lfgpipe.outputs.charts.main_charts import Charts
from lfgpipe.outputs.wording.run_words import INPUT_NAMES
from lfgpipe.results.reading import Results

# Each site has its own k. Neither has a gas system, a report or an unknown date.
SITES = """site_id,country,climate_zone,site_type,open_year,close_year,annual_waste_t,annual_waste_year,k_per_yr
a,USA,temperate_wet,managed,1990,2025,100000,2020,0.05
b,USA,temperate_wet,managed,1995,2025,200000,2020,0.07
"""
NEVER_APPLIED = ("meter", "report", "report_drift", "date", "collection_efficiency", "efficiency_drift")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return pipeline(tmp_path_factory.mktemp("ranges"), sites=SITES, models=["landgem"], uncertainty={"draws": 300})


def table_of_ranges(out):
    """The rows as (input, range, drawn for, source), without the case that follows an input's name."""
    with Results(out) as results:
        blocks = annex(results, ParameterTables({"components": bundled_rows("components")}), [])["Uncertainty"]
    (table,) = (block for block in blocks if isinstance(block, Table))
    return [(name.partition(":")[0], *rest) for name, *rest in table.rows]


def test_the_table_of_ranges_equals_uncertainty_terms(out):
    def percent(factor):
        return f"{'−' if factor < 1 else '+'}{abs(round(100 * (factor - 1)))}%"

    scopes = {"site": "Each site", "shared": "All at once"}
    expected = [
        (
            INPUT_NAMES[term.input],
            f"{percent(term.low)} to {percent(term.high)}",
            scopes[term.scope],
            term.source.lower(),
        )
        for term in query(out, "FROM uncertainty_terms").itertuples()
    ]
    rows = table_of_ranges(out)
    shown = [(name, ends.removesuffix(" a year"), scope, source.lower()) for name, ends, scope, source in rows]
    assert len(shown) > 5 and sorted(shown) == sorted(expected)


def test_a_decay_rate_that_a_site_gives_is_drawn_for_each_site(out):
    assert [scope for name, _, scope, _ in table_of_ranges(out) if name == "Decay rate"] == ["Each site"]


def test_an_error_that_was_never_applied_is_neither_listed_nor_charted(out):
    with Results(out) as results:
        charted = {label.removesuffix(" (by site)") for label in Charts(results).variance().series[0].x}
    listed = {row[0] for row in table_of_ranges(out)}
    assert charted and charted <= listed
    assert listed.isdisjoint({"Metered recovery", *(INPUT_NAMES[name] for name in NEVER_APPLIED)})


def test_the_table_of_ranges_shows_a_range_that_the_config_replaced(tmp_path):
    tables = only(tmp_path, ("oxidation", "shared", 0.25, 1.75))
    out = pipeline(tmp_path, sites=SITES, models=["landgem"], uncertainty={"draws": 100}, tables=tables)
    assert ("Oxidation", "−75% to +75%", "All at once") in [row[:3] for row in table_of_ranges(out)]
