"""Eurostat's and the OECD's municipal waste as the national series."""

import gzip
import re
from functools import partial
from io import StringIO

import numpy as np
import pandas as pd
import pytest
from support import statistics
from support.helpers import codes
from support.national import national, waste

from lfgpipe.cli.country_files import country_files
from lfgpipe.config.load import load
from lfgpipe.core.countries import population, waste_defaults
from lfgpipe.core.errors import InputError
from lfgpipe.inputs.inventory import file_sources, ingest
from lfgpipe.models import MODELS
from lfgpipe.run.settings import Resolved

LAYOUTS = {
    "tsv": lambda path: path.write_text(statistics.tsv()),
    "gzip": lambda path: path.write_bytes(gzip.compress(statistics.tsv().encode())),
    "older tsv": lambda path: path.write_text(
        statistics.tsv().replace("freq,", "").replace("A,", "").replace("TIME_PERIOD", "time")
    ),
    "web export": lambda path: path.write_text(statistics.web_export()),
    "sdmx csv": lambda path: path.write_text(statistics.sdmx_csv()),
    "workbook": statistics.browser_workbook,
    "transposed workbook": partial(statistics.browser_workbook, transposed=True),
    "oecd.stat": lambda path: path.write_text(statistics.oecd_stat()),
    "oecd data explorer": lambda path: path.write_text(statistics.oecd_explorer()),
}
POLAND_T = {2000: 6e6, 2001: 5.5e6, 2003: 4e6}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="statistics.tsv"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return save


def read(files, **config):
    """(the series, code → message of the problems), from the reader alone."""
    resolved = Resolved.of(load(None, {"national_waste": files} | config, MODELS))
    named = {role: (path, path.name) for role, path in resolved.files.items()}
    inputs = ingest(file_sources(named, resolved.ingest.read), resolved.ingest)
    problems = inputs.problems.frame()
    return inputs.tables["national_waste"], dict(zip(problems["code"], problems["message"], strict=True))


def records(series, country="POL"):
    return series[series["country"] == country].dropna(subset="waste_t").set_index("year")["waste_t"].to_dict()


def written_table():
    return pd.read_csv(StringIO(country_files("POL")["national_waste.csv"]), dtype={"population": float})


def poland(files, **config):
    return national(files, **{"country": "POL"} | config)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_series(layout, tmp_path):
    LAYOUTS[layout](path := tmp_path / ("file.xlsx" if "workbook" in layout else "file"))
    series, problems = read(str(path))
    assert set(series["country"]) == {"POL", "GRC", "MLT"}
    assert records(series) == POLAND_T
    assert records(series, "GRC") == {2000: 4e6, 2001: 3.9e6, 2002: 3.8e6, 2003: 0.95e6}
    assert "from that of the first record" in problems["assumed_early_share"]
    assert "IPCC" not in problems["assumed_early_share"]  # the generated waste was read too
    assert "country_totals" in problems and "unknown_value" not in problems


def test_a_tsv_of_one_year_is_read_though_it_has_more_commas_than_tabs(saved):
    series, problems = read(saved(statistics.tsv({"PL": ((6000,), (12000,))}, [2000])), country="POL")
    assert records(series) == {2000: 6e6}
    assert "All other years are filled in" in problems["few_statistics_years"]


def test_kilograms_per_head_are_multiplied_by_the_population(saved):
    landfill = [line for line in statistics.tsv().splitlines() if "THS_T" not in line and "GEN" not in line]
    series, problems = read(saved("\n".join(landfill)), country="POL")
    assert records(series) == pytest.approx({year: 0.007 * population("POL", year) for year in POLAND_T})
    assert "POL" in problems["statistics_per_head"]
    default_t = float(waste_defaults("POL")["waste_per_head_t"]) * population("POL", 1950)
    assert series.set_index("year")["driver"][1950] == pytest.approx(0.9 * default_t)
    assert "IPCC's waste per head" in problems["assumed_early_share"]


@pytest.mark.parametrize(("share", "config"), [(0.9, {}), (0.3, {"assumptions": {"landfilled_fraction_in_1950": 0.3}})])
def test_the_landfilled_share_runs_back_to_the_assumption(saved, share, config):
    result = poland(saved(statistics.tsv()), **config)
    years = np.arange(1950, 2000)
    generated_t = 12e6 * population("POL", years) / population("POL", 2000)
    np.testing.assert_allclose(waste(result)[years], generated_t * (share + (0.5 - share) * (years - 1950) / 50))
    np.testing.assert_allclose(waste(result)[[2000, 2001, 2002, 2003, 2010]], [6e6, 5.5e6, 4.75e6, 4e6, 4e6])
    assert set(result.waste_history.query("year < 2000")["origin"]) == {"cast_back"}
    assert set(result.sites["country"]) == {"POL"}
    assert not result.site_years["ch4_recovered_t"].any()
    assert "statistics_without_recovery" in codes(result)


