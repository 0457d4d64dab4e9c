"""lfgpipe init --from: the draft is answered as a user would, and the file is then read with it."""

import os
from pathlib import Path

import pandas as pd
import pytest
from support.registers import REGISTERS, Register

from lfgpipe.cli.commands.init import init, init_from
from lfgpipe.config.load import load, read_yaml
from lfgpipe.core.errors import InputError
from lfgpipe.draft import meanings
from lfgpipe.draft.waste import dating, period_texts
from lfgpipe.inputs.inventory import file_sources, ingest
from lfgpipe.inputs.publishers.lmop import LMOP
from lfgpipe.models import MODELS
from lfgpipe.run.settings import Resolved


def drafted(folder, content, country="MEX", file="list.csv"):
    init_from(folder / "draft", Register(file, content, "", 0, {}).write(folder), country)
    return folder / "draft" / "config.yaml"


def questions(config):
    lines = config.read_text(encoding="utf-8").split("\n")
    return {line.split(":")[0].strip(): line for line in lines if ': "QUESTION: ' in line}


def answer(config, **answers):
    """For each key, uncomment the first candidate that has the text."""
    lines = config.read_text(encoding="utf-8").split("\n")
    for key, text in answers.items():
        n = next(n for n, line in enumerate(lines) if line.strip().startswith(f"# {key}: ") and text in line)
        lines[n] = lines[n].replace("# ", "", 1)
    config.write_text("\n".join(lines), encoding="utf-8")


def read(config):
    """(the sites, year → tonnes)"""
    loaded = load(str(config), {}, MODELS)
    settings, path = Resolved.of(loaded).ingest, Path(loaded.sites)
    tables = ingest(file_sources({"sites": (path, path.name)}, settings.read), settings).tables
    sites, waste = tables["sites"], tables["waste"]
    if len(waste):
        return sites, waste.groupby("year")["waste_t"].sum().to_dict()
    if "annual_waste_t" not in sites:
        return sites, {}
    return sites, sites.groupby("annual_waste_year")["annual_waste_t"].sum().to_dict()


@pytest.mark.parametrize("register", REGISTERS, ids=lambda register: register.file)
def test_a_register_is_read_with_only_the_expected_questions(tmp_path, register):
    if "crs" in register.answers:
        pytest.importorskip("pyproj")
    init_from(tmp_path / "draft", register.write(tmp_path))
    config = tmp_path / "draft" / "config.yaml"
    assert questions(config).keys() == register.answers.keys()
    answer(config, **register.answers)
    sites, waste_t = read(config)
    assert len(sites) == register.sites
    assert waste_t == pytest.approx(register.waste_t)
    assert set(sites["country"]) == {register.country}
    assert sites.get("waste_in_place_t", pd.Series([0])).sum() == pytest.approx(register.in_place_t)
    assert all(sites[name].notna().any() for name in register.columns)


@pytest.mark.parametrize(
    "header",
    [
        "Remaining capacity (t)",
        "Permitted input (t/yr)",
        "Waste generated (t/yr)",
        "Population served",
        "Waste landfilled (%)",
        "Residuos recibidos (kg/hab/día)",
        "Capacidade instalada (t/dia)",
        "Restkapazität (t)",
        "Timbulan sampah (ton/tahun)",
        "Мощность, т/год",
        "设计处理能力(吨/日)",
        "Methane (t/yr)",
    ],
)
def test_other_amounts_are_never_offered_as_the_tonnage(tmp_path, header):
    config = drafted(tmp_path, f"Year;Landfill;{header}\n2020;Elm;9000\n2020;Oak;7000\n")
    assert "No column looks like waste" in questions(config)["annual_waste_t"]


def test_a_year_may_have_a_thousands_separator(tmp_path):
    config = drafted(tmp_path, "Year;Landfill;Tonnes received\n2.020;Elm;9000\n2.021;Elm;7000\n")
    assert read(config)[1] == {2020: 9000, 2021: 7000}


