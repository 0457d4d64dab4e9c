"""The package and the report carry the notices that the licences of the bundled data require."""

import re
import tomllib

import pytest
from support.helpers import ROOT
from support.licences import REQUIRED_WORDS

from lfgpipe.core.parameter_tables import read_rows
from lfgpipe.outputs.notices import notice_file

SOURCES = read_rows(ROOT / "data" / "sources.csv")


def test_the_notice_file_agrees_with_the_table_of_sources():
    text = (ROOT / "NOTICE").read_text(encoding="utf-8")
    assert text == notice_file(), "run `make docs`"
    assert all(words in " ".join(text.split()) for words in REQUIRED_WORDS)


@pytest.mark.parametrize("row", SOURCES, ids=lambda row: row["files"].split()[0])
def test_each_source_has_what_its_licence_requires(row):
    named = re.findall(r"CC BY [\d.]+(?: IGO)?|MIT|ISC|Apache [\d.]+", row["licence"])
    assert row["spdx"].split() == [name.replace(" ", "-") for name in named]
    if "CC BY" in row["licence"]:
        assert row["licence_url"].startswith("https://creativecommons.org/") and "Changes: " in row["notice"]
    if "(package)" in row["licence"]:
        assert "Copyright" in (ROOT / "data" / row["package_licence_file"]).read_text(encoding="utf-8")


def test_the_licence_expression_covers_the_bundled_data():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert set(project["license"].split(" AND ")) == {name for row in SOURCES for name in row["spdx"].split()}


def test_the_report_footer_credits_the_bundled_data(example):
    footer = (example / "report.html").read_text(encoding="utf-8").partition("<footer>")[2].partition("</footer>")[0]
    assert all(words in footer for words in (*REQUIRED_WORDS, "Michael Bostock", "Permission to use, copy"))