def test_generated_waste_before_the_first_landfill_record_is_used(saved):
    malta = waste(national(saved(statistics.tsv()), country="MLT"))
    assert malta[2000] == pytest.approx(220e3 * (0.9 + (200 / 240 - 0.9) * 50 / 52))


def test_a_country_that_no_longer_landfills_has_its_earlier_waste(saved):
    result = national(saved(statistics.tsv({"CH": ((0, 0, 0, 0), (5000,) * 4)})), country="CHE")
    assert waste(result)[1950] == pytest.approx(0.9 * 5e6 * population("CHE", 1950) / population("CHE", 2000))
    assert waste(result).loc[2000:].sum() <= 1
    assert "suspect_unit" not in codes(result)


def test_earlier_waste_none_turns_the_assumption_off(saved):
    result = poland(saved(statistics.tsv()), earlier_waste="none")
    assert waste(result).index.min() == 2000
    assert "assumed_early_share" not in codes(result)


def test_a_fall_within_the_statistics_is_not_called_a_wrong_unit(saved):
    file, in_kt = saved(statistics.tsv()), saved("year,waste_t\n2004,900\n", "own.csv")
    assert "series_jumps" not in codes(national(file, country="GRC"))
    assert {"series_jumps", "suspect_unit"} <= set(codes(national([file, in_kt], country="GRC")))


def test_a_second_file_adds_recovery_and_site_types(saved):
    own = saved("year,ch4_recovered_t,managed_fraction\n2003,5000,1\n", "own.csv")
    result = poland([saved(statistics.tsv()), own])
    assert result.site_years.query("year == 2003")["ch4_recovered_t"].sum() == pytest.approx(5000)
    assert not {"statistics_without_recovery", "statistics_without_site_types"} & set(codes(result))


def test_a_later_files_first_record_leaves_the_share_of_1950(saved):
    result = poland([saved(statistics.tsv()), saved("year,waste_t\n2000,3000000\n", "own.csv")])
    assert waste(result)[2000] == pytest.approx(3e6)
    assert waste(result)[1950] == pytest.approx(0.9 * 12e6 * population("POL", 1950) / population("POL", 2000))


@pytest.mark.parametrize(
    ("own", "in_1950_t"),
    [
        ("year,driver\n1950,10\n2000,100\n", 6e5),
        ("year,waste_t\n1990,7000000\n", 7e6 * population("POL", 1950) / population("POL", 1990)),
    ],
)
def test_the_users_driver_or_earlier_record_replaces_the_assumption(saved, own, in_1950_t):
    result = poland([saved(statistics.tsv()), saved(own, "own.csv")])
    assert waste(result)[1950] == pytest.approx(in_1950_t)
    assert {"assumed_early_share", "early_share_not_assumed"} & set(codes(result)) == {"early_share_not_assumed"}


def test_sludge_follows_the_population_and_not_the_municipal_share(saved):
    file, sludge = saved(statistics.tsv()), saved("year,stream,waste_t\n2003,sludge,100000\n", "own.csv")
    result = poland([file, sludge])
    assert "The sludge waste of 1950 to 2002 is filled in by the population." in set(result.problems["message"])
    sludge_t = waste(result) - waste(poland(file))
    assert sludge_t[1950] == pytest.approx(1e5 * population("POL", 1950) / population("POL", 2003))


def test_a_list_of_sites_chooses_the_countries(saved):
    sites = saved("site_id,country,annual_waste_t\na,EL,1000\nb,KEN,1000\n", "sites.csv")
    series, problems = read(saved(statistics.tsv()), sites=sites)
    assert set(series["country"]) == {"GRC"}
    assert "no landfilled waste for KEN" in problems["statistics_lack_country"]
    with pytest.raises(InputError, match="Add --country"):
        read(saved(statistics.tsv()), sites=saved("site_id,annual_waste_t\na,1000\n", "sites.csv"))


