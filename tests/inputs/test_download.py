"""Sources given by URL, against a server of the test's own on loopback."""

import gzip
import hashlib
import io
import json
import re
import shutil
import ssl
import subprocess
import sys
import zipfile
from datetime import UTC, datetime

import pandas as pd
import pytest
from support.helpers import cli, query, run, snakemake, write
from support.server import BODY

import lfgpipe
from lfgpipe.config.load import validated
from lfgpipe.core.errors import DownloadError
from lfgpipe.core.paths import DATA
from lfgpipe.inputs.files import download
from lfgpipe.models import MODELS
from lfgpipe.run.sources import fetch_all


def fetch_for(config, refresh=False):
    return fetch_all(validated(config, "test", MODELS), refresh)


def fetch(server, refresh=False, **config):
    return fetch_for({"sites": server.url} | config, refresh)["sites"]


@pytest.mark.parametrize(("given", "expected"), [("cache", "cache"), ("~/cache", "home/cache")])
def test_the_cache_folder_is_absolute(given, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setenv("LFGPIPE_CACHE", given)
    assert download.cache_folder() == tmp_path / expected


def test_transient_failures_are_retried(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_S", 0.4)
    monkeypatch.setattr(download, "ATTEMPTS", 5)
    server.troubles = [503, "cut", "slow"]
    assert fetch(server).read_bytes() == BODY


@pytest.mark.parametrize("troubles", [[404], ["page"], ["cut"] * 3])
def test_a_failed_download_leaves_no_file_and_spares_the_cached_one(server, troubles):
    server.troubles = list(troubles)
    with pytest.raises(DownloadError, match=r"127.0.0.1:\d+/list.csv \(.*pass --sites FILE"):
        fetch(server)
    assert not list(download.cached_path(server.url).parent.glob("*"))
    path = fetch(server)
    server.body, server.troubles = BODY + b"b,1\n", list(troubles)
    with pytest.raises(DownloadError, match="cached copy is unharmed"):
        fetch(server, refresh=True)
    assert path.read_bytes() == BODY


@pytest.mark.slow
def test_a_run_downloads_once_and_again_only_on_request(server, tmp_path):
    arguments = [write(tmp_path, models="landgem"), "--sites", server.url]
    server.troubles = [404]
    assert run(*arguments, code=4)["exit_code"] == 4
    run(*arguments)
    record = (tmp_path / "out" / "run.json").read_text()
    assert json.loads(record)["inputs"]["sites"]["sha256"] == hashlib.sha256(BODY).hexdigest()
    assert "secret" not in record
    assert run(*arguments, "--refresh")["jobs"] == {}
    server.body += b"b,1\n"
    assert run(*arguments)["jobs"] == {}
    run(*arguments, "--refresh")
    download.cached_path(server.url).write_bytes(BODY)
    assert run(*arguments)["jobs"] == {}
    server.body = NO_TABLES["json"]
    run(*arguments, "--refresh", code=4)
    assert run(*arguments)["jobs"] == {}
    assert server.answers == [404, 200, 304, 200, 200, 200]
    assert len(query(tmp_path / "out", "FROM sites")) == 2


@pytest.mark.slow
def test_refresh_sees_new_data_in_a_relative_cache_folder(server, tmp_path, monkeypatch):
    monkeypatch.setenv("LFGPIPE_CACHE", "cache")
    arguments = [write(tmp_path, models="landgem"), "--sites", server.url, "--refresh"]
    run(*arguments, cwd=tmp_path)
    server.body += b"b,1\n"
    run(*arguments, cwd=tmp_path)
    assert sorted(query(tmp_path / "out", "FROM sites").site_id) == ["a", "b"]
    assert not (tmp_path / "out" / ".work" / "cache").exists()


def test_refresh_sees_a_restored_file_with_an_older_date(server):
    server.sends_etag, server.headers = False, {"Last-Modified": "Tue, 02 Jan 2001 00:00:00 GMT"}
    fetch(server)
    server.body, server.headers = BODY + b"b,1\n", {"Last-Modified": "Mon, 01 Jan 2001 00:00:00 GMT"}
    assert fetch(server, refresh=True).read_bytes() == BODY + b"b,1\n"


PAGE = "<html><head><title>Sign in</title></head><body>Name, please</body></html>"
HTML = {"Content-Type": "Text/HTML; charset=utf-8"}
PAGES = {
    "mark": (PAGE.encode("utf-8-sig"), {}),
    "utf-16": (PAGE.encode("utf-16"), {}),
    "utf-16 with no mark": (PAGE.encode("utf-16-be"), {}),
    "utf-32": (PAGE.encode("utf-32"), {}),
    "comments": (b"<!-- a,b\n1,2\n3,4 -->\n<!-- more --><p>Sign in", {}),
    "long comment": (b"<!--" + b"a,b\n" * 400_000 + b"-->" + PAGE.encode(), {}),
    "xhtml": (b'<?xml version="1.0"?>\n<html xmlns="http://www.w3.org/1999/xhtml"/>', {}),
    "head": (b"<HEAD><title>Moved</title></HEAD>", {}),
    "body": (b"<body\nclass=a>Moved", {}),
    "script": (b"<script>\nf(1,2)\nf(3,4)\nf(5,6)\n</script>", {}),
    "custom element": (b"<app-root></app-root>", {}),
    "white space": (b" \r\n" * 500_000 + PAGE.encode(), {}),
    "text first": (b"Warning: no session\n" + PAGE.encode(), {}),
    "gzip in transit": (gzip.compress(PAGE.encode()), {"Content-Encoding": "gzip"}),
    "gzip as a file": (gzip.compress(PAGE.encode()), {}),
}


@pytest.mark.parametrize("form", PAGES)
def test_a_web_page_is_refused_in_any_form(server, form):
    server.body, server.headers = PAGES[form]
    with pytest.raises(DownloadError, match="a web page, not a table"):
        fetch(server)
    assert server.answers == [200]
    assert not list(download.cached_path(server.url).parent.glob("*"))


def saved_by(method):
    file = io.BytesIO()
    getattr(pd.DataFrame({"site_id": ["<html>"], "annual_waste_t": 100}), method)(file, index=False)
    return file.getvalue()


TABLES = {
    "csv": BODY,
    "utf-16": BODY.decode().replace(",", "\t").encode("utf-16"),
    "titles": b"Landfills\n2020\nDraft\n\n" + BODY.replace(b",", b";"),
    "comment": b"<!-- export -->\n" + BODY,
    "markup in a cell": b'site_id,note\na,"<html><body>old\n<p>page</body></html>"\nb,<br>\n',
    "angle brackets": b"<id>,<tonnes>\na,100\n",
    "one column": b"site_id\na\nb\n",
    "gzip": gzip.compress(BODY),
    "xlsx": saved_by("to_excel"),
    "parquet": saved_by("to_parquet"),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_is_kept_though_it_is_labelled_a_web_page(server, form):
    server.body, server.headers = TABLES[form], HTML
    read = {"sites": {"columns": {"site_id": {"letter": "A"}}}} if form == "angle brackets" else {}
    assert fetch(server, waste="waste.csv", read=read).read_bytes() == TABLES[form]
    assert fetch(server).exists()
    assert server.answers == [200]


def test_a_gas_table_with_no_rows_is_kept(server):
    server.body, server.headers = b"site_id,year,lfg_m3_per_h\n", HTML
    assert fetch_for({"sites": "sites.csv", "gas": server.url})["gas"].read_bytes() == server.body


def cache_as_release_1(url, body, etag=None):
    path = download.cached_path(url)
    path.parent.mkdir(parents=True)
    path.write_bytes(body)
    record = {"url": url, "sha256": hashlib.sha256(body).hexdigest(), "etag": etag, "last_modified": None}
    record_of(path).write_text(json.dumps(record))


def record_of(path):
    return path.with_name(path.name + ".json")


def test_a_web_page_in_the_cache_is_replaced(server):
    cache_as_release_1(server.url, PAGE.encode("utf-8-sig"))
    assert fetch(server).read_bytes() == BODY


def test_an_earlier_cache_is_used_without_a_request(server):
    cache_as_release_1(server.url, BODY + b"old,1\n")
    assert fetch(server).read_bytes() == BODY + b"old,1\n"
    assert server.answers == []


def test_a_validator_that_cannot_be_sent_is_left_out(server):
    cache_as_release_1(server.url, BODY + b"old,1\n", etag="\n€")
    assert fetch(server, refresh=True).read_bytes() == BODY


def test_a_long_name_in_another_script_fits_the_cache(server):
    server.url = server.url.replace("list", "填" * 100)
    assert fetch(server).read_bytes() == BODY


@pytest.mark.parametrize("location", ["http://[", "http://127.0.0.1:port/"])
def test_a_redirect_to_a_malformed_address_is_refused(server, location):
    server.troubles, server.headers = [302], {"Location": location}
    with pytest.raises(DownloadError, match=r"a redirect .* is malformed"):
        fetch(server)


def change_record(path, **values):
    record_of(path).write_text(json.dumps(json.loads(record_of(path).read_text()) | values))


DAMAGE = {
    "last row cut": lambda path: path.write_bytes(BODY.splitlines(keepends=True)[0]),
    "digit changed": lambda path: path.write_bytes(BODY.replace(b"100", b"900")),
    "folder": lambda path: (path.unlink(), path.mkdir()),
    "no record": lambda path: record_of(path).unlink(),
    "empty record": lambda path: record_of(path).write_text(""),
    "list as record": lambda path: record_of(path).write_text("[]"),
    "binary record": lambda path: record_of(path).write_bytes(b"\xff\0"),
    "null as hash": lambda path: change_record(path, sha256=None),
    "number as etag": lambda path: change_record(path, etag=5),
}


@pytest.mark.parametrize("refresh", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_copy_is_fetched_again_and_never_used(server, damage, refresh):
    DAMAGE[damage](fetch(server))
    server.troubles = [404]
    with pytest.raises(DownloadError, match="is damaged") as fault:
        fetch(server, refresh)
    assert "unharmed" not in str(fault.value)
    assert fetch(server, refresh).read_bytes() == BODY
    assert fetch(server).read_bytes() == BODY
    assert server.answers == [200, 404, 200]


def zipped(body):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("list.csv", body)
    return file.getvalue()


NO_TABLES = {
    "json": b'{"error": "Invalid token"}',
    "json list": b'[{"message": "Not found"}]',
    "notice": b"Sorry, access is denied.",
    "notice with line breaks": b"Sorry, no access.<br>\nThanks, the webmaster<br>\n",
    "long notice": b"Down for maintenance. " * 5000,
    "csv": b"error,message\n401,Invalid token\n",
    "cut xlsx": TABLES["xlsx"][:-100],
    "cut zip": zipped(BODY)[:-30],
    "cut gzip": TABLES["gzip"][:-10],
    "cut parquet": TABLES["parquet"][:-20],
}
LOOKUP = {"key": "code", "value": "iso"}
# Role → a good table, and the config keys that name its address
ROLES = {
    "sites": (BODY, lambda url: {"sites": url}),
    "sites.2": (BODY, lambda url: {"sites": ["old.csv", url]}),
    "waste": (b"site_id,year,waste_t\na,2000,5\n", lambda url: {"waste": url}),
    "gas": (b"site_id,year,lfg_m3_per_h\na,2000,5\n", lambda url: {"gas": url}),
    "cells": (b"site_id,cell_id\na,1\n", lambda url: {"cells": url}),
    "projects": (b"site_id,status,start_year\na,planned,2000\n", lambda url: {"projects": url}),
    "national_waste": (b"year,waste_t\n2000,5\n", lambda url: {"national_waste": url}),
    "official_totals": (b"year,ch4_emitted_t\n2000,5\n", lambda url: {"official_totals": url}),
    "reported_emissions": (b"reporting_id,year,ch4_emitted_t\na,2000,5\n", lambda url: {"reported_emissions": url}),
    "observed_emissions": (b"site_id,year,ch4_kg_per_h\na,2020,5\n", lambda url: {"observed_emissions": url}),
    "read.sites.columns.country.lookup.file": (
        b"code,iso\n1,SRB\n",
        lambda url: {"read": {"sites": {"columns": {"country": {"lookup": LOOKUP | {"file": url}}}}}},
    ),
    "tables.gwp": (b"basis,value\nAR5,30\n", lambda url: {"tables": {"gwp": url}}),
    "calibration": ((DATA / "parameters" / "calibration.csv").read_bytes(), lambda url: {"calibration": url}),
}


@pytest.mark.parametrize("role", ROLES)
def test_a_reply_that_is_not_a_table_never_replaces_the_good_copy(server, role):
    good, keys = ROLES[role]
    server.body, config = good, {"sites": "sites.csv"} | keys(server.url)
    path = fetch_for(config)[role]
    for reply in NO_TABLES.values():
        server.body = reply
        with pytest.raises(DownloadError, match=r"cannot be read as the table.*unharmed.*\nlist.csv") as fault:
            fetch_for(config, refresh=True)
        assert len(str(fault.value)) < 5000
        assert fetch_for(config)[role].read_bytes() == good
    assert sorted(path.parent.iterdir()) == [path, record_of(path)]
    assert server.answers == [200] * (1 + len(NO_TABLES))


@pytest.mark.parametrize("role", ROLES)
def test_a_reply_with_no_usable_row_never_replaces_the_good_copy(server, role):
    good, keys = ROLES[role]
    headers, config = good.splitlines(keepends=True)[0], {"sites": "sites.csv"} | keys(server.url)
    padded = b"ERROR: query timed out" + b"," * headers.count(b",")
    notices = [headers + line + b"\n" for line in (b"ERROR: query timed out", b"Timeout", padded)]
    for server.body in notices:
        with pytest.raises(DownloadError, match="cannot be read as the table"):
            fetch_for(config)
    server.body = good
    fetch_for(config)
    for server.body in (headers, *notices):
        with pytest.raises(DownloadError, match="unharmed"):
            fetch_for(config, refresh=True)
        assert fetch_for(config)[role].read_bytes() == good


def test_an_emptied_table_is_accepted_once_the_named_copy_is_deleted(server):
    server.body, config = ROLES["gas"][0], {"sites": "sites.csv", "gas": server.url}
    path = fetch_for(config)["gas"]
    server.body = b"site_id,year,lfg_m3_per_h\n"
    with pytest.raises(DownloadError, match=re.escape(f"delete {path} and run again")):
        fetch_for(config, refresh=True)
    path.unlink()
    assert fetch_for(config)["gas"].read_bytes() == server.body
    server.body = b"site_id,year,lfg_m3_per_h,note\n"
    assert fetch_for(config, refresh=True)["gas"].read_bytes() == server.body


def test_rows_that_leave_out_their_last_fields_are_usable(server):
    server.body = b"site_id,annual_waste_t,name\nOld dump,100\n"
    assert fetch(server).read_bytes() == server.body


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        (b"site_id,annual_waste_t\n", "no site is listed under the headers"),
        (b"site_id,message\n401,Invalid token\n", "'annual_waste_t': missing"),
        (b"site_id,annual_waste_t\nERROR,query timed out\n", "no row under the headers can be read"),
        (NO_TABLES["csv"], "The headers are: error, message"),
    ],
)
def test_a_reply_that_is_not_a_list_of_sites_is_not_cached(server, reply, reason):
    server.body = reply
    with pytest.raises(DownloadError, match=f"pass --sites FILE.*\n.*{reason}"):
        fetch(server)
    assert not list(download.cached_path(server.url).parent.glob("*"))


def test_a_reply_is_read_with_the_options_of_the_config(server, tmp_path):
    server.body = "Kennung;Menge;Land\nä;100;1\nb;no number;1\n".encode("cp850")
    (tmp_path / "codes.csv").write_text("code,iso\n1,SRB\n")
    country = {"column": "Land", "lookup": LOOKUP | {"file": str(tmp_path / "codes.csv")}}
    read = {"encoding": "cp850", "columns": {"site_id": "Kennung", "annual_waste_t": "Menge", "country": country}}
    with pytest.raises(DownloadError, match="'site_id': missing"):
        fetch(server)
    assert fetch(server, read={"sites": read}).read_bytes() == server.body


def test_an_unchanged_download_does_not_import_pandas(server):
    cache_as_release_1(server.url, BODY)
    code = (
        "import sys; from lfgpipe.config.schema import Config; from lfgpipe.run.sources import fetch_all;"
        "[fetch_all(Config(sites=sys.argv[1]), refresh) for refresh in (False, True, True)];"
        "sys.exit('pandas' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, server.url], check=True)
    assert server.answers == [200, 304]


def test_check_and_the_api_guard_the_cache(server, tmp_path):
    server.body = b"year,waste_t\n2000,5000\n"
    config = {"national_waste": server.url, "country": "KEN", "models": "ipcc_2006"}
    expected = lfgpipe.project(None, **config).site_years
    download.cached_path(server.url).write_bytes(b"year,waste_t\n2000,50\n")
    pd.testing.assert_frame_equal(lfgpipe.project(None, **config).site_years, expected)
    download.cached_path(server.url).write_bytes(b"year,waste_t\n2000,50\n")
    server.body = NO_TABLES["json"]
    assert "is damaged" in cli("check", "--country", "KEN", "--set", f"national_waste={server.url}", code=4).stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_fails_at_once_with_advice_that_works(server, tmp_path, monkeypatch):
    certificate, key = tmp_path / "office.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=office -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    server.url = server.url.replace("http:", "https:")
    with pytest.raises(DownloadError, match=r"certificate is not trusted: self.signed.*\n.*REQUESTS_CA_BUNDLE"):
        fetch(server)

    (tmp_path / "office.cer").write_bytes(ssl.PEM_cert_to_DER_cert(certificate.read_text()))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "office.cer"))
    with pytest.raises(DownloadError, match="not in PEM format"):
        fetch(server)
    assert server.pauses == []

    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    assert fetch(server).read_bytes() == BODY


@pytest.mark.parametrize(
    ("status", "retry_after", "pause_s"),
    [
        (429, "7", 7),
        (503, "120", 120),
        (503, "Mon, 01 Jan 2001 00:01:30 GMT", 90),
        (429, "Mon Jan  1 00:00:45 2001", 45),
        (429, "Sun, 31 Dec 2000 23:00:00 GMT", 0),
        (429, "soon", 0),
        (429, "-5", 0),
    ],
)
def test_retry_after_is_honoured(server, status, retry_after, pause_s):
    server.troubles = [status]
    server.headers = {"Retry-After": retry_after, "Date": "Mon, 01 Jan 2001 00:00:00 GMT"}
    assert fetch(server).read_bytes() == BODY
    assert server.pauses == [pause_s]


@pytest.mark.parametrize(("wait_s", "pauses"), [(121, []), (86400, []), (60, [60, 60])])
def test_a_run_that_gives_up_says_when_to_try_again(server, wait_s, pauses):
    server.troubles, server.headers = [429] * 3, {"Retry-After": str(wait_s)}
    with pytest.raises(DownloadError) as fault:
        fetch(server)
    named = datetime.fromisoformat(re.search(r"try again after (.*) UTC", str(fault.value))[1] + "Z")
    assert (named - datetime.now(UTC)).total_seconds() == pytest.approx(wait_s, abs=5)
    assert server.pauses == pauses


@pytest.mark.parametrize("retry_after", ["9" * 400, "Fri, 31 Dec 9999 23:59:59 GMT"], ids=["seconds", "date"])
def test_an_endless_retry_after_fails_at_once(server, retry_after):
    server.troubles, server.headers = [503], {"Retry-After": retry_after}
    with pytest.raises(DownloadError, match="waits 120 s at most"):
        fetch(server)
    assert server.pauses == []


@pytest.mark.slow
def test_plain_snakemake_downloads_in_a_job_and_not_while_it_reads_the_snakefile(server, tmp_path):
    config = write(tmp_path, models="landgem")
    arguments = ["--cores", "1", "--configfile", config, "--config", f"sites={server.url}"]
    snakemake(tmp_path, *arguments, "--dry-run")
    assert server.answers == [] and not (tmp_path / "out").exists()
    snakemake(tmp_path, *arguments)
    record = json.loads((tmp_path / "out" / "run.json").read_text())
    assert server.answers == [200] and record["inputs"]["sites"]["sha256"] == hashlib.sha256(BODY).hexdigest()

    server.body += b"b,5\n"
    snakemake(tmp_path, *arguments, "refresh=true")
    assert len(query(tmp_path / "out", "FROM sites")) == 2

    download.cached_path(server.url).write_bytes(BODY)
    snakemake(tmp_path, *arguments)
    assert len(query(tmp_path / "out", "FROM sites")) == 2

    good, server.body = server.body, NO_TABLES["csv"]
    snakemake(tmp_path, *arguments, "refresh=true", code=1)
    assert download.cached_path(server.url).read_bytes() == good
