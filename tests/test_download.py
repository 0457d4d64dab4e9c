"""Sources given by URL, against a server of the test's own on loopback."""

import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from helpers import query, run, write

from lfgpipe.errors import DownloadError
from lfgpipe.ingest import download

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
        self.send_response(status)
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
        server.url = f"http://127.0.0.1:{server.server_port}/list.csv?key=secret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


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
