"""A client of the FDSN station and dataselect services, which waits and retries as their specification asks.

ObsPy's client tells neither Retry-After nor every status, so only its list of centres is used.
"""

import gzip
import re
import time
import urllib.request
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, NamedTuple, TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import urlencode

from obspy.clients.fdsn.header import URL_MAPPINGS

from hvmap._version import __version__
from hvmap.errors import HvmapError

T = TypeVar("T")

TIMEOUT_S = 120
ATTEMPTS = 5
FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 600.0
_NO_DATA = (HTTPStatus.NO_CONTENT, HTTPStatus.NOT_FOUND)
_CLOSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class TooLargeError(HvmapError):
    """The data centre wants smaller requests."""


class RestrictedError(HvmapError):
    """The data are not open."""


class RequestFailedError(HvmapError):
    """This request failed, but others may not."""


class UnavailableError(RequestFailedError):
    """The data centre cannot be reached, or says that it is out of service."""


class BadReplyError(Exception):
    """A reply that is cut short, or not in the format asked for."""


class _Reply(NamedTuple):
    status: int | None
    """None if the centre could not be reached."""
    content: bytes
    retry_after: str | None = None

    @property
    def words(self) -> str:
        """The centre's own words go to a terminal, so only printable ones are kept."""
        return " ".join(re.sub(r"[^ -~]", " ", self.content[:2000].decode("latin-1")).split())[:300]


class DataCentre:
    """A client of one FDSN data centre.

    Requests go one at a time, which keeps within every centre's limit on connections.
    """

    def __init__(self, name: str) -> None:
        self.url: str = URL_MAPPINGS.get(name.upper()) or re.sub(r"(/fdsnws(/.*)?|/+)$", "", name)
        if not re.fullmatch(r"https?://([\w.-]+|\[[\da-fA-F:]+\])(:\d+)?(/[!-~]*)?", self.url, re.ASCII):
            raise HvmapError(
                f"--centre {name}: give an address that begins with https:// or http://, "
                f"or one of {', '.join(sorted(URL_MAPPINGS))}."
            )
        self._services = f"{self.url}/{'ph5ws' if name.upper() == 'IRISPH5' else 'fdsnws'}"
        self._opener = urllib.request.build_opener()
        self.said_no_content = False
        """Whether the last reply was the specification's "no data", and not a 404 that may mean anything."""

    def ask(
        self, service: str, parse: Callable[[bytes], T], attempts: int = ATTEMPTS, **query: Any
    ) -> T | None:
        """The parsed reply, or None if there are no data. Times are given in seconds since 1970."""
        for key in query.keys() & {"starttime", "endtime"}:
            query[key] = f"{datetime.fromtimestamp(query[key], UTC):%Y-%m-%dT%H:%M:%S.%f}"
        url = f"{self._services}/{service}/1/query?{urlencode(query, safe=',:*')}"
        for attempt in range(1, ATTEMPTS + 1):
            reply = _Reply(HTTPStatus.OK, b"")
            try:
                reply = self._get(url, compressed=service == "station")
                self.said_no_content = reply.status == HTTPStatus.NO_CONTENT
                if reply.status == HTTPStatus.OK:
                    return parse(reply.content) if reply.content else None
                if reply.status in _NO_DATA:
                    return None
                cause = self._cause_worth_retrying(reply)
            except BadReplyError as error:
                cause = str(error)
            is_busy = reply.status in (None, HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
            if attempt >= (ATTEMPTS if is_busy else attempts):
                break
            time.sleep(self._wait_s(reply, attempt))
        if reply.status == HTTPStatus.TOO_MANY_REQUESTS:
            raise HvmapError(
                f"{self.url} still limits the rate of requests after {ATTEMPTS} tries. Run again later."
            )
        kind = UnavailableError if is_busy else RequestFailedError
        raise kind(f"{self.url} failed{f' {attempt} times' if attempt > 1 else ''}: {cause}.")

    def _get(self, url: str, compressed: bool) -> _Reply:
        """The whole request is in the address, so a redirection of any kind carries it along."""
        headers = {"User-Agent": f"hvmap/{__version__}"} | ({"Accept-Encoding": "gzip"} if compressed else {})
        try:
            try:
                response = self._opener.open(urllib.request.Request(url, headers=headers), timeout=TIMEOUT_S)
            except HTTPError as error:
                response = error
            with response:
                content = response.read()
            if response.headers.get("Content-Encoding") == "gzip":
                content = gzip.decompress(content)
        except URLError as error:
            return _Reply(None, str(error.reason).encode())
        except (HTTPException, OSError, EOFError, ValueError, zlib.error) as error:
            silent = isinstance(error, TimeoutError)
            raise BadReplyError(f"no reply in {TIMEOUT_S} s" if silent else "the reply broke off") from None
        return _Reply(response.status, content, response.headers.get("Retry-After"))

    def _cause_worth_retrying(self, reply: _Reply) -> str:
        status = reply.status
        if status is None:
            return f"no answer ({reply.words})"
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            raise TooLargeError(
                f"{self.url} finds the request too large. Ask for fewer stations or less time."
            )
        if status in _CLOSED:
            raise RestrictedError(f"{self.url} does not open these data to anonymous users (HTTP {status}).")
        if status in _PASSING or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return f"HTTP {status}, {reply.words}"
        raise RequestFailedError(f"{self.url} refuses the request (HTTP {status}): {reply.words}.")

    def _wait_s(self, reply: _Reply, attempt: int) -> float:
        asked_s = seconds_asked(reply.retry_after)
        if asked_s is None:
            return FIRST_WAIT_S * 2 ** (attempt - 1)
        if asked_s > LONGEST_WAIT_S:
            raise HvmapError(
                f"{self.url} asks for a pause of {asked_s / 60:,.0f} minutes. Run again after it."
            )
        return asked_s


def seconds_asked(retry_after: str | None) -> float | None:
    """A Retry-After header holds either seconds or a date."""
    text = (retry_after or "").strip()
    if re.fullmatch(r"[0-9]{1,12}", text):
        return float(text)
    try:
        return max(parsedate_to_datetime(text).timestamp() - time.time(), 0.0)
    except (ValueError, OverflowError):
        return None
