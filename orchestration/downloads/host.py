"""Asks one host for files: politely, with retries, and no longer once it is down or blocks this machine."""

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_exponential, wait_random

from assets.version import __version__
from orchestration.downloads.settings import FetchSettings

_CONNECT_SECONDS = 4.0
_LONGEST_RETRY_AFTER_SECONDS = 120
_LARGEST_BODY_BYTES = 200_000_000
# A host that sends a byte now and then never trips the time-out of a single read.
_TIMEOUTS_FOR_A_WHOLE_BODY = 12
_SILENCES_BEFORE_GIVING_UP = 4
_LOST_FILES_BEFORE_GIVING_UP = 8
_PASSING_STATUSES = {408, 425, 429}
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}


class DownloadFailed(Exception):
    """The message says why, without the file's name, so that files with one cause can be told together."""


class NoSuchFile(DownloadFailed):
    """The host works, and does not have the file."""


class _WorthRetrying(DownloadFailed):
    pass


@dataclass(frozen=True)
class Answer:
    #: None if the file has not changed.
    body: bytes | None
    #: The headers with which to ask next time whether it has.
    validators: dict[str, str]


def open_client(settings: FetchSettings) -> httpx.Client:
    # Its log quotes each address, with any key in it.
    logging.getLogger("httpx").setLevel(logging.WARNING)
    # FRED is reported to hang on a User-Agent that it does not know, and it knows the library's.
    truthful = f"python-httpx/{httpx.__version__} vixhouse/{__version__}"
    return httpx.Client(
        headers={"User-Agent": settings.user_agent or truthful},
        timeout=httpx.Timeout(
            settings.timeout_seconds, connect=min(_CONNECT_SECONDS, settings.timeout_seconds)
        ),
        follow_redirects=True,
        max_redirects=5,
    )


