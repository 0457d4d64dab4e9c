"""The messages on rows that are left out, and the account with which `check` ends."""

import re

import pytest
from support.helpers import write
from support.row_files import WET, read, refusal, told

from lfgpipe.cli.commands.check import check
from lfgpipe.config.load import load
from lfgpipe.core.countries import population
from lfgpipe.models import MODELS


def printed(folder, capsys, **config):
    check(load(str(write(folder, **WET | config)), {}, MODELS))
    return capsys.readouterr().out


def figures(text, title):
    line = next(line for line in text.splitlines() if line.startswith(title))
    return [int(number.replace(",", "")) for number in re.findall(r"(?<= )-?\d[\d,]*", line[len(title) :])]


def test_the_account_adds_up_to_the_file(tmp_path, capsys):
    sites = (
        "site_id,Kind,year,waste_t,close_year\n"
        "a,dump,2021,1,\na,dump,2021,2,\na,dump,2022,4,\nb,dump,2022,8,2000\n,dump,2022,16,\nc,sorting,2022,32,\n"
        "Total,,,63,\n"
    )
    reading = {"sites": {"sum_rows": True, "keep": {"Kind": "dump"}}}
    text = printed(tmp_path, capsys, sites=sites, read=reading, strict=False)
    assert (figures(text, "2021"), figures(text, "2022")) == ([1, 3], [1, 4])
    assert figures(text, "In sites.csv") == [6, 63, 0]
    assert figures(text, "Left out: filtered by `read.sites`") == [1, 32, 0]
    assert figures(text, "Left out: no id") == [1, 16, 0]
    assert figures(text, "Left out: sites with waste_outside_life") == [1, 8, 0]
    assert text.splitlines()[-1].split() == ["Counted", "7", "0"] and "Repeated" not in text
    assert all(part in text for part in ("This leaves out 8 t.", "with 32 t.", "It gives 63 t."))


def test_the_account_combines_sites_and_waste_files(tmp_path, capsys):
    sites = "site_id,Kind,annual_waste_t,annual_waste_year\na,dump,5,2022\nb,dump,70,\nc,sorting,,\n"
    waste = "site_id,year,waste_t,waste_in_place_t\na,2021,1,100\na,2022,2,102\nc,2022,40,\n"
    text = printed(tmp_path, capsys, sites=sites, waste=waste, read={"sites": {"drop": {"Kind": "sorting"}}})
    assert figures(text, "no year") == [1, 70]
    assert figures(text, "Left out: of sites that `read.sites` filters") == [1, 40, 0]
    assert figures(text, "Repeated, or replaced by another figure") == [5, 100]
    assert figures(text, "Counted") == [73, 102]


def test_one_fault_on_many_rows_is_one_message(tmp_path, capsys):
    sites = "site_id,annual_waste_t,open_year,close_year\nok,1,,\n"
    sites += "".join(f"s{i},10,2000,{1900 + i % 50}\n" for i in range(451))
    message = refusal(tmp_path, sites=sites)
    assert "\n" not in message and "451 rows (rows 3, 4, 5, 6, 7, …), of 451 sites with 4,510 t" in message
    assert printed(tmp_path, capsys, sites=sites, strict=False).count("is before open_year") == 1
    assert len(told(read(tmp_path, sites=sites, strict=False)[1], "years_out_of_order")) == 451


def test_a_grouped_message_lists_the_faulty_values(tmp_path):
    sites = "site_id,annual_waste_t,site_type\n" + "".join(f"s{i},1,{word}\n" for i, word in enumerate("xxxyy"))
    assert "The values are 'x' (3), 'y' (2)." in refusal(tmp_path, sites=sites)


def test_strict_stops_at_rows_with_no_id(tmp_path):
    config = {"sites": "site_id,annual_waste_t\na,1\n,2\n", "read": {"sites": {"sum_rows": True}}}
    assert "It holds 2 t" in refusal(tmp_path, strict=True, **config)


@pytest.mark.parametrize("how", ["keep", "drop"])
def test_a_filter_value_that_matches_nothing_gets_a_suggestion(tmp_path, how):
    sites = "site_id,Tipo,annual_waste_t\na,Lixão,1\nb,Aterro sanitário,2\n"
    _, problems = read(tmp_path, sites=sites, read={"sites": {how: {"Tipo": ["lixão", "Aterros sanitários"]}}})
    assert told(problems, "filter_matches_nothing") == [
        f"'Aterros sanitários' in `read.sites.{how}` matches no row. Did you mean 'Aterro sanitário'?"
    ]


@pytest.mark.parametrize(
    ("headers", "periods", "expected"),
    [
        ("year", ["2021-03-31", "2021-06-30", "2021-09-30", "2021-12-31", "2022-03-31"], "2022 has rows for 1 of 4"),
        ("year", ["2022-01", "2022-02", "2022-03"], "2022 has rows for 3 of 12"),
        ("year", ["3/31/2022", "6/30/2022"], "2022 has rows for 2 of 4"),
        ("year,Mes", ["2021,ene", "2021,feb", "2022,ene"], "2022 has rows for 1 of 2"),
        ("year", ["2021-06-30", "2021-12-31", "2022-06-30", "2022-12-31"], ""),
        ("year,Origin", ["2021,north", "2021,south", "2022,north"], ""),
    ],
)
def test_records_for_part_of_a_year_get_a_warning(tmp_path, headers, periods, expected):
    waste = f"site_id,{headers},waste_t\n" + "".join(f"a,{period},25\n" for period in periods)
    _, problems = read(tmp_path, sites="site_id\na\n", waste=waste, read={"waste": {"sum_rows": True}})
    assert [message[: len(expected)] for message in told(problems, "part_year")] == ([expected] if expected else [])


def test_a_year_with_only_zeros_gets_a_warning(tmp_path):
    _, problems = read(tmp_path, sites="site_id,2019,2020,2021,2022\na,0,5,0,5\nb,0,6,0,6\nc,0,7,0,7\n")
    assert [message[:21] for message in told(problems, "year_without_waste")] == ["All 3 records of 2021"]


@pytest.mark.parametrize(
    ("country", "each_t", "is_warned"),
    [("MEX", 0.75, True), ("MEX", 0.6, False), ("MEX", 1e-4, False), ("GHA", 0.15, False), ("NCL", 0.9, True)],
)
def test_excess_waste_per_head_gets_a_warning_by_default(tmp_path, country, each_t, is_warned):
    people = {"MEX": 126e6, "GHA": 32e6, "NCL": 286e3}[country]  # in 2020, by the UN
    assert population(country, 2020) == pytest.approx(people, rel=0.02)
    sites = [{"site_id": i, "annual_waste_t": each_t * people / 20, "annual_waste_year": 2020} for i in range(20)]
    assert len(told(read(tmp_path, sites=sites, country=country)[1], "waste_per_head")) == is_warned
