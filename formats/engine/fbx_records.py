"""Binary FBX: a tree of named records, each with a few typed fields."""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

# The signature and then the version.
_HEADER_BYTES = 27
# The footer is an identifier, zeros up to a multiple of 16, and these last bytes.
_FOOTER_START, _FOOTER_END = 20, 140
# The letter that begins a field, and how `struct` spells the number that follows.
_NUMBERS = {"B": "?", "C": "b", "Z": "b", "Y": "h", "I": "i", "L": "q", "F": "f", "D": "d"}
_ARRAYS = {"i": "<i4", "l": "<i8", "f": "<f4"}
_WORTH_PACKING = 128


@dataclass
class Record:
    name: bytes
    # Each as it is in the file, so that what is not looked at goes out unchanged.
    fields: list[bytes] = field(default_factory=list)
    # Readers tell an empty list of children from none.
    children: "list[Record] | None" = None

    def value(self, place: int) -> Any:
        """A field that is a number or a text."""
        data = self.fields[place]
        if data[:1] == b"S":
            return data[5:].decode(errors="surrogateescape")
        return struct.unpack_from(f"<{_NUMBERS[chr(data[0])]}", data, 1)[0]

    def named(self, name: bytes) -> Iterator["Record"]:
        return (child for child in self.children or () if child.name == name)

    def child(self, name: bytes) -> "Record":
        return next(self.named(name))

    def properties(self) -> dict[str, list[Any]]:
        rows = self.child(b"Properties70").named(b"P")
        return {row.value(0): [*map(row.value, range(4, len(row.fields)))] for row in rows}

    def renamed(self, rename: Callable[[str], str]) -> "Record":
        """A copy, with all its texts changed."""
        fields = [
            text(rename(self.value(place))) if data[:1] == b"S" else data
            for place, data in enumerate(self.fields)
        ]
        children = self.children and [child.renamed(rename) for child in self.children]
        return Record(self.name, fields, children)


def text(value: str) -> bytes:
    data = value.encode(errors="surrogateescape")
    return b"S" + struct.pack("<I", len(data)) + data


def number(kind: str, value: float) -> bytes:
    return kind.encode() + struct.pack(f"<{_NUMBERS[kind]}", value)


def array(kind: str, values: NDArray[Any]) -> bytes:
    data = values.astype(_ARRAYS[kind]).tobytes()
    is_packed = len(data) > _WORTH_PACKING
    data = zlib.compress(data, 1) if is_packed else data
    return kind.encode() + struct.pack("<III", len(values), is_packed, len(data)) + data


def _field_end(data: bytes, start: int) -> int:
    kind = chr(data[start])
    if kind in _NUMBERS:
        return start + 1 + struct.calcsize(f"<{_NUMBERS[kind]}")
    # An array has its count and its packing before its size in bytes.
    size_at = start + (1 if kind in "SR" else 9)
    return size_at + 4 + int.from_bytes(data[size_at : size_at + 4], "little")


class Document:
    def __init__(self, data: bytes) -> None:
        self._header = data[:_HEADER_BYTES]
        is_wide = int.from_bytes(self._header[-4:], "little") >= 7500
        # Where a record ends, the number and the size of its fields, and the length of its name.
        self._head = struct.Struct("<QQQB" if is_wide else "<IIIB")
        records, end = self._read(data, _HEADER_BYTES)
        self.root = Record(b"", [], records)
        self._footer = data[end : end + _FOOTER_START], data[-_FOOTER_END:]

    def _read(self, data: bytes, at: int) -> tuple[list[Record], int]:
        """A list of records, which ends with a head of zeros."""
        records: list[Record] = []
        while True:
            end, count, _, name_length = self._head.unpack_from(data, at)
            at += self._head.size + name_length
            if not end:
                return records, at
            record = Record(data[at - name_length : at])
            for _ in range(count):
                start, at = at, _field_end(data, at)
                record.fields.append(data[start:at])
            if at < end:
                record.children, at = self._read(data, at)
            records.append(record)

    def _write(self, records: list[Record], data: bytearray) -> None:
        nothing = bytes(self._head.size)
        for record in records:
            start, fields = len(data), b"".join(record.fields)
            data += nothing + record.name + fields
            if record.children is not None:
                self._write(record.children, data)
            sizes = len(data), len(record.fields), len(fields), len(record.name)
            self._head.pack_into(data, start, *sizes)
        data += nothing

    def with_root(self, root: Record) -> bytes:
        data = bytearray(self._header)
        self._write(root.children or [], data)
        data += self._footer[0]
        return bytes(data) + bytes(16 - len(data) % 16) + self._footer[1]
