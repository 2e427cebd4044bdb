"""A folder in an S3 bucket, on any endpoint.

Requests go through s3fs one by one: its listing cache would hide late files, and its conveniences
treat names as patterns and cost extra requests.
"""

import base64
import hashlib
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

from fsspec.asyn import get_loop, sync
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_random_exponential

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused, Conflict, Download, Entry, Folder, Lock, Skip
from edcm_io.folders.lease import Lease
from edcm_io.folders.ranges import open_ranges
from edcm_io.folders.s3_client import s3_client
from edcm_io.folders.s3_errors import Missing, NotUnderstood, OutOfRange, explain
from edcm_io.folders.server_check import check_conditional_writes

_WHOLE_BYTES = 16 << 20
# Holds all that is looked at to tell a bundle from a volume, so going back costs no request.
_BUFFER_BYTES = 4 << 20
_retried = retry(
    retry=retry_if_exception(lambda error: type(error) is StorageError),
    stop=stop_after_attempt(5),
    wait=wait_random_exponential(0.25),
    reraise=True,
)
# HTTP puts an ETag in quotes, and some servers insist; Ceph and DigitalOcean refuse them.
_QUOTED, _BARE = '"{}"', "{}"
_form_by_bucket: dict[tuple[str | None, str], str] = {}


class S3Folder(Folder):
    def __init__(self, url: str, options: dict[str, Any]) -> None:
        self.url = url
        self._bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._options = options

    def read(self, key: str) -> tuple[bytes, str] | None:
        with suppress(Missing):
            response = self._get(key)
            return response["Body"], response["ETag"].strip('"')
        return None

    def get_range(self, key: str, start: int, count: int) -> bytes | None:
        span = f"{start}" if start < 0 else f"{start}-{start + max(count, 1) - 1}"
        try:
            response = self._get(key, Range=f"bytes={span}")
        except Missing:
            return None
        except OutOfRange:
            return b""
        # A server may ignore the range, and send it all.
        content: bytes = response["Body"][0 if "ContentRange" in response else start :]
        return content[:count]

    def source(self, key: str) -> bytes | Download | None:
        with suppress(Missing):
            response = self._get(key, _WHOLE_BYTES)
            body = response["Body"]
            return body if isinstance(body, bytes) else self._download(key, response)
        return None

    def put(self, key: str, content: bytes) -> None:
        self._put(key, content)

    def swap(self, key: str, content: bytes, token: str | None) -> str:
        server = self._options.get("endpoint_url"), self._bucket
        usual = _form_by_bucket.get(server, _QUOTED)
        for form in dict.fromkeys([usual, _QUOTED, _BARE]):
            condition = {"IfMatch": form.format(token)} if token else {"IfNoneMatch": "*"}
            with suppress(Conflict, Missing, NotUnderstood):
                written = self._put(key, content, **condition)
                _form_by_bucket[server] = form
                return str(written["ETag"]).strip('"')
            # A write whose answer was lost loses the race against itself when it is sent again.
            found = self.read(key)
            if found and found[0] == content:
                return found[1]
            if not found or found[1] != token:
                raise Conflict(f"{self.url}/{key}: another run has changed it")
        raise AccessRefused(
            f"{self.url}/{key}: this server refuses a conditional write (If-Match) whose "
            "condition holds, with the ETag in quotes and without, so it cannot hold a store"
        )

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
        check_conditional_writes(self)

    def _list(self, key: str, skip: Skip | None, **options: str) -> Iterator[Entry | str]:
        return self._list_prefix(self._prefix + (f"{key}/" if key else ""), skip, options)

    def _list_prefix(
        self, prefix: str, skip: Skip | None, options: dict[str, str]
    ) -> Iterator[Entry | str]:
        key = prefix[len(self._prefix) : -1]
        position: dict[str, str] = {}
        visited = []
        while position not in visited:
            visited.append(position)
            page = self._page(key, Prefix=prefix, **options, **position)
            folders = [folder["Prefix"] for folder in page.get("CommonPrefixes", ())]
            for folder in folders:
                if within := folder[len(self._prefix) : -1]:
                    yield within
                elif len(folder) > len(prefix):
                    # A doubled slash makes a folder with no name, whose key would be our own.
                    yield from self._list_prefix(folder, skip, options)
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
        raise StorageError(f"{self.url}/{key}: the pages of the server's listing go in a circle")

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
    def _get(self, key: str, whole_bytes: float = math.inf, **span: str) -> dict[str, Any]:
        """The body is read, unless it is longer than `whole_bytes`."""
        response = self._request("get_object", key, Key=self._prefix + key, **span)
        if response.get("ContentLength", 0) <= whole_bytes:
            with self._explained(key):
                response["Body"] = sync(get_loop(), response["Body"].read)
        return response

    def _download(self, key: str, response: dict[str, Any]) -> Download:
        """A jump, or a broken connection, starts a new request from that place."""
        body, position, etag = response["Body"], 0, response["ETag"]

        def close() -> None:
            nonlocal body
            if body is not None:
                get_loop().call_soon_threadsafe(body.close)
            body = None

        @_retried
        def read(start: int, count: int) -> bytes:
            nonlocal body, position, response
            if body is None or start != position:
                close()
                where = {"Key": self._prefix + key, "Range": f"bytes={start}-"}
                response = self._request("get_object", key, **where)
                body = response["Body"]
                # Compared here, as servers disagree on how to write If-Match.
                if response["ETag"] != etag:
                    close()
                    raise Conflict(f"{self.url}/{key}: it was replaced while it was being read")
            position = -1
            with self._explained(key):
                block: bytes = sync(get_loop(), _read_exactly, body, count)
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
            client = s3_client(self._options)
            # A client that is let go closes its connections, so the answer holds on to it.
            return dict(client.call_s3(method, Bucket=self._bucket, **arguments), client=client)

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