class Host:
    """Threads share it. `known_paths` always exist, on a host that answers 403 for a missing file."""

    def __init__(
        self,
        client: httpx.Client,
        base: str,
        settings: FetchSettings,
        known_paths: Sequence[str] = (),
        if_blocked: str = "try again later",
    ) -> None:
        self._client, self._base, self._settings, self._known_paths = client, base, settings, known_paths
        self._name, self._if_blocked = httpx.URL(base).netloc.decode(), if_blocked
        self._lock, self._probe_lock = threading.Lock(), threading.Lock()
        self._given_up = threading.Event()
        self._verdict = ""
        self._next_turn = self._served_at = 0.0
        #: The path and the time of each request that went unanswered since the last answer.
        self._silences: list[tuple[str, float]] = []
        self._lost_files = 0

    def get(self, path: str, validators: Mapping[str, str] | None = None) -> Answer:
        pause = self._settings.backoff_seconds
        retrying = Retrying(
            retry=retry_if_exception_type(_WorthRetrying),
            stop=stop_after_attempt(self._settings.attempts),
            wait=wait_exponential(multiplier=pause, max=60) + wait_random(0, pause),
            sleep=self._sleep,
            reraise=True,
        )
        try:
            answer = retrying(self._attempt, path, validators or {})
        except _WorthRetrying as error:
            self._lost_files += 1
            if self._lost_files >= _LOST_FILES_BEFORE_GIVING_UP:
                self.give_up(str(error))
            raise DownloadFailed(self._verdict or str(error)) from None
        self._lost_files = 0
        return answer

    def give_up(self, reason: str) -> DownloadFailed:
        """Every request from now on fails at once, for the first reason that was given."""
        self._verdict = self._verdict or reason
        self._given_up.set()
        return DownloadFailed(self._verdict)

    def _attempt(self, path: str, validators: Mapping[str, str]) -> Answer:
        try:
            self._wait_for_a_turn()
            with self._client.stream("GET", self._base + path, headers=validators) as response:
                with self._lock:
                    self._silences.clear()
                if response.status_code == 304 and validators:
                    return Answer(None, dict(validators))
                if response.status_code == 200:
                    headers = response.headers
                    ask = {new: headers[old] for old, new in _VALIDATORS.items() if old in headers}
                    return Answer(self._body(response), {k: v for k, v in ask.items() if v.isascii()})
            raise self._fault_of(response)
        except (httpx.ConnectError, httpx.ProxyError, httpx.TimeoutException) as error:
            raise self._silence(error, path) from None
        except (httpx.TooManyRedirects, httpx.UnsupportedProtocol, httpx.InvalidURL):
            raise DownloadFailed(f"{self._name} redirects to no file") from None
        except httpx.HTTPError:
            raise _WorthRetrying(f"{self._name} broke off its answer") from None

    def _body(self, response: httpx.Response) -> bytes:
        deadline = time.monotonic() + _TIMEOUTS_FOR_A_WHOLE_BODY * self._settings.timeout_seconds
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > _LARGEST_BODY_BYTES:
                raise DownloadFailed(f"{self._name} sends more than {_LARGEST_BODY_BYTES:,} bytes")
            if time.monotonic() > deadline or self._given_up.is_set():
                raise self.give_up(f"{self._name} sends too slowly")
        if body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise _WorthRetrying(f"{self._name} sends a web page instead of the file")
        return bytes(body)

    def _fault_of(self, response: httpx.Response) -> DownloadFailed:
        status = response.status_code
        if status in (404, 410) or (status == 403 and self._serves_a_known_file()):
            return NoSuchFile(f"{self._name} has no such file")
        if status in (401, 403):
            return self.give_up(f"{self._name} has blocked this machine (HTTP {status}); {self._if_blocked}")
        message = f"{self._name} answers HTTP {status}"
        if status < 500 and status not in _PASSING_STATUSES:
            return DownloadFailed(message)
        seconds = _retry_after(response)
        if seconds > _LONGEST_RETRY_AFTER_SECONDS:
            return self.give_up(f"{message}, and asks for a pause of {seconds:,.0f} seconds")
        with self._lock:
            self._next_turn = max(self._next_turn, time.monotonic() + seconds)
        return _WorthRetrying(message)

    def _serves_a_known_file(self) -> bool:
        """Only a file that is served after the 403 is proof: a block may start at any request."""
        refused_at = time.monotonic()
        with self._probe_lock:
            for path in self._known_paths:
                if self._served_at > refused_at:
                    break
                self._wait_for_a_turn()
                asked_at = time.monotonic()
                with self._client.stream("GET", self._base + path, headers={"Range": "bytes=0-0"}) as probe:
                    if probe.is_success and "html" not in probe.headers.get("content-type", ""):
                        self._served_at = asked_at
                if probe.is_server_error or probe.status_code in _PASSING_STATUSES:
                    raise self._fault_of(probe)
            return self._served_at > refused_at

    def _silence(self, error: httpx.HTTPError, path: str) -> DownloadFailed:
        reason = f"{self._name} cannot be reached: {str(error) or 'timed out'}"
        with self._lock:
            self._silences.append((path, time.monotonic()))
            paths, times = zip(*self._silences, strict=True)
        # One file that hangs is no proof, and neither are parallel requests that fail in the same instant.
        is_widespread = len(paths) >= _SILENCES_BEFORE_GIVING_UP and len(set(paths[:-1])) > 1
        is_down = is_widespread and times[-1] - times[0] >= 2 * self._settings.backoff_seconds
        return self.give_up(reason) if is_down else _WorthRetrying(reason)

    def _wait_for_a_turn(self) -> None:
        while not self._given_up.is_set():
            with self._lock:
                now = time.monotonic()
                if now >= self._next_turn:
                    self._next_turn = now + 1 / self._settings.requests_per_second
                    return
            self._sleep(self._next_turn - now)
        raise DownloadFailed(self._verdict)

    def _sleep(self, seconds: float) -> None:
        self._given_up.wait(seconds)


def _retry_after(response: httpx.Response) -> float:
    """The header holds seconds or a date."""
    value = response.headers.get("retry-after", "").strip()
    if value.isdecimal():
        return float(value)
    with suppress(ValueError):
        moment = parsedate_to_datetime(value)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return 0
