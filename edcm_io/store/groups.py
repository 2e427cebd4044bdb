"""Writing a Zarr group's objects to a folder, and checking them there."""

import json
from functools import partial

from edcm_io.folders import Folder, in_parallel
from edcm_io.folders.base import Lock
from edcm_io.store.zarr_format import METADATA, Damaged, inflate


def write_objects(folder: Folder, group: str, objects: dict[str, bytes], lock: Lock) -> None:
    """Write a Zarr group's objects. Its root goes last, since readers go by that."""

    def put(key: str) -> None:
        folder.put(f"{group}/{key}", objects[key])

    lock.check()
    list(in_parallel(put, [key for key in objects if key != METADATA]))
    if METADATA in objects:
        lock.check()
        put(METADATA)


def damaged_objects(folder: Folder, group: str, objects: dict[str, bytes]) -> list[str]:
    """Those of a group's objects that are missing, or do not say what they should."""
    keys = [key for key in objects if key != METADATA]
    sound = in_parallel(partial(_is_sound, folder, group, objects), keys)
    return [f"{group}/{key}" for key, good in zip(keys, sound, strict=True) if not good]


def _is_sound(folder: Folder, group: str, objects: dict[str, bytes], key: str) -> bool:
    found = folder.get(f"{group}/{key}") or b""
    # Other releases of zarr and zstd give other bytes for the same content.
    try:
        if key.endswith(METADATA):
            return bool(json.loads(found)["shape"] == json.loads(objects[key])["shape"])
        return inflate(found) == inflate(objects[key])
    except (ValueError, KeyError, TypeError, Damaged):
        return False
