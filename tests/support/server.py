"""A web server on loopback, whose reply and faults a test sets."""

import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lfgpipe.inputs.files import download

BODY = b"site_id,annual_waste_t\na,100\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        trouble = server.troubles.pop(0) if server.troubles else None
        body = b"<!DOCTYPE html><p>Sign in" if trouble == "page" else server.body
        tag = hashlib.sha256(body).hexdigest()
        # The file is never newer than a date that the client names.
        is_same = self.headers["If-None-Match"] == tag if server.sends_etag else "If-Modified-Since" in self.headers
        status = trouble if isinstance(trouble, int) else 304 if is_same else 200
        server.answers.append(status)
        if trouble == "slow":
            return time.sleep(0.6)
        self.send_response_only(status)
        for name, value in server.headers.items():
            self.send_header(name, value)
        if server.sends_etag:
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
        server.headers, server.pauses, server.sends_etag = {}, [], True
        monkeypatch.setattr(download, "sleep", server.pauses.append)
        server.url = f"http://127.0.0.1:{server.server_port}/list.csv?key=secret"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
