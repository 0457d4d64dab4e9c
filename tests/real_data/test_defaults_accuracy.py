"""The accuracy that every result from the defaults quotes. Skipped unless LFGPIPE_DATA names the real data."""

import pandas as pd
import pytest
from support.helpers import pipeline, query

from lfgpipe.core.countries import defaults_accuracy, populated_countries
from lfgpipe.inputs.national.default_series import default_series

REMEDY = "run `make figures`, and correct docs/validation.md"


def test_the_stated_accuracy_of_the_defaults_is_still_true(data, tmp_path):
    stated, official = defaults_accuracy(), pd.read_csv(data / "unfccc" / "official_totals.csv")
    official = official[official["country"].isin(populated_countries())].query("year >= 2005 and ch4_emitted_t > 0")
    official = official.sort_values("year").drop_duplicates("country", keep="last")
    official_t = official.set_index(["country", "year"])["ch4_emitted_t"]

    series = default_series(official["country"]).drop(columns=["file", "row", "is_bundled"]).to_dict("records")
    settings = {"years": [2005, 2018], "report_year": 2018, "uncertainty": {"draws": 1000}}
    out = pipeline(tmp_path, national_waste=series, models=[stated["model"]], **settings)
    ours = query(
        out,
        "FROM national_totals JOIN national_uncertainty USING (scenario, country, model, year) "
        "WHERE quantity = 'ch4_emitted_t'",
    )
    ours = ours.set_index(["country", "year"]).loc[official_t.index]

    ratios = ours["ch4_emitted_t"] / official_t
    measured = {
        "countries": len(ratios),
        "median_abs_error_fraction": (ratios - 1).abs().median(),
        "median_ratio": ratios.median(),
        "ratio_p10": ratios.quantile(0.1),
        "ratio_p90": ratios.quantile(0.9),
    }
    assert measured == pytest.approx({name: stated[name] for name in measured}, abs=0.002), REMEDY
    # Other draws may carry the end of a range past the totals of two countries.
    within = official_t.between(ours["p2_5"], ours["p97_5"]).mean()
    assert within == pytest.approx(stated["within_range_fraction"], abs=0.04), REMEDY
    assert within < 0.9, "results say that the 95% range understates the error"