def test_the_world_takes_the_statistics_where_there_are_enough(saved):
    series, problems = read(["ipcc_world", saved(statistics.tsv())])
    on_defaults = set(series.query("basis == 'ipcc_default'")["country"])
    assert set(series["country"]) - on_defaults == {"POL", "GRC"}
    assert records(series) == POLAND_T and records(series, "MLT") == {}
    assert problems["statistics_used"].endswith("for GRC (2000-2003), POL (2000-2003).")
    assert "for MLT. The IPCC's defaults were kept." in problems["few_statistics_years"]


def test_the_statistics_replace_written_defaults_in_all_years(saved):
    file = saved(statistics.tsv())
    result = poland([file, saved(written_table().to_csv(index=False), "own.csv")])
    pd.testing.assert_series_equal(waste(result), waste(poland(file)))
    assert codes(result) == codes(poland(file)) >= {"statistics_without_site_types"}


@pytest.mark.parametrize(
    ("edit", "in_2020_t"),
    [
        ({"landfilled_fraction": 0.3}, population("POL", 2020) * 0.32 * 0.3),
        ({"waste_per_head_t": 0.5}, population("POL", 2020) * 0.5 * 0.62),
        ({"population": population("POL", 2003).round() / 2}, 4e6 / 2),
    ],
    ids=["share", "waste per head", "population"],
)
def test_an_edited_default_is_used_beside_the_statistics(saved, edit, in_2020_t):
    rows = written_table()
    rows.loc[rows["year"] >= 2019, list(edit)] = list(edit.values())
    result = poland([saved(statistics.tsv()), saved(rows.to_csv(index=False), "own.csv")])
    assert list(waste(result)[[2003, 2020]]) == pytest.approx([4e6, in_2020_t], rel=0.01)
    assert "edited_default" in codes(result)


def test_a_default_site_type_holds_for_the_statistics_beside_a_written_table(saved):
    files = [saved(statistics.tsv()), saved(written_table().to_csv(index=False), "own.csv")]
    result = poland(files, defaults={"site_type": "managed"})
    assert set(result.sites["site_type"]) == {"managed"}
    assert "statistics_without_site_types" not in codes(result)


def test_edited_site_types_in_a_written_table_are_used(saved):
    rows = written_table()
    rows.loc[rows["year"] >= 2001, ["managed_fraction", "uncategorised_fraction"]] = [1, 0]
    result = poland([saved(statistics.tsv()), saved(rows.to_csv(index=False), "own.csv")])
    managed = result.waste_history.query("site_id == 'remainder:POL:managed'").groupby("year")["waste_t"].sum()
    assert [managed.get(2000, 0), managed[2001]] == pytest.approx([0, 5.5e6])
    assert "statistics_without_site_types" not in codes(result)


@pytest.mark.parametrize(("generated_kt", "is_warned"), [(4800, True), (6000, False)])
def test_a_first_record_above_the_generated_waste_is_warned_of(saved, generated_kt, is_warned):
    _, problems = read(saved(statistics.tsv({"PL": ((6000,) * 4, (generated_kt, 12000, 12000, 12000))})))
    assert ("125%" in problems.get("early_share_over_100", "")) == is_warned


def test_a_country_that_the_file_lacks_stops_the_run_unless_it_has_defaults(saved):
    file = saved(statistics.tsv())
    with pytest.raises(InputError, match=r"statistics.tsv: There is no landfilled waste for KEN .* only for GRC, MLT"):
        read(file, country="KEN")
    series, problems = read(["ipcc", file], country="KEN")
    assert set(series["basis"]) == {"ipcc_default"} and "statistics_lack_country" in problems


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (statistics.tsv().replace("DSP_L_OTH", "DSP_I"), r"no landfilled waste\. It has only DSP_I; GEN.* DSP_L_OTH"),
        (statistics.tsv({"PL": ((None,) * 4, (1,) * 4)}), "no landfilled waste. Its rows on landfill are empty"),
        (statistics.tsv({}), "no landfilled waste. It has no rows"),
        (statistics.oecd_explorer().replace("Landfill,T,", "Landfill,PT_WST_TR,"), "landfill are in PT_WST_TR"),
        (statistics.oecd_explorer().replace("UNIT_MULT", "other"), "row 3: the unit's multiple is missing"),
        (statistics.tsv().replace("freq,", "hazard,"), "not the one on municipal waste"),
        (statistics.tsv().replace("5500 e", "55oo"), "row 3, column '2001': '55oo' is not a number"),
        (statistics.tsv().replace("5500 e", "-5"), "row 3, column '2001': '-5' is not possible"),
        (statistics.tsv() + "A,DSP_L_OTH,THS_T,PL\t1 \n", "another figure for the landfilled waste of POL in 2000"),
        (statistics.web_export().replace('"5,500"', "5,500"), "row 3: This row has more fields"),
    ],
    ids=["no landfill", "empty", "no rows", "shares", "multiple", "other", "text", "negative", "repeat", "shifted"],
)
def test_a_faulty_file_gets_a_clear_message(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), country="POL")


