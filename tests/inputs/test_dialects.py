"""A file as people save it gives the same tables as a clean one."""

import csv
import datetime
import gzip
import io
import zipfile

import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from support.helpers import checked, random_sites

import lfgpipe

CLEAN = """site_id,name,latitude,longitude,open_year,waste_in_place_t,annual_waste_t,food_fraction,fire
007,Peñón Álamo,19.5,-99.25,1995,1234567.5,,0.45,yes
NA,"Río, Sur",20.75,-100.5,2001,,12500,0.5,no
"""
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def delimited(rows, delimiter=",", end="\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(rows)
    return text.getvalue()


def swap(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def typed_rows():
    return [ROWS[0], *([*r[:2], *(float(c) if c else None for c in r[2:-1]), r[-1]] for r in ROWS[1:])]


def workbook(engine, rows=None):
    data = io.BytesIO()
    with pd.ExcelWriter(data, engine=engine) as writer:
        pd.DataFrame([["About this list"]]).to_excel(writer, sheet_name="Notes", header=False, index=False)
        pd.DataFrame(rows or typed_rows()).to_excel(
            writer, sheet_name="Datos", header=False, index=False, startrow=3, startcol=1
        )
    return data.getvalue()


def xls():
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for r, row in enumerate(typed_rows()):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(data)
    return data.getvalue()


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def with_dates():
    rows = typed_rows()
    rows[1][4], rows[2][4] = datetime.date(1995, 3, 1), datetime.datetime(2001, 1, 1, 12)
    return workbook("openpyxl", rows)


SEMICOLON = delimited(ROWS, ";")
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": delimited(ROWS, "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolon": SEMICOLON,
    "sep line": "sep=|\n" + delimited(ROWS, "|"),
    "decimal comma": SEMICOLON.replace(".", ","),
    "thousands points": swap(SEMICOLON.replace(".", ","), ("1234567,5", "1.234.567,5"), ("12500", "12.500")),
    "thousands commas": swap(CLEAN, ("1234567.5", '"1,234,567.5"'), ("12500", '"12,500"')),
    "thousands spaces": swap(CLEAN, ("1234567.5", "1\u00a0234\u00a0567.5"), ("12500", "12 500")),
    "crlf": delimited(ROWS, end="\r\n"),
    "cr": delimited(ROWS, end="\r"),
    "titles": "Landfills, by state\nPrinted 2020\n\n" + CLEAN,
    "blank rows and columns": delimited([["", *r[:3], "", *r[3:], ""] for r in (ROWS[0], [""] * 9, *ROWS[1:])]),
    "totals row": CLEAN + "Total,,,,,1234567.5,12500,,\n",
    "totals in the name column": CLEAN + ",TOTAL:,,,,1234567.5,12500,,\n",
    "unlabelled totals": CLEAN + ",,,,,1234567.5,12500,,\n",
    "footnote": CLEAN + "\nSource: the ministry\n",
    "headers": swap(
        CLEAN, ("site_id", " Site ID "), ("waste_in_place_t", "Waste in place (t)"), ("open_year", "OpenYear")
    ),
    "years as floats": swap(CLEAN, ("1995", "1995.0")),
    "years as dates": swap(CLEAN, ("1995", "01/02/1995"), ("2001", "2001-06-30")),
    "percent": swap(CLEAN, ("0.45", "45%"), ("0.5,no", "50 %,no")),
    "flags": swap(CLEAN, ("yes", "Sí"), (",no", ",FALSE")),
    "unknowns": swap(CLEAN, ("1234567.5,,", "1234567.5,n/a,"), ("2001,,", "2001,-,")),
    "the word unknown": swap(CLEAN, ("2001,,", "2001,Unknown,")),
    "degrees": swap(CLEAN, ("19.5,-99.25", "19°30'N,99° 15′ 0″ W"), ("20.75,-100.5", "N 20 45,-100:30:00")),
    "xlsx": workbook("openpyxl"),
    "xlsx dates": with_dates(),
    "ods": workbook("odf"),
    "xls": xls(),
    "parquet": pd.DataFrame(typed_rows()[1:], columns=ROWS[0]).to_parquet(),
    "gz": gzip.compress(CLEAN.encode()),
    "zip": zipped(readme_txt="About", sites_csv=CLEAN),
    "zipped workbook": zipped(sites_xlsx=workbook("openpyxl")),
}


def read(folder, content, role="sites", **config):
    path = folder / "input.dat"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    tables, problems = checked(folder, **{"country": "MEX", "report_year": 2020, role: path} | config)
    return tables[role].drop(columns=["file", "row"], errors="ignore"), problems


@pytest.mark.parametrize("form", FORMS)
def test_each_file_form_gives_the_same_table_as_a_clean_csv(tmp_path, form):
    sites = read(tmp_path, FORMS[form])[0]
    assert sites[ROWS[0]].fillna(-1).to_numpy().tolist() == [
        ["007", "Peñón Álamo", 19.5, -99.25, 1995, 1234567.5, -1, 0.45, 1],
        ["NA", "Río, Sur", 20.75, -100.5, 2001, -1, 12500, 0.5, 0],
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Harmandalı Çöplüğü", "cp1254"),
        ("Łódź Śródmieście", "cp1250"),
        ("Полигон Тимохово", "cp1251"),
        ("São João", "cp1252"),
    ],
)
def test_a_code_page_is_detected_by_its_language_and_reported(tmp_path, name, encoding):
    sites, problems = read(tmp_path, f"site_id,name,annual_waste_t\n1,{name},5\n".encode(encoding))
    assert sites["name"][0] == name
    assert encoding in problems.set_index("code").loc["encoding_guessed", "message"]


