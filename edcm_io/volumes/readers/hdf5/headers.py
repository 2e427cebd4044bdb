"""A short cut to the members and plain attributes of groups in HDF5's oldest layout.

ODIM spreads a volume's header over some sixty groups, and asking the library for it takes longer
than inflating the sweeps. Nearly all radar files have this layout, which has not changed since
HDF5 1.0 (its File Format Specification, sections II and IV). Whatever is in any other form, or
looks damaged, is left to the library. So is all data.
"""

import struct
from collections.abc import Callable, Iterator
from functools import lru_cache

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PREFIX, _MESSAGE, _ATTRIBUTE = map(struct.Struct, ("<BxH4xI", "<HHB3x", "<BxHHH"))
_ATTRIBUTE_TYPE, _CONTINUATION, _SYMBOL_TABLE = 0x0C, 0x10, 0x11
_LATER_FORMS = {0x02, 0x06, 0x15}  # link info, link and attribute info
_SHARED, _SOFT_LINK = 0x02, 2
# What a datatype message says of an IEEE number, after its byte order.
_FLOATS = {
    bytes.fromhex("1f00 04000000 0000 2000 17 08 00 17 7f000000"): "f",
    bytes.fromhex("3f00 08000000 0000 4000 34 0b 00 34 ff030000"): "d",
}
_INTEGERS = {1: "B", 2: "H", 4: "I", 8: "Q"}
# Bounds on what a damaged file can make us read.
_LARGEST_BLOCK, _MOST_BLOCKS = 1 << 20, 256
_FIRST_READ = 512

Read = Callable[[int, int], bytes]


class Unusual(Exception):
    """Only the library can tell."""


class Header:
    """One object's. Its methods raise `Unusual`."""

    def __init__(self, file: "Headers", address: int) -> None:
        self._file = file
        self._attributes: dict[bytes, tuple[bytes, int, int, int]] = {}
        self._table: tuple[int, ...] | None = None
        self._members: dict[bytes, int] | None = None
        start = file.read(_FIRST_READ, address)
        version, _, size = _PREFIX.unpack_from(start)
        _expect(version == 1)
        blocks = [
            start[16 : 16 + size] if 16 + size <= len(start) else file.block(address + 16, size)
        ]
        for block in blocks:
            blocks += self._messages(block)
            _expect(len(blocks) <= _MOST_BLOCKS)

    def has(self, name: bytes) -> bool:
        return name in self._attributes

    def value(self, name: bytes) -> float | bytes | None:
        """A single number, or a string of fixed length; None if there is no such attribute."""
        if name not in self._attributes:
            return None
        body, type_at, space_at, value_at = self._attributes[name]
        form = _form(body[type_at:space_at], body[space_at:value_at], self._file.width)
        _expect(form is not None and value_at + form.size <= len(body))
        assert form
        value: float | bytes = form.unpack_from(body, value_at)[0]
        return value.partition(b"\0")[0] if isinstance(value, bytes) else value

    def members(self) -> dict[bytes, int]:
        """The address of each one's header, by name."""
        if self._members is None:
            _expect(self._table is not None)
            try:
                self._members = self._file.symbols(*self._table or ())
            except (struct.error, ValueError, OverflowError, OSError):
                raise Unusual from None
        return self._members

    def member(self, name: bytes) -> "Header | None":
        return self._file.header(self.members()[name])

    def _messages(self, block: bytes) -> list[bytes]:
        """Take in one block of messages. Gives the blocks that continue it."""
        more, end, pair = [], 0, self._file.pair
        while end + 8 <= len(block):
            kind, size, flags = _MESSAGE.unpack_from(block, end)
            at, end = end + 8, end + 8 + size
            if kind == _ATTRIBUTE_TYPE:
                version, name_size, type_size, space_size = _ATTRIBUTE.unpack_from(block, at)
                if version != 1 or flags & _SHARED:
                    raise Unusual
                # Each part is padded to eight bytes.
                type_at = 8 + (name_size + 7 & -8)
                space_at = type_at + (type_size + 7 & -8)
                places = type_at, space_at, space_at + (space_size + 7 & -8)
                self._attributes[block[at + 8 : at + 7 + name_size]] = block[at:end], *places
            elif kind == _CONTINUATION:
                more.append(self._file.block(*pair.unpack_from(block, at)))
            elif kind == _SYMBOL_TABLE:
                self._table = pair.unpack_from(block, at)
            elif kind in _LATER_FORMS:
                raise Unusual
        _expect(end == len(block))
        return more