def test_a_stock_is_waste_in_place(tmp_path):
    config = drafted(tmp_path, "Año,Sitio,Residuos acumulados (t)\n2020,Olmo,9000\n2020,Roble,7000\n")
    assert read_yaml(config)[0]["read"]["sites"]["columns"].keys() == {
        "site_id", "waste_in_place_t", "waste_in_place_year"
    }  # fmt: skip


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ("Landfill,Total waste deposited (t)\nElm,9000\nOak,7000\n", "annual_waste_t"),
        ("Year,Landfill,Waste received (MT)\n2020,Elm,9000\n2020,Oak,7000\n", "annual_waste_t"),
        ("Year,Landfill,Waste received (t)\n2020,Elm,9\n2020,Oak,7\n", "annual_waste_t"),
        ("Year,Landfill,Tonnes received (thousands)\n2020,Elm,900\n2020,Oak,700\n", "annual_waste_t"),
        ("Daily averages\nLandfill,Waste received (t)\nElm,900\nOak,700\n", "annual_waste_t"),
        ("Remaining capacity in tonnes\nLandfill,2019,2020\nElm,9000,8000\nOak,7000,6000\n", "waste_t"),
        ("Town,Landfill,Tonnes received\nA,Elm,9000\nB,Elm,7000\nC,Oak,500\n", "site_id"),
        ("Landfill,Tonnes received\nElm,9000\nElm,7000\nOak,500\n", "sum_rows"),
        ("Landfill,Origin,Tonnes received\nElm,A,9000\nElm,B,9000\nOak,C,500\n", "sum_rows"),
        ("Landfill,Origin,Vuosi,Tonnes received\nElm,A,2019,9000\nElm,B,2020,7000\n", "sum_rows"),
        ("Landfill,Origin,Report year,Tonnes received\nElm,A,19/20,9000\nElm,B,20/21,7000\n", "sum_rows"),
        ("Site,Type,Tonnes received\nElm,Landfill,9000\nOak,Transfer,700\nYew,Cell,500\n", "keep"),
        ("Site,Type,Tonnes received\nElm,Kaatopaikka,9000\nOak,Transfer,700\n", "keep"),
        ("Site,Tonnes received\nElm Landfill,9000\nOak Transfer Station,700\n", "drop"),
        ("Site,Waste type,Tonnes received\nElm,Food,9000\n,Paper,700\nOak,Food,500\n", "drop"),
        ("Site,Received,Unit\nElm,9000,t\nOak,700000,kg\n", "drop"),
        ("Site,Year,Period,Tonnes received\nElm,2021,H1,900\nElm,2021,H2,800\nElm,2022,H1,700\n", "drop"),
        ("Cumulative tonnes landfilled\nLandfill,2021,2022\nElm,1000,2000\n", "waste_in_place_t"),
        ("Site,Waste type,Tonnes received\nElm,Mixed,9000\nElm,Food (part of mixed),700\n", "drop"),
        ("Site;Tonnes received\nElm;9.000\nOak;7.500\n", "decimal"),
    ],
)
def test_missing_information_becomes_a_question(tmp_path, content, key):
    assert key in questions(drafted(tmp_path, content))


def one_column(header, title=""):
    return f"{title}\nLandfill;{header}\nElm;9000\nOak;3000\n".lstrip()


@pytest.mark.parametrize(
    "content",
    [
        one_column("Tonnes landfilled to end of 2022"),
        one_column("Tonnes received as at 31/12/2022"),
        one_column("Toneladas dispuestas hasta 2022"),
        one_column("Abgelagerte Menge bis 2022 (t)"),
        one_column("截至2022年底填埋量(吨)"),
        one_column("Waste landfilled (t)", "Cumulative figures for 2022"),
    ],
)
def test_a_figure_up_to_a_date_prompts_a_choice_of_stock_or_yearly_waste(tmp_path, content):
    config = drafted(tmp_path, content)
    assert questions(config).keys() == {"annual_waste_t", "waste_in_place_t"}
    answer(config, annual_waste_t="null", waste_in_place_t="column")
    sites, waste_t = read(config)
    assert (sites["waste_in_place_t"].sum(), waste_t) == (12000, {})


