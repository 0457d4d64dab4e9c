"""Configs that are too deep, vast, malformed or absurd are refused with a message, however they are given."""

import json
import sys

import pandas as pd
import pytest
from support.helpers import cli, snakemake

import lfgpipe
from lfgpipe.config.load import load, parse_overrides
from lfgpipe.core.errors import InputError
from lfgpipe.core.parameter_tables import bundled_rows
from lfgpipe.models import MODELS
from lfgpipe.run.settings import Resolved


def bomb(first, form):
    """Ten levels, each of which names the one before nine times: 9¹⁰ copies when written out."""
    levels = [f"&a{n + 1} " + form.format(", ".join([f"*a{n}"] * 9)) for n in range(10)]
    return f"[&a0 {first}, {', '.join(levels)}]"


DEEP, ENDLESS, VAST = "nested more than 20 levels", "contains itself", "repeat more than 1,000,000 characters"
VALUES = {
    "lists": ("[" * 5000 + "]" * 5000, DEEP),
    "sections": ("{a: " * 5000 + "1" + "}" * 5000, DEEP),
    "key": ("{? " + "[" * 5000 + "]" * 5000 + ": 1}", DEEP),
    "chain of aliases": ("[&a0 [1], " + ", ".join(f"&a{n + 1} [*a{n}]" for n in range(50)) + "]", DEEP),
    "own anchor": ("&a [*a]", ENDLESS),
    "own merge": ("&a {<<: *a}", ENDLESS),
    "bomb": (bomb("x" * 1000, "[{}]"), VAST),
    "merge bomb": (bomb("{k: " + "x" * 1000 + "}", "{{<<: [{}]}}"), VAST),
}


def loaded(folder, text, *pairs):
    (folder / "s.csv").touch()
    (folder / "c.yaml").write_text(f"sites: s.csv\n{text}\n", encoding="utf-8")
    return load(str(folder / "c.yaml"), parse_overrides(list(pairs)), MODELS).model_dump(mode="json")


@pytest.mark.parametrize("form", VALUES)
def test_an_oversized_value_is_refused_in_a_file_and_after_set(tmp_path, form):
    value, message = VALUES[form]
    with pytest.raises(InputError, match=f"c.yaml, line 2: .*{message}"):
        loaded(tmp_path, f"defaults: {value}")
    with pytest.raises(InputError, match=f"^--set defaults: .*{message}"):
        loaded(tmp_path, "", f"defaults={value}")


def test_a_dotted_key_counts_toward_the_nesting_limit(tmp_path):
    with pytest.raises(InputError, match=DEEP) as fault:
        loaded(tmp_path, "", "defaults" + ".a" * 5000 + "=1")
    assert len(str(fault.value)) < 400


def test_nesting_within_the_limit_is_judged_as_any_other_value(tmp_path):
    with pytest.raises(InputError, match="line 2, key 'title': cannot be"):
        loaded(tmp_path, "title: " + "[" * 15 + "]" * 15)


@pytest.mark.parametrize("value", ["!!int x", "!!bool x", "!!timestamp x", "9" * 5000], ids=lambda text: text[:8])
def test_a_value_that_does_not_fit_its_yaml_tag_is_refused(tmp_path, value):
    with pytest.raises(InputError, match="line 2: not valid YAML"):
        loaded(tmp_path, f"title: {value}")


def test_deep_circular_or_huge_api_arguments_are_refused():
    deep, endless, vast = [], {}, "x" * 1000
    for _ in range(5000):
        deep = [deep]
    endless["depth_m"] = endless
    for _ in range(10):
        vast = (vast,) * 9
    for value, message in ((deep, DEEP), (endless, ENDLESS), (vast, VAST)):
        with pytest.raises(InputError, match=f"arguments, key 'defaults': .*{message}"):
            lfgpipe.project(pd.DataFrame({"site_id": ["a"], "annual_waste_t": 1}), defaults=value)
        with pytest.raises(InputError, match=message):
            lfgpipe.project_site(annual_waste_t=1, gwp=value)


def test_aliases_work_and_set_changes_only_the_key_that_it_names(tmp_path):
    text = "countries: {MEX: &shared {defaults: {depth_m: 5}}, PER: *shared, CHL: {<<: *shared, population: 9}}"
    countries = loaded(tmp_path, text, "countries.MEX.defaults.depth_m=12")["countries"]
    assert {code: each["defaults"]["depth_m"] for code, each in countries.items()} == {"MEX": 12, "PER": 5, "CHL": 5}


def test_a_config_that_is_nested_too_deeply_has_exit_code_2(tmp_path):
    (tmp_path / "c.yaml").write_text("defaults: " + VALUES["lists"][0])
    assert DEEP in cli("check", tmp_path / "c.yaml", code=2).stderr


