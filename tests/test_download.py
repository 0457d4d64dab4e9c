"""Sources given by URL, against a server of the test's own on loopback."""

import gzip
import hashlib
import io
import json
import re
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest
from helpers import query, run, snakemake, write

from lfgpipe.base.errors import DownloadError
from lfgpipe.ingest.files import download

BODY = b"site_id,annual_waste_t\na,100\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        trouble = server.troubles.pop(0) if server.troubles else None
        body = b"<!DOCTYPE html><p>Sign in" if trouble == "page" else server.body
        tag = hashlib.sha256(body).hexdigest()
        status = trouble if isinstance(trouble, int) else 304 if self.headers["If-None-Match"] == tag else 200
        server.answers.append(status)
        if trouble == "slow":
            return time.sleep(0.6)
        self.send_response_only(status)
        for name, value in server.headers.items():
            self.send_header(name, value)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(b"" if status == 304 else body[:9] if trouble == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(download, "PAUSE_S", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.troubles, server.answers = BODY, [], []
        server.headers, server.pauses = {}, []
        monkeypatch.setattr(download, "sleep", server.pauses.append)
        server.url = f"http://127.0.0.1:{server.server_port}/list.csv?key=secret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(("given", "expected"), [("cache", "cache"), ("~/cache", "home/cache")])
def test_the_cache_folder_is_absolute(given, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setenv("LFGPIPE_CACHE", given)
    assert download.cache_folder() == tmp_path / expected


def test_passing_trouble_is_retried(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_S", 0.4)
    monkeypatch.setattr(download, "ATTEMPTS", 5)
    server.troubles = [503, "cut", "slow"]
    assert download.fetch(server.url, "sites", False).read_bytes() == BODY


@pytest.mark.parametrize("troubles", [[404], ["page"], ["cut"] * 3])
def test_a_failed_download_leaves_no_file_and_spares_the_cached_one(server, troubles):
    server.troubles = list(troubles)
    with pytest.raises(DownloadError, match=r"127.0.0.1:\d+/list.csv \(.*pass --sites FILE"):
        download.fetch(server.url, "sites", False)
    assert not list(download.cached_path(server.url).parent.glob("*"))
    path = download.fetch(server.url, "sites", False)
    server.body, server.troubles = BODY + b"b,1\n", list(troubles)
    with pytest.raises(DownloadError, match="cached copy is unharmed"):
        download.fetch(server.url, "sites", True)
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
    assert server.answers == [404, 200, 304, 200]
    assert len(query(tmp_path / "out", "FROM sites")) == 2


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
    "only the label": (b"Sorry, access is denied.", HTML),
    "label and line breaks": (b"Sorry, no access.<br>\nThanks, the webmaster<br>\n", HTML),
}


@pytest.mark.parametrize("form", PAGES)
def test_a_web_page_is_refused_in_any_form(server, form):
    server.body, server.headers = PAGES[form]
    with pytest.raises(DownloadError, match="a web page, not a table"):
        download.fetch(server.url, "sites", False)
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
    "headers alone": b"site_id,year,lfg_m3_per_h\n",
    "one column": b"site_id\na\nb\n",
    "gzip": gzip.compress(BODY),
    "xlsx": saved_by("to_excel"),
    "parquet": saved_by("to_parquet"),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_is_kept_though_it_is_labelled_a_web_page(server, form):
    server.body, server.headers = TABLES[form], HTML
    assert download.fetch(server.url, "sites", False).read_bytes() == TABLES[form]
    assert download.fetch(server.url, "sites", False).exists()
    assert server.answers == [200]


def test_a_web_page_in_the_cache_is_replaced(server):
    download.fetch(server.url, "sites", False).write_bytes(PAGE.encode("utf-8-sig"))
    assert download.fetch(server.url, "sites", False).read_bytes() == BODY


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
    assert download.fetch(server.url, "sites", False).read_bytes() == BODY
    assert server.pauses == [pause_s]


@pytest.mark.parametrize(("wait_s", "pauses"), [(121, []), (86400, []), (60, [60, 60])])
def test_a_run_that_gives_up_says_when_to_try_again(server, wait_s, pauses):
    server.troubles, server.headers = [429] * 3, {"Retry-After": str(wait_s)}
    with pytest.raises(DownloadError) as fault:
        download.fetch(server.url, "sites", False)
    named = datetime.fromisoformat(re.search(r"try again after (.*) UTC", str(fault.value))[1] + "Z")
    assert (named - datetime.now(UTC)).total_seconds() == pytest.approx(wait_s, abs=5)
    assert server.pauses == pauses


@pytest.mark.parametrize("retry_after", ["9" * 400, "Fri, 31 Dec 9999 23:59:59 GMT"], ids=["seconds", "date"])
def test_an_endless_retry_after_fails_at_once(server, retry_after):
    server.troubles, server.headers = [503], {"Retry-After": retry_after}
    with pytest.raises(DownloadError, match="waits 120 s at most"):
        download.fetch(server.url, "sites", False)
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
