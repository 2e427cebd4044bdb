"""Whether a server's conditional writes can carry the locks and the day records."""

import uuid
from typing import NoReturn

from edcm_io.folders.base import AccessRefused, Conflict, Folder


def check_conditional_writes(folder: Folder) -> None:
    """Take a lock's steps on a scratch object: create, read, renew, and fail as a rival must."""
    key = f"tmp/{uuid.uuid4().hex}"

    def is_written(content: bytes, over: str | None) -> bool:
        try:
            folder.swap(key, content, over)
        except Conflict:
            return False
        return True

    def refuse(fault: str) -> NoReturn:
        raise AccessRefused(
            f"{folder.url}: this server {fault}, so two runs could not be kept from overwriting "
            "each other. It can hold an archive or an export, but not a store"
        )

    try:
        if not is_written(b"taken", None):
            refuse("refuses conditional writes (If-None-Match)")
        if is_written(b"taken twice", None):
            refuse("ignores conditional writes (If-None-Match)")
        content, token = folder.read(key) or (None, None)
        if content != b"taken":
            refuse("does not give back what was just written")
        if not is_written(b"renewed", token):
            refuse("refuses conditional writes (If-Match)")
        if is_written(b"renewed too late", token):
            refuse("ignores conditional writes (If-Match)")
    finally:
        folder.delete(key)
