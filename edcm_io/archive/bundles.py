"""Bundles: tar and zip files of many volumes, unpacked in one pass and with little memory."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

from edcm_io.archive import containers
from edcm_io.archive.containers import Broken, Item, Refused
from edcm_io.archive.names import is_passed_over
from edcm_io.archive.scratch import Part
from edcm_io.folders import Entry
from edcm_io.folders.disk import open_file

MAX_MEMBERS = 100_000
MAX_INFLATED_BYTES = 64 << 30
# Real volumes shrink far less, so a small file that inflates without end is refused early.
MAX_INFLATION = 100
ALWAYS_ALLOWED_BYTES = 4 << 30
MAX_DEPTH = 3
_LONGEST_NAME = 1024
_MEMBER = "member:"


class Member(NamedTuple):
    """Its content, or the cause that it has none."""

    content: Part | None
    cause: str | None = None


@dataclass(eq=False)
class Bundle:
    """`members` go by their path within it. `fault` says why some or all are missing."""

    members: dict[str, Member] = field(default_factory=dict)
    fault: str | None = None
    size: int = 0
    # Members that are hidden, or uploads in progress.
    passed_over: list[str] = field(default_factory=list)


def is_bundle(path: Path) -> bool:
    """By its content, whatever its name."""
    with open_file(path).stream as stream:
        return containers.kind_of(stream) is not None


def unpack(
    stream: IO[bytes], size: int, *, remote: bool = False, enough_bytes: int | None = None
) -> Bundle:
    """Copy the members to scratch space; with `enough_bytes`, only the first of them."""
    unpacker = _Unpacker(size, enough_bytes)
    try:
        if remote and enough_bytes is None and containers.kind_of(stream) == "zip":
            # A zip is read from its end, and one request is cheaper than several.
            unpacker.check_size(size)
            stream = Part(stream, size).open()
        unpacker.add(stream, "", 1)
    except Refused as error:
        return Bundle(fault=f"no member of this bundle is used: {error}")
    except Broken as error:
        fault = f"this bundle is read only as far as its member {len(unpacker.found)}: {error}"
        return Bundle(unpacker.members(), fault, unpacker.kept_bytes, unpacker.passed_over)
    if not unpacker.found:
        return Bundle(fault="this bundle holds no files")
    return Bundle(unpacker.members(), None, unpacker.kept_bytes, unpacker.passed_over)


def member_entry(bundle: Entry, name: str, size: int = 0) -> Entry:
    """A member, named as a file in the folder `bundle`. Its token leads back to the bundle."""
    token = f"{_MEMBER}{bundle.name.count('/') + 1}:{bundle.token}"
    return Entry(f"{bundle.name}/{name}", token, size)


def bundle_of(name: str, token: str) -> Entry | None:
    """The bundle that holds this file, of unknown size; None for a file of its own."""
    if not token.startswith(_MEMBER):
        return None
    depth, _, own_token = token.removeprefix(_MEMBER).partition(":")
    return Entry("/".join(name.split("/")[: int(depth)]), own_token, 0)


class _Unpacker:
    def __init__(self, packed_bytes: int, enough_bytes: int | None) -> None:
        allowed = max(ALWAYS_ALLOWED_BYTES, MAX_INFLATION * packed_bytes)
        self._limit_bytes = min(allowed, MAX_INFLATED_BYTES)
        self._enough_bytes = enough_bytes
        self._inflated_bytes = self._items = self.kept_bytes = 0
        self.found: list[tuple[str, Member]] = []
        self.passed_over: list[str] = []

    def add(self, stream: IO[bytes], folder: str, depth: int) -> None:
        kind = containers.kind_of(stream)
        items: Iterable[Item]
        if kind == "tar":
            items = containers.tar_items(stream, self._count_bytes)
        elif kind == "zip":
            items = containers.zip_items(stream)
            self._check_items(self._items + len(items))
            self._count_bytes(sum(item.size for item in items))
        else:
            raise Refused(f"{kind or 'its kind'} is not read: pack the volumes as tar or zip")
        for item in items:
            if self._enough_bytes is not None and self.kept_bytes >= self._enough_bytes:
                return
            self._items += 1
            self._check_items(self._items)
            if kind == "tar":
                self.check_size(self._inflated_bytes + item.size)
            name = _plain_name(item.name)
            if is_passed_over(name):
                self.passed_over.append(folder + name)
            else:
                self._add_member(folder + name, item, depth, alone=kind == "zip")

    def members(self) -> dict[str, Member]:
        """Of members with one name the last keeps it, as it would on disk. None is dropped."""
        members: dict[str, Member] = {}
        repeats: Counter[str] = Counter()
        for name, member in reversed(self.found):
            unique = name
            while unique in members:
                repeats[name] += 1
                unique = f"{name} (earlier {repeats[name]})"
            members[unique] = member
        return dict(reversed(members.items()))

    def check_size(self, size: int) -> None:
        if size > self._limit_bytes:
            raise Refused(f"it inflates beyond the limit of {self._limit_bytes / 2**30:.3g} GiB")

    def _add_member(self, name: str, item: Item, depth: int, *, alone: bool) -> None:
        """`alone` means that a fault in this member does not keep us from the next."""
        if item.cause:
            self.found.append((name, Member(None, item.cause)))
            return
        try:
            with containers.reading_member():
                content = Part(item.open(), item.size)
        except Broken as error:
            self.found.append((name, Member(None, str(error))))
            if alone:
                return
            raise
        self.kept_bytes += item.size
        # Holes in a tar's sparse member are never inflated, but take time to pass.
        self.check_size(self.kept_bytes)
        if containers.kind_of(content.open()) is None:
            self.found.append((name, Member(content)))
        elif depth == MAX_DEPTH:
            self.found.append((name, Member(None, f"it is nested over {MAX_DEPTH} bundles deep")))
        else:
            self._add_inner(name, content, depth)

    def _add_inner(self, name: str, content: Part, depth: int) -> None:
        before = len(self.found)
        try:
            self.add(content.open(), f"{name}/", depth + 1)
        except (Broken, Refused) as error:
            # The limits hold for the whole.
            self._check_items(self._items)
            self.check_size(self._inflated_bytes)
            if isinstance(error, Refused):
                del self.found[before:]
            self.found.append((name, Member(None, f"this bundle is not read in full: {error}")))

    def _count_bytes(self, size: int) -> None:
        self._inflated_bytes += size
        self.check_size(self._inflated_bytes)

    def _check_items(self, count: int) -> None:
        if count > MAX_MEMBERS:
            raise Refused(f"it has over the limit of {MAX_MEMBERS:,} members")


def _plain_name(name: str) -> str:
    """Text that can be stored and shown, and that leads nowhere even if taken for a path."""
    text = name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    parts = ["__" if part == ".." else part for part in text.split("/") if part not in ("", ".")]
    return "/".join(parts)[-_LONGEST_NAME:].lstrip("/") or "unnamed"
