"""HTTP downloads that wait out a busy or failing server."""

import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import TypeVar

import httpx
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt

from edcm_io.errors import EdcmError, StorageError
from edcm_io.version import VERSION
from edcm_io.volumes.readers import MAX_FILE_BYTES

T = TypeVar("T")

_ATTEMPTS = 6
_FIRST_WAIT_S = 0.5
_LONGEST_WAIT_S = 120.0
_TIMEOUT_S = 30


class Refused(EdcmError):
    """The request or its answer is wrong in a way that asking again will not mend."""


class Downloader:
    """Shared among threads: when the server asks one of them to wait, they all do."""

    def __init__(self) -> None:
        agent = {"User-Agent": f"edcm/{VERSION}"}
        self._client = httpx.Client(headers=agent, timeout=_TIMEOUT_S, follow_redirects=True)
        self._closed = threading.Event()
        self._not_before = 0.0

    def get(self, url: str, check: Callable[[bytes], T]) -> T:
        """What `check` makes of the content. It may raise `StorageError` to have it sent again."""
        retrying = Retrying(
            retry=retry_if_exception_type(StorageError),
            stop=stop_after_attempt(_ATTEMPTS),
            wait=lambda state: _FIRST_WAIT_S * 2**state.attempt_number * random.uniform(0.5, 1),
            sleep=self._pause,
            reraise=True,
        )
        return retrying(lambda: check(self._request(url)))

    def close(self) -> None:
        """Also ends the waits of threads that are still trying."""
        self._closed.set()
        self._client.close()

    def _pause(self, seconds: float) -> None:
        if self._closed.wait(max(seconds, 0)):
            raise Refused("the download was stopped")

    def _request(self, url: str) -> bytes:
        self._pause(self._not_before - time.monotonic())
        try:
            with self._client.stream("GET", url) as response:
                self._check_status(response)
                content = bytearray()
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > MAX_FILE_BYTES:
                        raise Refused(f"it is over the limit of {MAX_FILE_BYTES >> 20} MiB")
                return bytes(content)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects, ValueError):
            raise Refused("its link leads to no http(s) address") from None
        except httpx.RequestError as error:
            raise StorageError(f"the request failed: {str(error) or 'no answer'}") from None

    def _check_status(self, response: httpx.Response) -> None:
        status = response.status_code
        if status == httpx.codes.OK:
            return
        answer = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}"
        if status not in (408, 429) and status < 500:
            raise Refused(answer)
        wait_s = min(_retry_after_s(response.headers.get("Retry-After", "")), _LONGEST_WAIT_S)
        self._not_before = max(self._not_before, time.monotonic() + wait_s)
        raise StorageError(answer)


def _retry_after_s(header: str) -> float:
    """The header holds seconds or a date."""
    if header.isascii() and header.isdigit():
        return float(header)
    with suppress(ValueError, OverflowError):
        return parsedate_to_datetime(header).timestamp() - time.time()
    return 0.0