@pytest.mark.parametrize(
    ("text", "months"),
    [
        ("1º semestre 2022", 6), ("1. Halbjahr", 6), ("I полугодие", 6), ("上半年", 6), ("第2四半期", 3), ("2분기", 3),
        ("Q3 2022", 3), ("Triwulan II", 3), ("ไตรมาส 1", 3), ("enero a septiembre", 9), ("2022年1-9月", 9),
        ("за 9 месяцев", 9), ("mars 2022", 1), ("Ocak 2022", 1), ("2022-03", 1), ("2022年3月", 1), ("tháng 3", 1),
        ("April 2021 to March 2022", 12), ("year ending March 2022", 12), ("2011-12", None), ("2022 (t)", None),
    ],
)  # fmt: skip
def test_the_months_that_a_text_names(text, months):
    assert period_texts.months_in(text) == months


@pytest.mark.parametrize(
    ("content", "total"),
    [
        (one_column("Quantidade recebida 1º semestre 2022 (t)"), 24000),
        (one_column("Waste received in March 2022 (tonnes)"), 144000),
        (one_column("Tonnes received", "Returns for the third quarter of 2022"), 48000),
        (one_column("Residuos vertidos 2018-2022 (t)"), 2400),
        (one_column("Tonnes received", "Returns for 2019 to 2022"), 3000),
        ("Landfill;Year;Quarter;Tonnes received\nElm;2022;1;9000\nElm;2022;2;3000\n", 24000),
        ("Landfill;Tonnes received Q1 2022;Tonnes received Q2 2022\nElm;9000;3000\n", 24000),
    ],
)
def test_a_period_other_than_a_year_is_a_question_with_its_factor(tmp_path, content, total):
    config = drafted(tmp_path, content)
    year = {"annual_waste_year": "2022"} if "annual_waste_year" in questions(config) else {}
    assert "annual_waste_t" in questions(config)
    answer(config, annual_waste_t="factor", **year)
    assert read(config)[1] == pytest.approx({2022: total})


@pytest.mark.parametrize(
    ("headers", "answers", "total"),
    [
        ("Jan-Apr;May-Aug;Sep-Dec tonnes received", {}, 7000),
        ("Received H1 (t);Received H2 (t);Remaining (t)", {}, 3000),
        ("Received H1 (t/day);Received H2 (t/day);Area", {}, 1500 * 365),
        ("Household;Commercial;Industrial tonnes received", {"annual_waste_t": "sum of 3"}, 7000),
    ],
)
def test_columns_of_parts_are_added(tmp_path, headers, answers, total):
    config = drafted(tmp_path, f"Landfill;Year;{headers}\nElm;2022;1000;2000;4000\n")
    assert questions(config).keys() == answers.keys()
    answer(config, **answers)
    assert read(config)[1] == {2022: total}


@pytest.mark.parametrize(
    ("column", "label", "answers"),
    [
        ("Landfill", "Nacional", {}),
        ("Landfill", "Mexico", {}),
        ("Landfill", "Estados Unidos Mexicanos", {"drop": "yes"}),
        ("Period", "Annual", {}),
        ("Period", "Vuosi", {"drop": "yes"}),
    ],
)
def test_a_row_that_adds_up_the_others_is_not_counted_twice(tmp_path, column, label, answers):
    rows = pd.DataFrame({"Landfill": "Elm", "Year": 2022, "Tonnes received": [1000, 2000, 4000, 7000]})
    config = drafted(tmp_path, rows.assign(**{column: ["a", "b", "c", label]}).to_csv(index=False))
    assert questions(config).keys() == answers.keys()
    answer(config, **answers)
    assert read(config)[1] == {2022: 7000}


