"""Sources given by URL: fetched once into a cache, and again only on request."""

import hashlib
import json
import math
import os
import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import monotonic, sleep
from urllib.parse import unquote, urlsplit

import platformdirs

from lfgpipe.base.errors import DownloadError
from lfgpipe.base.files import replacing
from lfgpipe.config.roles import key_of
from lfgpipe.ingest.files.web_page import is_web_page

TIMEOUT_S = 30
DEADLINE_S = 900
ATTEMPTS = 3
PAUSE_S = 1.0
# The longest pause that a server may ask for. A scheduler is better placed to wait longer.
MAX_RETRY_AFTER_S = 120


def public_url(url: str) -> str:
    """Without the password or the query, which may hold a key: fit for messages and records."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def cache_folder() -> Path:
    """The absolute path of the download cache: `LFGPIPE_CACHE`, or else the user's cache folder."""
    folder = os.environ.get("LFGPIPE_CACHE") or platformdirs.user_cache_dir("lfgpipe")
    return Path(os.path.expanduser(folder)).absolute()


def cached_path(url: str) -> Path:
    """Where the cache keeps a web address, whether or not it is there yet."""
    name = re.sub(r"[^\w.-]+", "_", unquote(urlsplit(url).path.rpartition("/")[2])).strip(".")[-100:]
    return cache_folder() / hashlib.sha256(url.encode()).hexdigest()[:16] / (name or "download")


class _RefusedError(Exception):
    """An answer that another attempt would not change."""


class _RetryLaterError(Exception):
    """An answer that says how long to wait before the next attempt."""

    def __init__(self, status: int, wait_s: float) -> None:
        try:
            # Rounded up, so that the time named is not too early.
            when = f"after {datetime.now(UTC) + timedelta(seconds=wait_s + 1):%Y-%m-%d %H:%M:%S} UTC"
        except OverflowError:
            when = "much later"
        super().__init__(f"HTTP {status}; the server asks for a pause of {wait_s:,.0f} s, so try again {when}")
        self.wait_s = wait_s


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _retry_after_s(headers: Mapping[str, str]) -> float | None:
    """The pause that `Retry-After` asks for, as seconds or as a date. None if it is absent or unreadable."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    if until := _http_date(text):
        # The server's clock is used where it is given, because ours may differ from it.
        now = _http_date(headers.get("Date", "")) or datetime.now(UTC)
        return max(math.ceil((until - now).total_seconds()), 0)
    return None


def _get(url: str, target: Path) -> None:
    import requests

    from lfgpipe.ingest.files.grid import MAX_FILE_BYTES

    record = target.with_name(target.name + ".json")
    known = json.loads(record.read_text()) if record.exists() and target.exists() else {}
    conditions = {"If-None-Match": known.get("etag"), "If-Modified-Since": known.get("last_modified")}
    headers = {name: value for name, value in conditions.items() if value}
    with requests.get(url, headers=headers, timeout=TIMEOUT_S, stream=True) as response:
        if response.status_code == 304 and headers:
            return
        if response.status_code in (429, 503) and (wait_s := _retry_after_s(response.headers)) is not None:
            raise _RetryLaterError(response.status_code, wait_s)
        if response.status_code != 200:
            passing = response.status_code >= 500 or response.status_code in (408, 429)
            raise (OSError if passing else _RefusedError)(f"HTTP {response.status_code}")
        digest, deadline = hashlib.sha256(), monotonic() + DEADLINE_S
        with replacing(target) as partial, partial.open("wb") as file:
            for chunk in response.iter_content(1 << 16):
                file.write(chunk)
                digest.update(chunk)
                if file.tell() > MAX_FILE_BYTES or monotonic() > deadline:
                    raise _RefusedError(f"larger than {MAX_FILE_BYTES:,} bytes or slower than {DEADLINE_S} s")
            if not file.tell():
                raise _RefusedError("the server sent an empty file")
            file.flush()
            if is_web_page(partial, response.headers.get("Content-Type", "")):
                raise _RefusedError("the server sent a web page, not a table")
    facts = {"etag": response.headers.get("ETag"), "last_modified": response.headers.get("Last-Modified")}
    with replacing(record) as partial:
        partial.write_text(json.dumps({"url": public_url(url), "sha256": digest.hexdigest(), **facts}))


def is_cached(url: str) -> bool:
    return cached_path(url).exists() and not is_web_page(cached_path(url))


def fetch(url: str, role: str, refresh: bool, target: Path | None = None) -> Path:
    """The copy at `target`, by default in the cache. A failed download never harms the copy that is there."""
    target = target or cached_path(url)
    if target.exists() and is_web_page(target):
        target.unlink(missing_ok=True)  # a cache outlives the release that filled it
    if target.exists() and not refresh:
        return target
    reason, asked_s = "", 0.0
    for attempt in range(ATTEMPTS):
        if attempt:
            sleep(max(PAUSE_S * attempt, asked_s))
        asked_s = 0
        try:
            _get(url, target)
            return target
        except _RefusedError as fault:
            reason = str(fault)
            break
        except _RetryLaterError as fault:
            reason, asked_s = str(fault), fault.wait_s
            if asked_s > MAX_RETRY_AFTER_S:
                reason += f"; a run waits {MAX_RETRY_AFTER_S} s at most"
                break
        except OSError as fault:
            # The messages of `requests` repeat the whole URL.
            reason = type(fault).__name__ if type(fault).__module__.startswith("requests") else str(fault)
    if target.exists():
        way = "The cached copy is unharmed: run without --refresh to use it."
    else:
        key = key_of(role)
        option = f"pass --{key} FILE" if key in ("sites", "waste", "gas") else f"set `{key}` to its path"
        way = f"Get the file from that address by other means and {option}."
    raise DownloadError(f"Could not download {public_url(url)} ({reason}). {way}")
