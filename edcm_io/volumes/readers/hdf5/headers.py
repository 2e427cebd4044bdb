"""A short cut to the members, plain attributes and chunks of objects in HDF5's oldest layout.

ODIM spreads a volume's header over some sixty groups, and asking the library for it takes longer
than inflating the sweeps. Nearly all radar files have this layout, which has not changed since
HDF5 1.0 (its File Format Specification, sections II to IV). Whatever is in any other form, or
looks damaged, is left to the library.
"""

import struct
from collections.abc import Callable, Iterator
from typing import Any

from edcm_io.volumes.readers.hdf5.chunks import Chunking, Corner
from edcm_io.volumes.readers.hdf5.messages import INTEGERS, attribute_form, chunking

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PREFIX, _MESSAGE, _ATTRIBUTE = map(struct.Struct, ("<BxH4xI", "<HHB3x", "<BxHHH"))
_ATTRIBUTE_TYPE, _CONTINUATION, _SYMBOL_TABLE = 0x0C, 0x10, 0x11
_OF_DATASETS = _DATASPACE, _DATATYPE, _FILTERS, _LAYOUT = 0x01, 0x03, 0x0B, 0x08
_OTHER_FORMS = {0x02, 0x06, 0x07, 0x15}  # link info, link, external files and attribute info
_SHARED, _SOFT_LINK = 0x02, 2
_GROUP_TREE, _CHUNK_TREE = b"TREE\0", b"TREE\1"
# Bounds on what a damaged file can make us read.
_LARGEST_BLOCK, _MOST_BLOCKS = 1 << 20, 256
_FIRST_READ = 512

Read = Callable[[int, int], bytes]


class Unusual(Exception):
    """Only the library can tell."""


_MISREAD = (struct.error, ValueError, KeyError, OverflowError, OSError)


class Header:
    """One object's. Its methods raise `Unusual`."""

    def __init__(self, file: "Headers", address: int) -> None:
        self._file = file
        self._attributes: dict[bytes, tuple[bytes, int]] = {}
        self._others: dict[int, bytes] = {}
        self._members: dict[bytes, int] | None = None
        start = file.read(_FIRST_READ, address)
        version, _, size = _PREFIX.unpack_from(start)
        blocks = [
            start[16 : 16 + size] if 16 + size <= len(start) else file.block(address + 16, size)
        ]
        for block in blocks:
            if version != 1 or len(blocks) > _MOST_BLOCKS:
                raise Unusual
            self._take_in(block, blocks)

    def has(self, name: bytes) -> bool:
        return name in self._attributes

    def value(self, name: bytes) -> float | bytes | None:
        """A single number, or a string of fixed length; None if there is no such attribute."""
        if name not in self._attributes:
            return None
        block, at = self._attributes[name]
        _, size, _ = _MESSAGE.unpack_from(block, at - 8)
        _, name_size, type_size, space_size = _ATTRIBUTE.unpack_from(block, at)
        # Each part is padded to eight bytes.
        type_at = at + 8 + (name_size + 7 & -8)
        space_at = type_at + (type_size + 7 & -8)
        value_at = space_at + (space_size + 7 & -8)
        form = attribute_form(block[type_at:space_at], block[space_at:value_at], self._file.width)
        if form is None or value_at + form.size > at + size:
            raise Unusual
        value: float | bytes = form.unpack_from(block, value_at)[0]
        return value.partition(b"\0")[0] if isinstance(value, bytes) else value

    def members(self) -> dict[bytes, int]:
        """The address of each one's header, by name."""
        if self._members is None:
            try:
                table = self._file.pair.unpack_from(self._others[_SYMBOL_TABLE])
                self._members = self._file.symbols(*table)
            except _MISREAD:
                raise Unusual from None
        return self._members

    def member(self, name: bytes) -> "Header | None":
        return self._file.header(self.members()[name])

    def chunks(self) -> tuple[Chunking, dict[Corner, bytes]]:
        """Of a deflated dataset of two dimensions."""
        file = self._file
        try:
            space, kind, filters, layout = (self._others[message] for message in _OF_DATASETS)
            version, tree, sizes = struct.unpack_from(f"<3s{INTEGERS[file.width]}12s", layout)
            # Version 3, chunked, with the size of a value as a third dimension.
            form = version == b"\3\2\3" and chunking(space, kind, filters, sizes, file.width)
            if not form:
                raise Unusual
            return form, file.chunks(tree, form)
        except _MISREAD:
            raise Unusual from None

    def _take_in(self, block: bytes, blocks: list[bytes]) -> None:
        """One block of messages. Those that continue it are added to `blocks`."""
        end, last = 0, len(block) - 8
        while end <= last:
            kind, size, flags = _MESSAGE.unpack_from(block, end)
            at = end + 8
            end = at + size
            if flags & _SHARED or kind in _OTHER_FORMS:
                raise Unusual
            if kind == _ATTRIBUTE_TYPE:
                version, name_size, _, _ = _ATTRIBUTE.unpack_from(block, at)
                if version != 1:
                    raise Unusual
                self._attributes[block[at + 8 : at + 7 + name_size]] = block, at
            elif kind == _CONTINUATION:
                blocks.append(self._file.block(*self._file.pair.unpack_from(block, at)))
            elif kind:
                self._others[kind] = block[at:end]
        if end != last + 8:
            raise Unusual