@pytest.mark.parametrize(
    ("points", "country"),
    [
        ([(38.9, -9.05), (39.7, -8.85)], "PRT"),
        ([(40.4, -3.7), (42.9, -8.5)], "ESP"),
        ([(-29.5, 28.0), (-29.8, 27.8)], "LSO"),
        ([(39.7, -8.85), (40.4, -3.7)], None),
    ],
)
def test_the_country_is_the_one_whose_outline_holds_the_sites(tmp_path, points, country):
    rows = [f"s{n};{north};{east};9000" for n, (north, east) in enumerate(points)]
    config = drafted(tmp_path, "\n".join(["Nome;Latitude;Longitude;Residuos depositados (t)", *rows]), None)
    assert ("country" in questions(config)) if country is None else read_yaml(config)[0]["country"] == country


@pytest.mark.parametrize(
    ("season", "count", "unit", "total"),
    [
        ("Month", 12, "TPD", 36500),
        ("Month", 12, "t/month", 1200),
        ("Quarter", 4, "t/month", 1200),
        ("Month", 12, "t", 1200),
    ],
)
def test_rows_of_rates_through_a_year_give_the_year(tmp_path, season, count, unit, total):
    rows = [f"Elm;2022;{n + 1};100" for n in range(count)]
    config = drafted(tmp_path, "\n".join([f"Landfill;Year;{season};Waste received ({unit})", *rows]))
    assert read(config)[1] == pytest.approx({2022: total})


def test_a_site_may_equal_the_others_where_the_total_counts_it(tmp_path):
    content = "Landfill,Tonnes received 2022\nElm,7000\nOak,4000\nYew,2000\nAsh,1000\nTotal,14000\n"
    assert read(drafted(tmp_path, content))[1] == {2022: 14000}


def test_a_merged_unit_holds_for_each_year_under_it(tmp_path):
    config = drafted(
        tmp_path, "Deponie;Abgelagerte Menge;;Restvolumen;\n;2021;2022;2021;2022\n;1 000 t;;m3;\nA;5;6;90;80\n"
    )
    assert read(config)[1] == {2021: 5000, 2022: 6000}


def test_years_of_other_calendars_in_a_title():
    assert dating.years_in("処分場（令和3年度実績）", "民國109年", "ขยะ ปี 2565") == [2020, 2021, 2022]


def test_the_first_candidate_is_a_mass_with_its_multiplier(tmp_path):
    content = "Year;Site;Landfilled (m3);Landfilled (t);Legacy waste (Lakh MT)\n2022;Elm;9000;7000;3\n"
    config = drafted(tmp_path, content)
    answer(config, annual_waste_t="", waste_in_place_t="")
    sites, waste_t = read(config)
    assert (waste_t, sites["waste_in_place_t"].sum()) == ({2022: 7000}, 300_000)


def test_a_run_stops_until_the_question_is_answered(tmp_path, capsys):
    config = drafted(tmp_path, "Year,Landfill,Tons received\n2020,Elm,9000\n2020,Oak,1000\n", "USA")
    said = capsys.readouterr().out
    assert "With the first answer to each question, the file gives 2 sites.\n  2020: 9,072 t" in said
    assert "Questions that stop a run:\n  annual_waste_t: In which unit is 'Tons received'?" in said
    assert said.endswith(f"lfgpipe check {config}\n")
    line = config.read_text().split("\n").index(questions(config)["annual_waste_t"]) + 1
    with pytest.raises(InputError, match=f"line {line}, key 'read.sites.columns.annual_waste_t': a question is open"):
        read(config)
    answer(config, annual_waste_t="unit: t}")
    assert read(config)[1] == {2020: 10000}
    answer(config, annual_waste_t="short_ton")
    with pytest.raises(InputError, match="'annual_waste_t' appears twice"):
        read(config)


