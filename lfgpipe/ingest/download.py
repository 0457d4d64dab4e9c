"""Sources given by URL: fetched once into a cache, and again only on request."""

import hashlib
import json
import os
import re
import time
from pathlib import Path
from urllib.parse import unquote, urlsplit

import platformdirs

from lfgpipe.errors import DownloadError
from lfgpipe.files import replacing

TIMEOUT_S = 30
DEADLINE_S = 900
ATTEMPTS = 3
PAUSE_S = 1.0


def public_url(url: str) -> str:
    """Without the password or the query, which may hold a key: fit for messages and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def cached_path(url: str) -> Path:
    cache = Path(os.environ.get("LFGPIPE_CACHE") or platformdirs.user_cache_dir("lfgpipe")).absolute()
    name = re.sub(r"[^\w.-]+", "_", unquote(urlsplit(url).path.rpartition("/")[2])).strip(".")[-100:]
    return cache / hashlib.sha256(url.encode()).hexdigest()[:16] / (name or "download")


class _RefusedError(Exception):
    """An answer that another attempt would not change."""


def _get(url: str, target: Path) -> None:
    import requests

    from lfgpipe.ingest.grid import MAX_FILE_BYTES

    record = target.with_name(target.name + ".json")
    known = json.loads(record.read_text()) if record.exists() and target.exists() else {}
    conditions = {"If-None-Match": known.get("etag"), "If-Modified-Since": known.get("last_modified")}
    headers = {name: value for name, value in conditions.items() if value}
    with requests.get(url, headers=headers, timeout=TIMEOUT_S, stream=True) as response:
        if response.status_code == 304 and headers:
            return
        if response.status_code != 200:
            passing = response.status_code >= 500 or response.status_code in (408, 429)
            raise (OSError if passing else _RefusedError)(f"HTTP {response.status_code}")
        digest, deadline = hashlib.sha256(), time.monotonic() + DEADLINE_S
        with replacing(target) as partial, partial.open("wb") as file:
            for chunk in response.iter_content(1 << 16):
                if not file.tell() and re.match(rb"\s*<(!doctype html|html)", chunk, re.IGNORECASE):
                    raise _RefusedError("the server sent a web page, not a table")
                file.write(chunk)
                digest.update(chunk)
                if file.tell() > MAX_FILE_BYTES or time.monotonic() > deadline:
                    raise _RefusedError(f"larger than {MAX_FILE_BYTES:,} bytes or slower than {DEADLINE_S} s")
            if not file.tell():
                raise _RefusedError("the server sent an empty file")
    facts = {"etag": response.headers.get("ETag"), "last_modified": response.headers.get("Last-Modified")}
    with replacing(record) as partial:
        partial.write_text(json.dumps({"url": public_url(url), "sha256": digest.hexdigest(), **facts}))


def fetch(url: str, role: str, refresh: bool) -> Path:
    """The cached copy. A failed download never harms the copy that is there."""
    target = cached_path(url)
    if target.exists() and not refresh:
        return target
    reason = ""
    for attempt in range(ATTEMPTS):
        time.sleep(PAUSE_S * attempt)
        try:
            _get(url, target)
            return target
        except _RefusedError as fault:
            reason = str(fault)
            break
        except OSError as fault:
            # The messages of `requests` repeat the whole URL.
            reason = type(fault).__name__ if type(fault).__module__.startswith("requests") else str(fault)
    if target.exists():
        way = "The cached copy is unharmed: run without --refresh to use it."
    else:
        option = f"pass --{role} FILE" if role in ("sites", "waste", "gas") else f"set `{role}` to its path"
        way = f"Get the file from that address by other means and {option}."
    raise DownloadError(f"Could not download {public_url(url)} ({reason}). {way}")
