"""The files of data/words, and the separation of the reader's words from the draft's."""

import subprocess
import sys
from collections import Counter

import pytest
from support.reading import read_input

from lfgpipe.core.text import vocabulary
from lfgpipe.core.text.unit_words import parse_unit
from lfgpipe.draft import meanings

USES = {"draft", "rows", "sums", "rates", "labels", "titles", "years", "dates", "units", "values"}
ROWS = [row for table in vocabulary.TABLES for row in vocabulary.rows(table)]


def test_every_row_has_words_and_known_uses():
    for row in ROWS:
        assert list(row) == ["meaning", "language", "used_by", "words"], row
        assert row["used_by"] == "all" or set() < set(row["used_by"].split()) <= USES, row
        assert all(word and word == word.strip() for word in row["words"].split("|")), row


def test_no_word_is_listed_twice_for_a_meaning_and_language():
    words = Counter((row["meaning"], row["language"], word) for row in ROWS for word in row["words"].split("|"))
    assert [entry for entry, count in words.items() if count > 1] == []


@pytest.mark.parametrize(("label", "is_site"), [("All", True), ("Tong", True), ("Tổng", False), ("合  计", False)])
def test_only_the_readers_words_for_a_total_drop_a_row(label, is_site):
    sites = read_input(f"site_id,annual_waste_t\na,100\nb,200\n{label},300\n").tables["sites"]
    assert sites["annual_waste_t"].sum() == (600 if is_site else 300)


def test_a_multiplier_of_the_draft_alone_is_not_applied_by_the_reader():
    assert "10000000" in meanings.meanings("crore tonnes")
    assert parse_unit("crore tonnes") is None
    assert parse_unit("lakh tonnes") == (1e5, "t")


def test_importing_the_reader_and_the_draft_reads_no_words():
    modules = "lfgpipe.draft.compose, lfgpipe.inputs.inventory, lfgpipe.core.text.vocabulary as vocabulary"
    code = f"import {modules}; print(vocabulary.rows.cache_info().currsize)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "0"
