"""A folder in an S3 bucket, on any endpoint.

Requests go through s3fs one by one: its listing cache would hide late files, and its conveniences
treat names as patterns and cost extra requests.
"""

import base64
import hashlib
import math
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from fsspec.asyn import sync
from s3fs import S3FileSystem
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_random_exponential

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused, Conflict, Download, Entry, Folder, Lock, Skip
from edcm_io.folders.lease import Lease
from edcm_io.folders.ranges import open_ranges
from edcm_io.folders.s3_errors import Missing, explain

_CLIENT = {
    "connect_timeout": 5,
    "read_timeout": 20,
    "max_pool_connections": 64,
    "retries": {"total_max_attempts": 1},
    # Several S3 servers do not take the trailing checksums that botocore sends by default.
    "request_checksum_calculation": "when_required",
    "response_checksum_validation": "when_required",
}


_WHOLE_BYTES = 16 << 20
# Holds all that is looked at to tell a bundle from a volume, so going back costs no request.
_BUFFER_BYTES = 4 << 20
_retried = retry(
    retry=retry_if_exception(lambda error: type(error) is StorageError),
    stop=stop_after_attempt(5),
    wait=wait_random_exponential(0.25),
    reraise=True,
)


class S3Folder(Folder):
    def __init__(self, url: str, options: dict[str, Any]) -> None:
        self.url = url
        self._bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._fs = S3FileSystem(config_kwargs=_CLIENT, use_listings_cache=False, **options)
        self._fs.retries = 1

    def read(self, key: str) -> tuple[bytes, str] | None:
        with suppress(Missing):
            response = self._get(key)
            return response["Body"], response["ETag"].strip('"')
        return None

    def source(self, key: str) -> bytes | Download | None:
        with suppress(Missing):
            response = self._get(key, _WHOLE_BYTES)
            body = response["Body"]
            return body if isinstance(body, bytes) else self._download(key, response)
        return None

    def put(self, key: str, content: bytes) -> None:
        self._put(key, content)

    def swap(self, key: str, content: bytes, token: str | None) -> str:
        condition = {"IfMatch": f'"{token}"'} if token else {"IfNoneMatch": "*"}
        with suppress(Conflict, Missing):
            return str(self._put(key, content, **condition)["ETag"]).strip('"')
        # A write whose answer was lost loses the race against itself when it is sent again.
        found = self.read(key)
        if found and found[0] == content:
            return found[1]
        raise Conflict(f"{self.url}/{key}: another run has changed it")

    def delete(self, key: str) -> None:
        with suppress(Missing):
            self._call("delete_object", key, Key=self._prefix + key)

    def move(self, key: str, target: str) -> None:
        origin = {"Bucket": self._bucket, "Key": self._prefix + key}
        self._call("copy_object", key, Key=self._prefix + target, CopySource=origin)
        self.delete(key)

    def children(self, key: str, skip: Skip | None = None) -> Iterator[Entry | str]:
        return self._list(key, skip, Delimiter="/")

    def files(self, key: str) -> Iterator[Entry]:
        return (found for found in self._list(key, None) if isinstance(found, Entry))

    def lock(self, name: str) -> AbstractContextManager[Lock]:
        return Lease(self, f"locks/{name}")

    def prepare(self) -> None:
        key = f"tmp/{uuid.uuid4().hex}"
        self.put(key, b"first")
        try:
            self.swap(key, b"second", None)
        except Conflict:
            return
        finally:
            self.delete(key)
        raise AccessRefused(
            f"{self.url}: this server ignores conditional writes (If-None-Match), "
            "without which two runs could overwrite each other"
        )

    def _list(self, key: str, skip: Skip | None, **options: str) -> Iterator[Entry | str]:
        prefix = self._prefix + (f"{key}/" if key else "")
        position: dict[str, str] = {}
        while True:
            page = self._page(key, Prefix=prefix, **options, **position)
            folders = [folder["Prefix"] for folder in page.get("CommonPrefixes", ())]
            yield from (folder[len(self._prefix) : -1] for folder in folders)
            name, resume = "", None
            for item in page.get("Contents", ()):
                name = item["Key"][len(prefix) :]
                resume = skip(name) if skip else None
                if name and not name.endswith("/") and not resume:
                    within = item["Key"][len(self._prefix) :]
                    yield Entry(within, item["ETag"].strip('"'), item["Size"])
            if not page["IsTruncated"]:
                return
            if resume and prefix + resume > max([prefix + name, *folders]):
                position = {"StartAfter": prefix + resume}
            else:
                position = {"ContinuationToken": page["NextContinuationToken"]}

    @_retried
    def _page(self, key: str, **arguments: Any) -> dict[str, Any]:
        page = self._request("list_objects_v2", key, **arguments)
        # botocore makes an empty listing of an empty answer.
        if "IsTruncated" not in page or (
            page["IsTruncated"] and "NextContinuationToken" not in page
        ):
            raise StorageError(f"{self.url}/{key}: the server's listing is empty or incomplete")
        return page

    @_retried
    def _get(self, key: str, whole_bytes: float = math.inf) -> dict[str, Any]:
        """The body is read, unless it is longer than `whole_bytes`."""
        response = self._request("get_object", key, Key=self._prefix + key)
        if response.get("ContentLength", 0) <= whole_bytes:
            with self._explained(key):
                response["Body"] = sync(self._fs.loop, response["Body"].read)
        return response

    def _download(self, key: str, response: dict[str, Any]) -> Download:
        """A jump, or a broken connection, starts a new request from that place."""
        body, position = response["Body"], 0

        def close() -> None:
            nonlocal body
            if body is not None:
                self._fs.loop.call_soon_threadsafe(body.close)
            body = None

        @_retried
        def read(start: int, count: int) -> bytes:
            nonlocal body, position
            if body is None or start != position:
                close()
                rest = {"Range": f"bytes={start}-", "IfMatch": response["ETag"]}
                body = self._request("get_object", key, Key=self._prefix + key, **rest)["Body"]
            position = -1
            with self._explained(key):
                block: bytes = sync(self._fs.loop, _read_exactly, body, count)
            position = start + count
            return block

        size = response["ContentLength"]
        return Download(open_ranges(read, size, _BUFFER_BYTES, close), size)

    def _put(self, key: str, content: bytes, **condition: str) -> dict[str, Any]:
        # A bucket with Object Lock takes no object without a checksum.
        digest = base64.b64encode(hashlib.md5(content, usedforsecurity=False).digest()).decode()
        return self._call(
            "put_object", key, Key=self._prefix + key, Body=content, ContentMD5=digest, **condition
        )

    @_retried
    def _call(self, method: str, key: str, **arguments: Any) -> dict[str, Any]:
        return self._request(method, key, **arguments)

    def _request(self, method: str, key: str, **arguments: Any) -> dict[str, Any]:
        with self._explained(key):
            return dict(self._fs.call_s3(method, Bucket=self._bucket, **arguments))

    @contextmanager
    def _explained(self, key: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise explain(error, f"{self.url}/{key}") from None


async def _read_exactly(body: Any, count: int) -> bytes:
    blocks = []
    while count:
        blocks.append(await body.read(count))
        if not blocks[-1]:
            raise EOFError
        count -= len(blocks[-1])
    return b"".join(blocks)
