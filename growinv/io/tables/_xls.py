"""The marks of an xls workbook: BIFF records ([MS-XLS]) in a compound file ([MS-CFB])."""

import struct
from collections.abc import Iterator, Sequence

from ._marks import ERRORS, Mark, telling_formats

_BOF, _EOF, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x85, 0x41E, 0xE0
_FORMULA, _BOOL_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS = 0x06, 0x205, 0x203, 0x27E, 0xBD


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}i", data)


def _follow(space: bytes, size: int, links: Sequence[int], sector: int) -> bytes:
    """The content of a chain of sectors. A damaged chain may be a loop."""
    parts: dict[int, bytes] = {}
    while sector >= 0 and sector not in parts:
        parts[sector], sector = space[sector * size : (sector + 1) * size], links[sector]
    return b"".join(parts.values())


def _workbook_stream(data: bytes) -> bytes:
    size, small_size = (1 << shift for shift in struct.unpack_from("<2H", data, 30))
    directory, _, smallest, small_links, _, more, _ = _numbers(data[48:76])
    space, index, seen = data[size:], list(_numbers(data[76:512])), set()
    while more >= 0 and more not in seen:
        seen.add(more)
        *further, more = _numbers(space[more * size : (more + 1) * size])
        index += further
    tables = (space[i * size : (i + 1) * size] for i in dict.fromkeys(index) if i >= 0)
    links = _numbers(b"".join(tables))
    entries = list(struct.iter_unpack("<64s52xiI4x", _follow(space, size, links, directory)))
    places: dict[str, list[int]] = {}
    for name, *place in entries:
        places.setdefault(name.decode("utf-16-le", "replace").partition("\0")[0].lower(), place)
    start, length = places.get("workbook") or places["book"]
    if length < smallest:  # it lies in the small sectors of the first entry's stream
        space, links = (
            _follow(space, size, links, entries[0][1]),
            _numbers(_follow(space, size, links, small_links)),
        )
        size = small_size
    return _follow(space, size, links, start)[:length]


class Xls:
    def __init__(self, data: bytes) -> None:
        self._stream = _workbook_stream(data)
        self._starts: list[int] = []
        is_biff8, codes, styles = self._stream[4:6] == b"\0\6", {}, []
        for kind, body in self._records(0):
            if kind == _SHEET:
                self._starts.append(int.from_bytes(body[:4], "little"))
            elif kind == _STYLE:
                styles.append(int.from_bytes(body[2:4], "little"))
            elif kind == _FORMAT:
                encoding = "utf-16-le" if is_biff8 and body[4] & 1 else "latin-1"
                code = body[5 if is_biff8 else 3 :].decode(encoding, "replace")
                codes[int.from_bytes(body[:2], "little")] = code
        self._formats = telling_formats(styles, codes)

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """The kind and body of each record of the part that starts `at`, but not of its charts."""
        depth = 0
        while at + 4 <= len(self._stream):
            kind, length = struct.unpack_from("<2H", self._stream, at)
            at += 4 + length
            depth += (kind == _BOF) - (kind == _EOF)
            if depth <= 0:
                return
            if depth == 1:
                yield kind, self._stream[at - length : at]

    def marks(self, sheet: int) -> Iterator[Mark]:
        for kind, body in self._records(self._starts[sheet]):
            if kind not in (_FORMULA, _BOOL_OR_ERROR, _NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS):
                continue
            row, column = struct.unpack_from("<2H", body)
            if kind == _BOOL_OR_ERROR and body[7]:
                yield row, column, ERRORS.get(body[6], "#N/A")
            elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
                yield row, column, ERRORS.get(body[8], "#N/A")
            elif self._formats:
                places = range(4, len(body) - 2, 6) if kind == _SHORT_NUMBERS else [4]
                for step, at in enumerate(places):
                    if code := self._formats.get(int.from_bytes(body[at : at + 2], "little")):
                        yield row, column + step, code
