"""Sources given by URL: fetched once into a cache, and again only on request."""

import hashlib
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote, urlsplit

import platformdirs

from lfgpipe.config.read_options import ADDRESSES
from lfgpipe.config.roles import key_of
from lfgpipe.core.errors import DownloadError
from lfgpipe.core.files import read_json, replacing, write_json
from lfgpipe.core.paths import sha256
from lfgpipe.inputs.files.web_page import is_web_page

if TYPE_CHECKING:
    import requests

TIMEOUT_S = 30
DEADLINE_S = 900
ATTEMPTS = 3
PAUSE_S = 1.0
# The longest pause that a server may ask for. A scheduler is better placed to wait longer.
MAX_RETRY_AFTER_S = 120
_MAX_NAME_BYTES = 250  # with the record's ending, the most that a file system takes
_HEADER_VALUE = re.compile("[!-~][ -~]*")
_CERTIFICATE_ADVICE = (
    "If your office signs certificates itself, as a proxy that inspects traffic does, ask for its root certificate "
    "as a PEM file, and set the environment variable REQUESTS_CA_BUNDLE to the full path of that file."
)

# The metadata beside a cached copy: the address, the hash and the server's ETag.
Record = dict[str, Any]
# From a downloaded file to the reasons why it cannot be read as the table that was asked for.
TableCheck = Callable[[Path], list[str]]


def public_url(url: str) -> str:
    """The URL without its password or query, which may hold a key. Safe for messages and records."""
    if url in ADDRESSES.values():  # The query of a published address chooses the file's format.
        return url
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def cache_folder() -> Path:
    """The absolute path of the download cache: `LFGPIPE_CACHE`, or else the user's cache folder."""
    folder = os.environ.get("LFGPIPE_CACHE") or platformdirs.user_cache_dir("lfgpipe")
    return Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111 (pathlib raises for an unknown user)


def cached_path(url: str) -> Path:
    """Where the cache keeps a web address, whether or not it is there yet."""
    name = re.sub(r"[^\w.-]+", "_", unquote(urlsplit(url).path.rstrip("/").rpartition("/")[2])).strip(".")[-100:]
    name = name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore")
    unnamed = cache_folder() / hashlib.sha256(url.encode()).hexdigest()[:16] / "download"
    # An earlier release gave that name to the copy of any address that ends in a slash.
    return unnamed.with_name(name) if name and not os.path.exists(unnamed) else unnamed  # noqa: PTH110 (never raises)


class _RefusedError(Exception):
    """An answer that another attempt would not change. The arguments are the reason and any further messages."""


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
        # Use the server's clock where it is given, because the local clock may differ.
        now = _http_date(headers.get("Date", "")) or datetime.now(UTC)
        return max(math.ceil((until - now).total_seconds()), 0)
    return None


def _record_path(copy: Path) -> Path:
    return copy.with_name(copy.name + ".json")


def _intact_record(copy: Path) -> Record | None:
    """The record of a copy that still has its recorded hash. None if the copy or the record is missing or damaged."""
    try:
        record = read_json(_record_path(copy))
        is_intact = (
            isinstance(record, dict)
            and isinstance(record.get("etag"), str | None)
            and record.get("sha256") == sha256(copy)
            and not is_web_page(copy)  # an earlier release may have cached one
        )
    except (OSError, ValueError, RecursionError):
        return None
    return record if is_intact else None


def is_cached(url: str) -> bool:
    """Whether the cache holds an undamaged copy."""
    return _intact_record(cached_path(url)) is not None


def _save(chunks: Iterable[bytes], path: Path) -> None:
    from lfgpipe.inputs.files.cell_grid import MAX_FILE_BYTES

    deadline = monotonic() + DEADLINE_S
    with path.open("wb") as file:
        for chunk in chunks:
            file.write(chunk)
            if file.tell() > MAX_FILE_BYTES or monotonic() > deadline:
                raise _RefusedError(f"larger than {MAX_FILE_BYTES:,} bytes or slower than {DEADLINE_S} s")
        if not file.tell():
            raise _RefusedError("the server sent an empty file")


