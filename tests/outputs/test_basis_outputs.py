"""The `basis` and `source` of a series' rows in the annex, the verdict, the range, table 5.A and `diff`."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.helpers import from_scratch, pipeline, query, write
from support.ranges import only

from lfgpipe.cli.commands.diff import diff
from lfgpipe.core.parameter_tables import ParameterTables
from lfgpipe.outputs.chapter import series_sources
from lfgpipe.outputs.chapter.blocks import Run
from lfgpipe.outputs.crt import table_5a
from lfgpipe.outputs.html import trust
from lfgpipe.results.reading import Results

CONFIG = {"models": "ipcc_2006", "defaults": {"climate_zone": "temperate_dry"}, "years": [2015, 2040]}
YEARS = range(1950, 2023)
OTHERS = {
    "types": "year,unmanaged_deep_fraction,managed_fraction,basis,source\n2022,1,0,measured,Survey\n2040,0,1,projected,Plan\n",
    "recovery": "year,ch4_flared_t,basis\n2030,5000,projected\n",
}


def inventory(folder, source="Weighbridges", **config):
    rows = pd.DataFrame({"year": [*YEARS, 2040], "waste_t": [*[1e6] * len(YEARS), 1.5e6]})
    rows[["basis", "source"]] = [
        ("estimated", "Census") if year < 2015 else ("measured", source) if year < 2040 else ("projected", "Plan")
        for year in rows["year"]
    ]
    folder.mkdir(exist_ok=True)
    for name, text in ({"waste": rows.to_csv(index=False)} | OTHERS).items():
        (folder / f"{name}.csv").write_text(text)
    series = [str(folder / f"{name}.csv") for name in ("waste", *OTHERS)]
    return from_scratch(write(folder, country="PER", **CONFIG | config), folder / "out", national_waste=series)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    with Results(inventory(tmp_path_factory.mktemp("basis"))) as found:
        yield found


def test_the_annex_gives_each_figure_its_own_basis_and_source(results):
    table, note = series_sources.blocks(Run(results, ParameterTables({})))
    assert table.rows == [
        ("Waste", "1950 to 2014", "Estimated", "Census"),
        ("Waste", "2015 to 2022", "Measured", "Weighbridges"),
        ("Waste", "2040", "Projected", "Plan"),
        ("Disposal types", "2022", "Measured", "Survey"),
        ("Disposal types", "2040", "Projected", "Plan"),
        ("Recovery", "2030", "Projected", "Not stated in recovery.csv"),
    ]
    assert "From 2023" in note


def test_estimated_and_projected_years_are_no_records(results):
    lines = {line.topic: line for line in trust.evidence(results)}
    assert results.year == 2022
    assert lines["Projection"].text.startswith("The national figures reach 2022.")
    assert results.facts.waste.national_estimate_fraction == pytest.approx(65 / 73)
    assert lines["Waste data"].verdict == "weak" and "a record for 8 of the last 30 years" in lines["Waste data"].text
    assert results.query("FROM quality_checks WHERE NOT passed").empty


def test_a_later_report_year_and_another_source_change_neither_table_5a_nor_the_data(results, tmp_path, capsys):
    out = inventory(tmp_path, "Yearbook", report_year=2035)
    with Results(out) as later:
        pd.testing.assert_frame_equal(table_5a.table(later), table_5a.table(results))
        assert table_5a.table(later)["year"].max() == 2022
    capsys.readouterr()
    diff(results.folder, out, None, "ch4_emitted_t", None, None, as_json=True)
    changes = pd.DataFrame(json.loads(capsys.readouterr().out)["years"])
    assert not changes[["data_revised", "change"]].to_numpy().any()


def test_the_range_of_the_waste_and_of_the_recovery_follows_the_basis(tmp_path):
    """In ESP, half of each year's waste is measured and half is estimated."""
    bases = {"ITA": "measured", "FRA": "national", "PRT": "estimated"}
    common = {"year": YEARS, "waste_t": 1e6, "site_type": "managed"}
    frames = [
        pd.DataFrame(common | {"country": code, "basis": basis, "ch4_flared_t": None}) for code, basis in bases.items()
    ]
    frames += [
        pd.DataFrame(common | {"country": "ESP", "site_type": name, "basis": basis, "mcf": 1})
        for name, basis in (("managed", "measured"), ("semi_aerobic", "estimated"))
    ]
    rows = pd.concat(frames, ignore_index=True)
    rows.loc[rows["year"] == YEARS[-1], "ch4_flared_t"] = 1000
    tables = only(tmp_path, ("waste", "shared"), ("national_recovery", "shared"))
    out = pipeline(tmp_path, national_waste=rows, uncertainty={"draws": 2000}, tables=tables, **CONFIG)
    expected = {
        "ch4_generated_t": {"ITA": (0.9, 1.1), "FRA": (0.7, 1.3), "PRT": (0.5, 2), "ESP": (0.7, 1.55)},
        "ch4_recovered_t": {"ITA": (0.9, 1.1), "FRA": (0.9, 1.1), "PRT": (0.5, 1.5), "ESP": (0.7, 1.3)},
    }
    for quantity, ends in expected.items():
        statement = (
            "SELECT country, p2_5 / p50, p97_5 / p50 FROM national_uncertainty WHERE year = 2022 AND quantity = ?"
        )
        found = query(out, statement, quantity).set_index("country")
        assert_allclose(found.loc[list(ends)], list(ends.values()), rtol=0.05)
