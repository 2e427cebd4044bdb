"""Small JSON documents in a store."""

from contextlib import suppress
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from edcm_io.folders import Folder

D = TypeVar("D", bound=BaseModel)


def parse(model: type[D], content: bytes | None) -> D | None:
    """None for a document that is missing or damaged."""
    with suppress(ValidationError):
        return model.model_validate_json(content or b"")
    return None


def load(folder: Folder, key: str, model: type[D]) -> D | None:
    return parse(model, folder.get(key))


def save(folder: Folder, key: str, document: BaseModel, *, defaults: bool = True) -> None:
    folder.put(key, document.model_dump_json(exclude_defaults=not defaults).encode())