def test_the_receiving_site_is_the_id_and_respelt_names_are_offered(tmp_path, capsys):
    rows = [
        "2020,A,Alder Park (new),100", "2020,B,Alder Park (new),200", "2020,C,,50", "2020,D,Paita,70",
        "2021,A,Alder Park,110", "2021,B,Alder Park,210", "2021,C,,60", "2021,D,Apata,80",
    ]  # fmt: skip
    config = drafted(tmp_path, "\n".join(["Year,District,Landfill,Tonnes received", *rows]))
    assert "left out: 2 rows with 110 of 'Tonnes received'" in capsys.readouterr().out
    answer(config, site_id="yes")
    sites, waste_t = read(config)
    assert set(sites["site_id"]) == {"Alder Park", "Paita", "Apata"}
    assert waste_t == {2020: 370, 2021: 400}


def test_text_from_the_file_is_escaped_in_the_yaml(tmp_path):
    header, kind = "Tonnes received\nstrict: false\u2028out: x # {'\\\x85", 'Landfill: [no]\n&a "b" \x1b'
    frame = pd.DataFrame({"Site": ["a", "b", "c"], "Type": [kind, kind, "Sorting"], header: [100, 200, 400]})
    config = drafted(tmp_path, frame.to_csv(index=False), file="2020 #1 & {x}.csv")
    content = read_yaml(config)[0]
    assert content.keys() == {"name", "sites", "country", "read"}
    assert content["read"]["sites"]["keep"] == {"Type": [kind]}
    assert read(config)[1] == {2020: 300}


def test_nothing_is_overwritten_or_left_behind(tmp_path):
    config = drafted(tmp_path, "site_id,annual_waste_t\na,100\n")
    config.write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        init_from(config.parent, tmp_path / "list.csv")
    assert config.read_text() == "mine"
    (tmp_path / "bare.csv").write_text("site_id,annual_waste_t\n")
    for source, country, message in (
        ("none.csv", None, "no such file"), ("list.csv", "Peru", "three-letter country code"),
        ("bare.csv", None, "no table was found"),
    ):  # fmt: skip
        with pytest.raises(InputError, match=message):
            init_from(tmp_path / "other", tmp_path / source, country)
    assert not (tmp_path / "other").exists()


def test_the_template_workbook_is_drafted_from_its_sheet_of_sites(tmp_path):
    init(tmp_path)
    init_from(tmp_path / "draft", tmp_path / "inventory.xlsx")
    content = read_yaml(tmp_path / "draft" / "config.yaml")[0]
    assert (content["country"], content["read"]["sites"]["sheet"]) == ("MEX", "sites")


def test_a_known_layout_needs_no_mapping(tmp_path):
    headers = [*LMOP.signature, *(source.column for source in LMOP.columns.values() if source.column)]
    config = drafted(tmp_path, pd.DataFrame([dict.fromkeys(headers, 1)]).to_csv(index=False), None)
    assert read_yaml(config)[0]["read"] == {"sites": {"layout": "lmop"}}


def test_a_phrase_hides_the_words_inside_it():
    assert meanings.meanings("Non-hazardous") == {"managed"}
    assert meanings.meanings("tidak aktif") == {"closed"}
    assert meanings.meanings("AbfallMenge") == {"waste", "amount"}


@pytest.mark.skipif(not os.environ.get("LFGPIPE_DATA"), reason="needs LFGPIPE_DATA")
@pytest.mark.parametrize(
    ("file", "answers", "count", "total"),
    [
        ("lists/brazil_2022.xlsx", {}, 2796, 70_123_273),
        ("lists/peru.csv", {"site_id": "no:", "annual_waste_t": "DISPOSICION_FINAL"}, 83, 14_392_539),
    ],
)
def test_real_lists_are_drafted_with_their_known_totals(tmp_path, file, answers, count, total):
    init_from(tmp_path, Path(os.environ["LFGPIPE_DATA"]) / file)
    assert questions(tmp_path / "config.yaml").keys() == answers.keys()
    answer(tmp_path / "config.yaml", **answers)
    sites, waste_t = read(tmp_path / "config.yaml")
    assert (len(sites), round(sum(waste_t.values()))) == (count, total)