class Headers:
    """Those of one file. `read` takes a size and an address, as `os.pread` does."""

    def __init__(self, read: Read, width: int) -> None:
        self.read, self.width = read, width
        self._address = _INTEGERS[width]
        self.pair = struct.Struct(f"<2{self._address}")

    @classmethod
    def root(cls, read: Read) -> Header | None:
        """None if the file has another layout."""
        start = read(128, 0)
        if len(start) < 128 or start[:8] != _SIGNATURE or start[8] > 1:
            return None
        width = start[13]
        if width not in (4, 8) or start[14] != width:
            return None
        base, *_, address = struct.unpack_from(f"<6{_INTEGERS[width]}", start, 24 + 4 * start[8])
        return None if base else cls(read, width).header(address)

    def header(self, address: int) -> Header | None:
        try:
            return Header(self, address)
        except (Unusual, struct.error, OverflowError, OSError):
            return None

    def block(self, address: int, size: int) -> bytes:
        _expect(size <= _LARGEST_BLOCK)
        content = self.read(size, address)
        _expect(len(content) == size)
        return content

    def symbols(self, tree: int, heap: int) -> dict[bytes, int]:
        head = self.block(heap, 8 + 3 * self.width)
        _expect(head[:5] == b"HEAP\0")
        size, _, address = struct.unpack_from(f"<3{self._address}", head, 8)
        names, members = self.block(address, size), {}
        entry = struct.Struct(f"<2{self._address}I20x")
        for node in self._leaves(tree):
            mark, count = struct.unpack("<5sxH", self.block(node, 8))
            _expect(mark == b"SNOD\1")
            for at, header, kind in entry.iter_unpack(self.block(node + 8, count * entry.size)):
                _expect(kind != _SOFT_LINK)
                members[names[at : names.index(b"\0", at)]] = header
        return members

    def _leaves(self, tree: int) -> Iterator[int]:
        nodes = [tree]
        for node in nodes:
            mark, level, count = struct.unpack("<5sBH", self.block(node, 8))
            _expect(mark == b"TREE\0" and len(nodes) + count <= _MOST_BLOCKS)
            # After the two siblings, keys and children take turns.
            keyed = self.block(node + 8 + 2 * self.width, 2 * count * self.width)
            children = [child for _, child in self.pair.iter_unpack(keyed)]
            if level:
                nodes += children
            else:
                yield from children


@lru_cache(maxsize=256)
def _form(datatype: bytes, dataspace: bytes, width: int) -> struct.Struct | None:
    """How to unpack an attribute, if it is one plain value."""
    if len(datatype) < 8 or len(dataspace) < 8 or dataspace[0] != 1:
        return None
    rank, one = dataspace[1], (1).to_bytes(width, "little")
    if dataspace[8 : 8 + rank * width] != one * rank:
        return None
    kind, bits, size = struct.unpack_from("<BB2xI", datatype)
    order = ">" if bits & 1 else "<"
    if kind == 0x13 and size < 1024:
        return struct.Struct(f"{size}s")
    if kind == 0x11 and bits & ~1 == 0x20 and (letter := _FLOATS.get(datatype[2:20])):
        return struct.Struct(order + letter)
    if kind == 0x10 and size in _INTEGERS and datatype[8:12] == struct.pack("<HH", 0, 8 * size):
        return struct.Struct(order + (_INTEGERS[size].lower() if bits & 8 else _INTEGERS[size]))
    return None


def _expect(usual: bool) -> None:
    if not usual:
        raise Unusual