def test_project_site_refuses_columns_that_are_nested_too_deeply():
    deep = []
    for _ in range(5000):
        deep = [deep]
    for arguments in ({"depth_m": deep}, {"waste": {2000: deep}}):
        with pytest.raises(InputError, match=DEEP):
            lfgpipe.project_site(annual_waste_t=1, **arguments)


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("years: 2020", "Write the first and the last in brackets"),
        ("report_year: soon", "Write a whole number"),
        ("stand_ins: perhaps", "Write true or false"),
        ("defaults: managed", "Write `key: value` lines"),
        ("report_year: 20", "It should be greater than or equal to 1800"),
    ],
)
def test_the_message_for_a_wrong_type_says_what_to_write(tmp_path, line, advice):
    with pytest.raises(InputError, match=advice):
        loaded(tmp_path, line)


PAIR, HALF = r"\ud83d\ude00", r"\ud83d"
SITES = "site_id,latitude,longitude,open_year,annual_waste_t,annual_waste_year\nA,40,-90,1990,100000,2020\n"
LEAN = "sites: s.csv\ncountry: USA\nmodels: ipcc_2019\nuncertainty: false\nreport: false\nexports: false\nout: out\n"


def test_a_surrogate_pair_is_one_character(tmp_path):
    (tmp_path / "😀.csv").touch()
    config = loaded(
        tmp_path, f'title: "{PAIR}"\ngas: "{PAIR}.csv"\nread: {{sites: {{keep: {{"{PAIR}": ["{PAIR}"]}}}}}}'
    )
    assert (config["title"], config["gas"]) == ("😀", str(tmp_path / "😀.csv"))
    assert config["read"]["sites"]["keep"] == {"😀": ["😀"]}
    assert loaded(tmp_path, "", f'title="{PAIR}"')["title"] == "😀"
    (tmp_path / "c.json").write_text(json.dumps({"country": "KEN", "title": "😀"}))
    assert load(str(tmp_path / "c.json"), {}, MODELS).title == "😀"


@pytest.mark.slow
def test_surrogate_pairs_work_in_a_run_and_under_plain_snakemake(tmp_path):
    (tmp_path / "s.csv").write_text(SITES)
    (tmp_path / "c.yaml").write_text(f'{LEAN}title: "{PAIR} Methane"\n')
    cli("run", tmp_path / "c.yaml", "--out", tmp_path / "first")
    snakemake(tmp_path, "--cores", "1", "--configfile", "c.yaml")
    for out in ("first", "out"):
        assert json.loads((tmp_path / out / "run.json").read_bytes())["config"]["title"] == "😀 Methane"
    for line, message in ((f'title: "{HALF}"', "half of a character"), (f"gas: {'x' * 300}", "too long")):
        (tmp_path / "c.yaml").write_text(LEAN + line)
        assert message in snakemake(tmp_path, "--cores", "1", "--configfile", "c.yaml", code=2)


ADDRESS, SIZE = "not a valid web address", r"between 1e-20 and 1e\+12"
MALFORMED = [
    ("title", f'"{HALF}"', "half of a character"),
    ("title", r'"\ude00\ud83d"', "half of a character"),
    ("read", f'{{sites: {{keep: {{"{HALF}": a}}}}}}', "half of a character"),
    ("gas", '"http://["', ADDRESS),
    ("gas", '"http://[x]/a.csv"', ADDRESS),
    ("gas", '"https:///a.csv"', ADDRESS),
    ("gas", '"http://a..invalid/a.csv"', ADDRESS),
    ("gas", '"http://a b.invalid/a.csv"', ADDRESS),
    ("gas", f'"http://{"a" * 70}.invalid/"', ADDRESS),
    ("gas", '"http://me:secret@127.0.0.1:port/"', ADDRESS),
    ("gas", '"http://127.0.0.1:99999/"', ADDRESS),
    ("gas", r'"http://127.0.0.1/a\n.csv"', ADDRESS),
    ("tables", f'{{gwp: "http://127.0.0.1/{HALF}"}}', ADDRESS),
    ("gas", r'"a\0.csv"', "NUL character"),
    ("out", r'"~a\0"', "NUL character"),
    ("gas", r'"caf\udce9.csv"', "not UTF-8"),
    ("gas", "x" * 300, "too long"),
    ("out", "x/" * 3000, "too long"),
    ("read", r'{sites: {encoding: "a\0"}}', "not an encoding"),
    ("read", f"{{sites: {{columns: {{annual_waste_t: {{unit: 1{'0' * 400} t}}}}}}}}", "not a unit"),
]