class Headers:
    """Those of one file. `read` takes a size and an address, as `os.pread` does."""

    def __init__(self, read: Read, width: int) -> None:
        self.read, self.width, address = read, width, INTEGERS[width]
        self.pair = struct.Struct(f"<2{address}")
        self._heap = struct.Struct(f"<5s3x3{address}")
        self._symbol = struct.Struct(f"<2{address}I20x")
        self._chunk_key = struct.Struct(f"<2I2Q8x{address}")

    @classmethod
    def root(cls, read: Read) -> Header | None:
        """None if the file has another layout, or is cut short."""
        start = read(128, 0)
        if len(start) < 128 or start[:8] != _SIGNATURE or start[8] > 1:
            return None
        width = start[13]
        if width not in (4, 8) or start[14] != width:
            return None
        places = struct.unpack_from(f"<6{INTEGERS[width]}", start, 24 + 4 * start[8])
        base, _, end, driver, _, address = places
        is_whole = 0 < end < 1 << 62 and read(1, end - 1)
        in_one_file = driver == 256**width - 1
        return cls(read, width).header(address) if is_whole and in_one_file and not base else None

    def header(self, address: int) -> Header | None:
        try:
            return Header(self, address)
        except (Unusual, *_MISREAD):
            return None

    def block(self, address: int, size: int) -> bytes:
        if size > _LARGEST_BLOCK or len(content := self.read(size, address)) != size:
            raise Unusual
        return content

    def symbols(self, tree: int, heap: int) -> dict[bytes, int]:
        mark, size, _, address = self._heap.unpack(self.read(self._heap.size, heap))
        if mark != b"HEAP\0":
            raise Unusual
        names, members = self.block(address, size), {}
        for _, node in self._leaves(tree, _GROUP_TREE, self.pair):
            start = self.read(_FIRST_READ, node)
            mark, count = struct.unpack_from("<5sxH", start)
            for at, header, kind in self._entries(start, node, 8, count, self._symbol):
                if mark != b"SNOD\1" or kind == _SOFT_LINK:
                    raise Unusual
                members[names[at : names.index(b"\0", at)]] = header
        return members

    def chunks(self, tree: int, form: Chunking) -> dict[Corner, bytes]:
        found, count = {}, form.count
        for size, skipped, ray, gate, address in self._leaves(tree, _CHUNK_TREE, self._chunk_key):
            if skipped or size > form.most_packed_bytes or (count := count - 1) < 0:
                raise Unusual
            found[ray, gate] = self.read(size, address)
        return found

    def _leaves(self, tree: int, kind: bytes, keyed: struct.Struct) -> Iterator[tuple[Any, ...]]:
        """Each key of a B-tree, with its child's address last."""
        nodes = [tree]
        for node in nodes:
            start = self.read(_FIRST_READ, node)
            mark, level, count = struct.unpack_from("<5sBH", start)
            if mark != kind or len(nodes) + count > _MOST_BLOCKS:
                raise Unusual
            # The addresses of the node's two siblings come first.
            entries = self._entries(start, node, 8 + 2 * self.width, count, keyed)
            if level:
                nodes += [entry[-1] for entry in entries]
            else:
                yield from entries

    def _entries(
        self, start: bytes, node: int, at: int, count: int, entry: struct.Struct
    ) -> Iterator[tuple[Any, ...]]:
        """From the `start` of the node, if that holds them all."""
        size = count * entry.size
        held = at + size <= len(start)
        return entry.iter_unpack(start[at : at + size] if held else self.block(node + at, size))