@pytest.mark.parametrize(
    "text",
    [
        'site_id,annual_waste_t\na,"1,234"\n',
        "site_id;annual_waste_t\na;1.234\n",
        "site_id;annual_waste_t\na;1,234\n",
        "site_id;annual_waste_t;latitude;longitude\na;1.234;19.5;-99.1\n",
    ],
)
def test_an_ambiguous_number_is_refused_until_a_setting_settles_it(tmp_path, text):
    with pytest.raises(lfgpipe.InputError, match=r"row 2, column 'annual_waste_t'.*read\.sites\.decimal"):
        read(tmp_path, text, strict=False)
    values = {read(tmp_path, text, read={"sites": {"decimal": mark}})[0]["annual_waste_t"][0] for mark in ".,"}
    assert values == {1.234, 1234}


@pytest.mark.parametrize(
    "text",
    [
        "site_id,year,waste_t\na,2000,5\na,2001,0\nb,2001,7\n",
        "Site ID;2000;2001;Total\na;5;0;5\nb;;7;7\nTotal;5;7;12\n",
        "year,a,b\n2000,5,\n2001,0,7\n",
    ],
)
def test_waste_in_long_or_wide_form(tmp_path, text):
    waste = read(tmp_path, text, "waste", sites="site_id\na\nb\n")[0]
    assert sorted(waste[["site_id", "year", "waste_t"]].to_numpy().tolist()) == [
        ["a", 2000, 5],
        ["a", 2001, 0],
        ["b", 2001, 7],
    ]


def test_year_columns_in_the_list_of_sites_are_its_waste(tmp_path):
    tables, _ = checked(
        tmp_path, sites="site_id,2000,2001\na,5,6\n", read={"sites": {"columns": {"waste_t": {"unit": "kt"}}}}
    )
    assert list(tables["waste"]["waste_t"]) == [5000, 6000]


def test_a_site_named_total_is_a_site(tmp_path):
    assert len(read(tmp_path, "site_id,name,annual_waste_t\n1,a,5\n2,b,5\n3,Total,10\n")[0]) == 3


@settings(max_examples=30)
@given(
    seed=st.integers(0, 1000),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.upper, str.title, lambda name: name.replace("_", " ")]),
    titles=st.integers(0, 3),
    unknown=st.sampled_from(["", "n/a", "-", "unknown"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_random_inventories_in_random_dialects(
    tmp_path, seed, delimiter, marks, encoding, end, case, titles, unknown, pack
):
    sites = random_sites(8, seed).assign(name='Peñón; "el", sur', depth_m=12.25)

    def cell(name, value):
        if isinstance(value, str) or pd.isna(value):
            return value if isinstance(value, str) else unknown
        return f"{value:.0f}" if "year" in name else f"{value:,}".translate({46: marks[0], 44: marks[1]})

    rows = [["Annex 3"]] * titles + [list(map(case, sites))]
    rows += [[cell(*item) for item in site.items()] for site in sites.to_dict("records")]
    parsed = read(tmp_path, pack(delimited(rows, delimiter, end).encode(encoding)))[0]
    pd.testing.assert_frame_equal(
        parsed[list(sites)], sites, check_dtype=False, check_column_type=False, check_exact=True
    )