@pytest.mark.parametrize(("key", "value", "message"), MALFORMED, ids=lambda text: text[:30])
def test_malformed_text_paths_and_urls_are_refused(tmp_path, key, value, message):
    with pytest.raises(InputError, match=f"line 2, key '{key}.*{message}") as fault:
        loaded(tmp_path, f"{key}: {value}")
    assert len(fault.value.messages) == 1
    assert "secret" not in str(fault.value)
    with pytest.raises(InputError, match=f"key '{key}.*{message}"):
        loaded(tmp_path, "", f"{key}={value}")


@pytest.mark.parametrize("url", ["http://[::1]:8080/a b.csv", "HTTPS://me:p%40ss@büro_1.invalid./a.csv?b=[1]#c"])
def test_an_unusual_address_is_accepted(tmp_path, url):
    assert loaded(tmp_path, f"gas: '{url}'")["gas"] == url


@pytest.mark.skipif(sys.platform == "win32", reason="Windows guesses any user's home folder")
def test_a_tilde_with_an_unknown_user_is_refused_unless_the_file_exists(tmp_path):
    with pytest.raises(InputError, match="line 2, key 'out': `~` names no known home folder"):
        loaded(tmp_path, "out: ~nouser/results")
    with pytest.raises(InputError, match=r"~nouser.csv: no such file"):
        loaded(tmp_path, "gas: ~nouser.csv")
    (tmp_path / "~nouser.csv").touch()
    assert loaded(tmp_path, "gas: ~nouser.csv")["gas"] == str(tmp_path / "~nouser.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["x" * 300], "too long"),
        (["--out", "x" * 300], "too long"),
        (["--out", "caf\udce9"], "not UTF-8"),
        (["--sites", "caf\udce9.csv"], "not UTF-8"),
        (["--gas", "http://["], ADDRESS),
    ],
)
def test_a_malformed_argument_has_exit_code_2(tmp_path, arguments, message):
    assert message in cli("run", "--country", "KEN", *arguments, code=2, cwd=tmp_path).stderr


@pytest.mark.parametrize(
    "figure", ["1e308", "-1e308", "1e-320", "inf", "nan", "!!float .inf", "1" + "0" * 400], ids=len
)
@pytest.mark.parametrize(
    "line",
    [
        "gwp: X",
        "defaults: {area_ha: X}",
        "defaults: {collection_efficiency: X}",
        "countries: {USA: {population: X}}",
        "models: [{id: landgem, parameters: {k_per_yr: X}}]",
        "assumptions: {plume_match_km: X}",
        "pollutants: {benzene: X}",
        "changes: [{from_year: 2000, values: {k_per_yr: X}}]",
        "scenarios: {a: {measures: [{kind: collection, from_year: 2030, efficiency: X}]}}",
        "scenarios: {a: {measures: [{kind: diversion, from_year: 2030, fraction: 1, full_year: X}]}}",
        "read: {sites: {columns: {annual_waste_t: {factor: X}}}}",
    ],
)
def test_an_absurd_figure_in_the_config_is_refused(tmp_path, line, figure):
    def resolve(value):
        loaded(tmp_path, line.replace("X", value))
        return Resolved.of(load(str(tmp_path / "c.yaml"), {}, MODELS))

    resolve("2040" if "full_year" in line else "0.5")
    with pytest.raises(InputError, match=f"key '{line.partition(':')[0]}"):
        resolve(figure)


@pytest.mark.parametrize(
    ("table", "column", "figure", "message"),
    [
        ("decay_rates", "value", "1e-320", SIZE),
        ("technologies", "min_lfg_m3_per_h", "1e308", SIZE),
        ("decay_rates", "value", "nan", "Give 0 to"),
        ("gwp", "value", "0", "Give 0.001 to 1000"),
    ],
)
def test_an_absurd_figure_in_a_parameter_table_is_refused(tmp_path, table, column, figure, message):
    pd.DataFrame([bundled_rows(table)[0] | {column: figure}]).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=f"t.csv, row 2, column '{column}': cannot be '{figure}'.*{message}"):
        lfgpipe.project(None, country="KEN", tables={table: str(tmp_path / "t.csv")})


def test_an_absurd_exponent_or_a_divisor_of_0_in_a_table_is_refused(tmp_path):
    file = tmp_path / "t.csv"
    file.write_text("scope,term,value\nfit,scatter,1000000\n")
    with pytest.raises(InputError, match="Give 0 to 10,"):
        lfgpipe.project(None, country="KEN", calibration=str(file))
    file.write_text("scheme,factor,value\ndefault,highest_metered,0\n")
    with pytest.raises(InputError, match=r"Give 0.01 to 1,"):
        lfgpipe.project(None, country="KEN", tables={"collection": str(file)})


def test_a_residue_of_rounding_is_accepted(tmp_path):
    residue = 1 - 0.7 - 0.3
    assert loaded(tmp_path, f"defaults: {{wood_fraction: {residue}}}")["defaults"]["wood_fraction"] == residue > 0
