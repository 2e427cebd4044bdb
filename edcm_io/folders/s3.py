"""A folder in an S3 bucket, on any endpoint.

Requests go through s3fs one by one: its listing cache would hide late files, and its conveniences
treat names as patterns and cost extra requests.
"""

import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any

from fsspec.asyn import sync
from s3fs import S3FileSystem
from tenacity import retry, retry_if_exception, stop_after_attempt, wait_random_exponential

from edcm_io.errors import StorageError
from edcm_io.folders.base import AccessRefused, Conflict, Entry, Folder, Lock, Skip
from edcm_io.folders.lease import Lease

_MISSING = {"NoSuchKey", "404"}
_LOST_RACE = {"PreconditionFailed", "ConditionalRequestConflict", "412"}
_REFUSED = {
    "403",
    "AccessDenied",
    "ExpiredToken",
    "InvalidAccessKeyId",
    "InvalidBucketName",
    "InvalidObjectState",
    "NoCredentialsError",
    "NoSuchBucket",
    "ParamValidationError",
    "PartialCredentialsError",
    "ProfileNotFound",
    "SignatureDoesNotMatch",
}
_CLIENT = {
    "connect_timeout": 5,
    "read_timeout": 20,
    "max_pool_connections": 64,
    "retries": {"total_max_attempts": 1},
    # Several S3 servers do not take the trailing checksums that botocore sends by default.
    "request_checksum_calculation": "when_required",
    "response_checksum_validation": "when_required",
}


class _Missing(StorageError):
    pass


def _code(error: BaseException) -> str:
    """S3's name for what went wrong. Its message is left out, as it may quote the key id."""
    while error.__cause__ is not None and not hasattr(error, "response"):
        error = error.__cause__
    response = getattr(error, "response", None) or {}
    return str(response.get("Error", {}).get("Code") or type(error).__name__)


class S3Folder(Folder):
    def __init__(self, url: str, options: dict[str, Any]) -> None:
        self.url = url
        self._bucket, _, prefix = url.removeprefix("s3://").partition("/")
        self._prefix = f"{prefix}/" if prefix else ""
        self._fs = S3FileSystem(config_kwargs=_CLIENT, use_listings_cache=False, **options)
        self._fs.retries = 1

    def read(self, key: str) -> tuple[bytes, str] | None:
        with suppress(_Missing):
            response = self._call("get_object", key, Key=self._prefix + key)
            return response["Body"], response["ETag"].strip('"')
        return None

    def source(self, key: str) -> bytes | None:
        return self.get(key)

    def put(self, key: str, content: bytes) -> None:
        self._call("put_object", key, Key=self._prefix + key, Body=content)

    def swap(self, key: str, content: bytes, token: str | None) -> str:
        condition = {"IfMatch": f'"{token}"'} if token else {"IfNoneMatch": "*"}
        with suppress(Conflict, _Missing):
            written = self._call(
                "put_object", key, Key=self._prefix + key, Body=content, **condition
            )
            return str(written["ETag"]).strip('"')
        # A write whose answer was lost loses the race against itself when it is sent again.
        found = self.read(key)
        if found and found[0] == content:
            return found[1]
        raise Conflict(f"{self.url}/{key}: another run has changed it")

    def delete(self, key: str) -> None:
        with suppress(_Missing):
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
            page = self._call("list_objects_v2", key, Prefix=prefix, **options, **position)
            folders = [folder["Prefix"] for folder in page.get("CommonPrefixes", ())]
            yield from (folder[len(self._prefix) : -1] for folder in folders)
            name, resume = "", None
            for item in page.get("Contents", ()):
                name = item["Key"][len(prefix) :]
                resume = skip(name) if skip else None
                if name and not name.endswith("/") and not resume:
                    within = item["Key"][len(self._prefix) :]
                    yield Entry(within, item["ETag"].strip('"'), item["Size"])
            if not page.get("IsTruncated"):
                return
            if resume and prefix + resume > max([prefix + name, *folders]):
                position = {"StartAfter": prefix + resume}
            else:
                position = {"ContinuationToken": page["NextContinuationToken"]}

    @retry(
        retry=retry_if_exception(lambda error: type(error) is StorageError),
        stop=stop_after_attempt(5),
        wait=wait_random_exponential(0.25),
        reraise=True,
    )
    def _call(self, method: str, key: str, **arguments: Any) -> dict[str, Any]:
        try:
            response: dict[str, Any] = self._fs.call_s3(method, Bucket=self._bucket, **arguments)
            if "Body" in response:
                response["Body"] = sync(self._fs.loop, response["Body"].read)
        except Exception as error:
            raise self._explain(_code(error), key) from None
        return response

    def _explain(self, code: str, key: str) -> StorageError:
        where = f"{self.url}/{key}"
        if code in _MISSING:
            return _Missing(f"{where}: not found")
        if code in _LOST_RACE:
            return Conflict(f"{where}: another run has changed it")
        if code in _REFUSED:
            return AccessRefused(
                f"{where}: {code}. Check the bucket, the endpoint and the credentials "
                "(a public bucket takes `anonymous = true`)"
            )
        return StorageError(f"{where}: the S3 request failed ({code})")