def _request(url: str, headers: Mapping[str, str]) -> "requests.Response":
    import requests

    try:
        return requests.get(url, headers=headers, timeout=TIMEOUT_S, stream=True)
    except ValueError:
        raise _RefusedError("the address, its password, a redirect or the proxy setting is malformed") from None


def _get(url: str, target: Path, known: Record, faults_of: TableCheck) -> None:
    """Make one attempt. `known` is the record of the copy at `target`, and is empty if there is no intact copy."""
    # If-Modified-Since would miss a restored file, whose date is older than the cached copy's.
    headers = {"If-None-Match": known["etag"]} if _HEADER_VALUE.fullmatch(known.get("etag") or "") else {}
    with _request(url, headers) as response:
        if response.status_code == 304 and headers:
            return
        if response.status_code in (429, 503) and (wait_s := _retry_after_s(response.headers)) is not None:
            raise _RetryLaterError(response.status_code, wait_s)
        if response.status_code != 200:
            is_transient = response.status_code >= 500 or response.status_code in (408, 429)
            raise (OSError if is_transient else _RefusedError)(f"HTTP {response.status_code}")
        with replacing(target) as partial:
            _save(response.iter_content(1 << 16), partial)
            if is_web_page(partial):
                raise _RefusedError("the server sent a web page, not a table")
            if (digest := sha256(partial)) != known.get("sha256") and (faults := faults_of(partial)):
                raise _RefusedError("the reply cannot be read as the table", *faults)
    with replacing(_record_path(target)) as partial:
        write_json(partial, {"url": public_url(url), "sha256": digest, "etag": response.headers.get("ETag")})


def _certificate_fault(fault: BaseException | None) -> str | None:
    """Why the server's certificate could not be verified, if that is the cause of the failure."""
    import ssl

    while fault:
        if isinstance(fault, ssl.SSLCertVerificationError):
            return f"the server's certificate is not trusted: {fault.verify_message.rstrip('.')}"
        if isinstance(fault, ssl.SSLError) and getattr(fault, "library", None) == "X509":
            return "the file of trusted certificates is not in PEM format"
        fault = fault.__cause__ or fault.__context__
    return None


def _get_with_retries(url: str, target: Path, known: Record, faults_of: TableCheck) -> None:
    """Download with retries. Raises _RefusedError if no attempt succeeds."""
    reason, asked_s = "", 0.0
    for attempt in range(ATTEMPTS):
        if attempt:
            sleep(max(PAUSE_S * attempt, asked_s))
        asked_s = 0
        try:
            return _get(url, target, known, faults_of)
        except _RetryLaterError as fault:
            reason, asked_s = str(fault), fault.wait_s
            if asked_s > MAX_RETRY_AFTER_S:
                raise _RefusedError(f"{reason}; a run waits {MAX_RETRY_AFTER_S} s at most") from None
        except OSError as fault:
            if untrusted := _certificate_fault(fault):
                raise _RefusedError(untrusted, _CERTIFICATE_ADVICE) from None
            # The messages of `requests` repeat the whole URL.
            reason = type(fault).__name__ if type(fault).__module__.startswith("requests") else str(fault)
    raise _RefusedError(reason)


def _remedy(url: str, role: str) -> str:
    if is_cached(url):
        return "The cached copy is unharmed: run without --refresh to use it."
    is_damaged = cached_path(url).exists()
    damage = "The cached copy or its record is damaged, so the copy cannot be used. " if is_damaged else ""
    key = key_of(role)
    option = f"pass --{key} FILE" if key in ("sites", "waste", "gas") else f"set `{key}` to its path"
    return f"{damage}Get the file from that address by other means and {option}."


def fetch(url: str, role: str, refresh: bool, faults_of: TableCheck, target: Path | None = None) -> Path:
    """The path of an intact copy at `target`, by default in the cache.

    A reply is kept only if `faults_of` finds no fault in it. A failed download never harms the copy that is there.
    """
    target = target or cached_path(url)
    known = _intact_record(target)
    if refresh or not known:
        try:
            _get_with_retries(url, target, known or {}, faults_of)
        except _RefusedError as fault:
            reason, *details = fault.args
            summary = f"Could not download {public_url(url)} ({reason}). {_remedy(url, role)}"
            raise DownloadError(summary, *details) from None
    return target