def test_na_is_namibia_in_the_statistics(saved):
    series, _ = read(saved(statistics.tsv().replace(",MT", ",NA")), country="NAM")
    assert records(series, "NAM") == {2002: 2e5, 2003: 2.1e5}


def test_an_unknown_area_gets_a_warning(saved):
    _, problems = read(saved(statistics.tsv().replace(",MT", ",PL21")), country="POL")
    assert "PL21" in problems["unknown_value"]


def test_a_file_whose_columns_are_mapped_is_read_as_an_ordinary_table(saved):
    columns = {"country": "COU", "year": "Year", "waste_t": {"column": "Value", "unit": "kt"}}
    reading = {"columns": columns, "keep": {"VAR": "MUNICIPAL", "COU": "POL"}}
    series, _ = read(saved(statistics.oecd_stat()), read={"national_waste": reading})
    assert series["waste_t"].tolist() == [12e6, 12.1e6, 12.2e6, 12.3e6]


def test_a_point_before_three_digits_is_a_decimal_mark_unless_the_labels_are_german(saved):
    series, _ = read(saved(statistics.tsv().replace("5500 e", "5.125 e")), country="POL")
    assert records(series)[2001] == 5125
    german = statistics.web_export().replace("Thousand tonnes", "Tausend Tonnen")
    series, _ = read(saved(re.sub(r"(\d),(\d{3}\b)", r"\1.\2", german), "de.csv"), country="POL")
    assert records(series) == POLAND_T


@pytest.mark.parametrize(
    ("landfilled", "generated", "code"),
    [
        ((6000, 5500, 5000, 45000), (12000,) * 4, "suspect_unit"),
        ((6e6,) * 4, (None,) * 4, "suspect_unit"),
        ((6,) * 4, (12,) * 4, "suspect_unit"),
        ((38, 33, 27, 3125), (12000,) * 4, "series_jumps"),
    ],
)
def test_an_implausible_figure_is_warned_of(saved, landfilled, generated, code):
    assert code in codes(poland(saved(statistics.tsv({"PL": (landfilled, generated)}))))
    assert code not in codes(poland(saved(statistics.tsv())))


def test_the_users_population_drives_the_years_before_and_after(saved):
    own = saved("year,population\n1950,10000000\n2000,40000000\n2003,40000000\n2010,20000000\n", "own.csv")
    tonnes = waste(poland([saved(statistics.tsv()), own]))
    assert list(tonnes[[1950, 2001, 2010]]) == pytest.approx([0.9 * 12e6 / 4, 5.5e6, 2e6])


def test_a_later_row_by_type_warns_that_it_types_the_earlier_years(saved):
    own = saved("year,site_type,waste_t\n2005,managed,4000000\n", "own.csv")
    assert "types_held_back" in codes(poland([saved(statistics.tsv()), own]))


def test_a_second_file_brings_in_the_statistics_of_its_countries(saved):
    own = saved("country,year,ch4_recovered_t\nPOL,2003,5000\nGRC,2003,100\n", "own.csv")
    series, _ = read([saved(statistics.tsv()), own], country="POL")
    assert set(series.dropna(subset="waste_t")["country"]) == {"POL", "GRC"}


def test_a_file_whose_figures_are_all_ambiguous_asks_for_the_decimal_mark(saved):
    rows = "".join(f"POL;LANDFILL;{year};Tonnes;3;970,559\n" for year in range(2000, 2003))
    with pytest.raises(InputError, match="decimal"):
        read(saved("COU;VAR;Year;Unit;PowerCode Code;Value\n" + rows, "oecd.csv"), country="POL")


def test_a_colon_in_an_ordinary_series_is_a_gap(saved):
    text = "year,waste_t\n2010,5331000 e\n2011,:\n2012,5000000\n"
    assert waste(poland(saved(text, "own.csv")))[2011] == pytest.approx(5_165_500)
    with pytest.raises(InputError, match="row 3, column 'waste_t': is empty"):
        poland(saved(text.replace(":", ""), "own.csv"))
