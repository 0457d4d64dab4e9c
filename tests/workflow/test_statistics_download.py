"""`national_waste: eurostat`, with the address pointed at a server on loopback."""

import gzip
import re

import pytest
from support import statistics
from support.helpers import from_scratch, query, write

from lfgpipe.config import read_options
from lfgpipe.config.load import load
from lfgpipe.core.errors import DownloadError
from lfgpipe.inputs.files import download
from lfgpipe.models import MODELS
from lfgpipe.outputs.terminal.run_summary import print_summary
from lfgpipe.outputs.wording.headline_words import tier_words
from lfgpipe.results.reading import Results
from lfgpipe.run.sources import fetch_all

KEYWORD = ("national_waste", "eurostat")


@pytest.fixture
def eurostat(server, monkeypatch):
    server.url = f"http://127.0.0.1:{server.server_port}/data/env_wasmun/?format=TSV"
    server.body = statistics.tsv().encode()
    monkeypatch.setitem(read_options.ADDRESSES, KEYWORD, server.url)
    return server


def fetch(refresh=False):
    config = load(None, {"country": "POL", "national_waste": "eurostat"}, MODELS)
    return fetch_all(config, refresh)["national_waste"]


def test_the_keyword_stands_for_the_address_in_a_list_too(eurostat):
    config = load("world", {"national_waste": ["ipcc_world", "eurostat"]}, MODELS)
    assert config.national_waste == ["ipcc_world", eurostat.url]


def test_a_refresh_follows_each_release(eurostat):
    assert fetch().name == "env_wasmun"
    first, eurostat.body = eurostat.body, gzip.compress(eurostat.body.replace(b"5500", b"5600"))
    assert fetch().read_bytes() == first
    assert fetch(refresh=True).read_bytes() == eurostat.body
    fetch(refresh=True)
    assert eurostat.answers == [200, 200, 304]


def test_a_release_without_landfill_rows_leaves_the_cached_copy(eurostat):
    copy, first = fetch(), eurostat.body
    eurostat.body = first.replace(b"DSP_L_OTH", b"DSP_I")
    with pytest.raises(DownloadError) as refusal:
        fetch(refresh=True)
    summary, cause = refusal.value.messages
    assert eurostat.url in summary and "gives no landfilled waste" in cause
    assert copy.read_bytes() == first


def test_a_copy_that_an_earlier_release_left_unnamed_is_still_used(eurostat):
    copy = fetch()
    for ending in ("", ".json"):
        copy.with_name(copy.name + ending).rename(copy.with_name("download" + ending))
    assert download.is_cached(eurostat.url) and fetch().name == "download"
    assert eurostat.answers == [200]


def test_a_run_counts_the_assumed_years_as_filled_in(eurostat, tmp_path, capsys):
    config = write(tmp_path, country="POL", models="ipcc_2006", years=[1950, 2010], uncertainty={"draws": 100})
    out = from_scratch(config, tmp_path / "out", national_waste="eurostat")
    assert eurostat.answers == [200]
    assert query(out, "SELECT DISTINCT country FROM national_totals")["country"].tolist() == ["POL"]
    assert query(out, "FROM quality_checks WHERE NOT passed").empty
    assert "series extrapolated" in query(out, "FROM uncertainty_terms").to_csv()
    waste_t = query(out, "SELECT sum(waste_t) AS t FROM waste_history WHERE year <= 2003")["t"][0]
    with Results(out) as results:
        assert results.facts.series_records.years == 3
        assert results.facts.waste.cast_fraction == pytest.approx(1 - (6 + 5.5 + 4.75 + 4) * 1e6 / waste_t)
        assert "a tier above 1 needs records of the past waste" in tier_words(results.facts)
        print_summary(results)
    printed = " ".join(capsys.readouterr().out.split())
    for said in ("Eurostat's for POL (2000-2003)", "50% in 2000 to 90% in 1950", "No recovery is assumed"):
        assert said in printed
    assert not re.search(r"\b[Ss]ites?\b|[Uu]nlisted", printed)
