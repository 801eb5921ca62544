"""ObsPy's FDSN client, with the patience that the FDSN web service specification asks for."""

import io
import re
import time
import urllib.request
import warnings
import zlib
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, TypeVar

from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import URL_MAPPINGS, FDSNException

from hvmap._version import __version__
from hvmap.errors import HvmapError

T = TypeVar("T")

TIMEOUT_S = 120
ATTEMPTS = 5
FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 600.0
_NO_DATA = (HTTPStatus.NO_CONTENT, HTTPStatus.NOT_FOUND)
_CLOSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)


class TooLargeError(HvmapError):
    """The data centre wants smaller requests."""


class RestrictedError(HvmapError):
    """The data are not open."""


class UnavailableError(HvmapError):
    """Every attempt failed, but a later one may not."""


class BadReplyError(Exception):
    """A reply that is cut short, or not in the format asked for."""


class _LastReply(urllib.request.BaseHandler):
    """ObsPy's exceptions carry neither Retry-After nor every status, so they are noted on the way."""

    status: int | None = None
    retry_after: str | None = None

    def http_response(self, _request: Any, response: Any) -> Any:
        self.status, self.retry_after = response.status, response.headers.get("Retry-After")
        return response

    https_response = http_response


class DataCentre:
    """Requests go one at a time, which keeps within every centre's limit on connections."""

    def __init__(self, name: str) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = Client(
                    re.sub(r"/fdsnws(/.*)?$", "", name),
                    user_agent=f"hvmap/{__version__} (ObsPy)",
                    timeout=TIMEOUT_S,
                    _discover_services=False,
                )
        except ValueError:
            raise HvmapError(
                f"--centre {name}: give an address that begins with https:// or http://, "
                f"or one of {', '.join(sorted(URL_MAPPINGS))}."
            ) from None
        self.url: str = self._client.base_url
        self._reply = _LastReply()
        self._client._url_opener.add_handler(self._reply)

    @property
    def said_no_content(self) -> bool:
        """Whether the last reply was the specification's "no data", and not a 404 that may mean anything."""
        return self._reply.status == HTTPStatus.NO_CONTENT

    def stations(self, parse: Callable[[bytes], T], **query: Any) -> T | None:
        return self._ask(self._client.get_stations, parse, query)

    def waveforms(self, parse: Callable[[bytes], T], **query: Any) -> T | None:
        return self._ask(self._client.get_waveforms, parse, query)

    def _ask(
        self, service: Callable[..., Any], parse: Callable[[bytes], T], query: dict[str, Any]
    ) -> T | None:
        """The parsed reply, or None if there are no data."""
        for attempt in range(ATTEMPTS):
            self._reply.status = self._reply.retry_after = None
            try:
                service(filename=(buffer := io.BytesIO()), **query)
                return parse(buffer.getvalue()) if buffer.getvalue() else None
            except (FDSNException, NotImplementedError) as error:
                if self._reply.status in _NO_DATA:
                    return None
                cause = self._cause_worth_retrying(str(error))
            except (BadReplyError, HTTPException, OSError, EOFError, zlib.error) as error:
                cause = str(error) if isinstance(error, BadReplyError) else "the reply broke off"
            if attempt + 1 < ATTEMPTS:
                time.sleep(self._wait_s(attempt))
        if self._reply.status == HTTPStatus.TOO_MANY_REQUESTS:
            raise HvmapError(
                f"{self.url} still limits the rate of requests after {ATTEMPTS} tries. Run again later."
            )
        raise UnavailableError(f"{self.url} failed {ATTEMPTS} times: {cause}.")

    def _cause_worth_retrying(self, message: str) -> str:
        status = self._reply.status
        # The centre's own words go to a terminal, so only printable ones are kept.
        said = " ".join(re.sub(r"[^ -~]", " ", message.rpartition("response of server:")[2]).split())[:300]
        if status is None:
            return f"no answer ({said.removeprefix('Unknown Error ')})"
        if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
            raise TooLargeError(
                f"{self.url} finds the request too large. Ask for fewer stations or less time."
            )
        if status in _CLOSED:
            raise RestrictedError(f"{self.url} does not open these data to anonymous users (HTTP {status}).")
        if (
            status in _BUSY
            or status >= HTTPStatus.INTERNAL_SERVER_ERROR
            or status == HTTPStatus.REQUEST_TIMEOUT
        ):
            return f"HTTP {status}, {said}"
        raise HvmapError(
            f"{self.url} refuses the request (HTTP {status}): {said}. Check the codes and times."
        )

    def _wait_s(self, attempt: int) -> float:
        asked_s = seconds_asked(self._reply.retry_after)
        if asked_s is None:
            return FIRST_WAIT_S * 2**attempt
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
