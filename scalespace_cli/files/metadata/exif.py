"""Editing EXIF in place. No value is ever moved, because a maker note may hold offsets to anywhere in the block."""

import re
import struct
from contextlib import suppress

from .directories import ENTRY_BYTES, LONG, SHORT, Entry, byte_order, number_at, read_directory, whole_number

ORIENTATION, PHOTO_DIRECTORY, GPS_DIRECTORY = 274, 34665, 34853
_RESOLUTIONS, _RESOLUTION_UNIT = (282, 283), 296
_WIDTHS, _HEIGHTS = (256, 40962), (257, 40963)
_THUMBNAIL_PARTS = (513, 514), (273, 279)
"""The offset and length tags of a thumbnail that is stored as a JPEG, and of one that is stored in strips."""
_JPEG = re.compile(rb"\xff\xd8\xff[\xc0\xc4\xdb\xdd\xe0-\xef\xfe]")


class Exif:
    """An EXIF block. Raises ValueError if it is malformed."""

    def __init__(self, block: bytes) -> None:
        self._data, self.order = bytearray(block), byte_order(block)
        self._first = number_at(self.read, self.order, 4)
        self.main()

    def __bytes__(self) -> bytes:
        return bytes(self._data)

    def read(self, position: int, size: int) -> bytes:
        return bytes(self._data[position : position + size])

    def main(self) -> dict[int, Entry]:
        return read_directory(self.read, self.order, self._first)

    def _subdirectory(self, tag: int) -> dict[int, Entry]:
        """The sub-directory that a tag of the main one points to; empty if it is absent or unreadable."""
        with suppress(KeyError, ValueError):
            return read_directory(self.read, self.order, whole_number(self.read, self.order, self.main()[tag]))
        return {}

    def pop_orientation(self) -> int:
        entry = self.main().get(ORIENTATION)
        if entry is None:
            return 1
        orientation = whole_number(self.read, self.order, entry)
        self._remove(entry)
        return orientation

    def resolution(self) -> tuple[float, float] | None:
        """In pixels per inch."""
        main = self.main()
        unit = whole_number(self.read, self.order, main[_RESOLUTION_UNIT]) if _RESOLUTION_UNIT in main else 2
        fractions = [self.read(main[tag].start, 8) for tag in _RESOLUTIONS if tag in main]
        if unit not in (2, 3) or list(map(len, fractions)) != [8, 8]:
            return None
        across, down = (
            above / (below or 1) for above, below in struct.iter_unpack(self.order + "2I", b"".join(fractions))
        )
        return (across, down) if unit == 2 else (across * 2.54, down * 2.54)

    def swap_resolutions(self) -> None:
        across, down = map(self.main().get, _RESOLUTIONS)
        if across and down:
            values = [self.read(entry.position + 2, ENTRY_BYTES - 2) for entry in (down, across)]
            for entry, value in zip((across, down), values, strict=True):
                self._data[entry.position + 2 : entry.position + ENTRY_BYTES] = value

    def set_size(self, width: int, height: int) -> None:
        entries = self.main() | self._subdirectory(PHOTO_DIRECTORY)
        for tags, length in ((_WIDTHS, width), (_HEIGHTS, height)):
            for entry in filter(None, map(entries.get, tags)):
                short = entry.kind == SHORT and length < 65536
                layout, kind = ("HIH2x", SHORT) if short else ("HII", LONG)
                struct.pack_into(self.order + layout, self._data, entry.position + 2, kind, 1, length)

    def remove_gps(self) -> None:
        if pointer := self.main().get(GPS_DIRECTORY):
            entries = self._subdirectory(GPS_DIRECTORY).values()
            self._remove(pointer)
            self._wipe_entries(list(entries))

    def remove_previews(self) -> None:
        """Erase the thumbnail and any JPEG in a maker note, since they show the unfiltered image."""
        link = self._first + 2 + number_at(self.read, self.order, self._first, "H") * ENTRY_BYTES
        with suppress(ValueError):
            self._wipe_thumbnail(number_at(self.read, self.order, link))
        self._wipe(link, 4)
        position = 0
        while found := _JPEG.search(self._data, position):
            end = self._data.find(b"\xff\xd9", position := found.end())
            # A scan marker confirms that it is a JPEG.
            if b"\xff\xda" in self._data[position : end if end > 0 else None]:
                self._wipe(found.start(), end + 2 - found.start() if end > 0 else len(self._data))

    def _wipe_thumbnail(self, offset: int) -> None:
        entries = read_directory(self.read, self.order, offset) if offset != self._first else {}
        parts = [
            (whole_number(self.read, self.order, starts, index), whole_number(self.read, self.order, sizes, index))
            for starts, sizes in (map(entries.get, tags) for tags in _THUMBNAIL_PARTS)
            if starts and sizes
            for index in range(min(starts.items, sizes.items, len(self._data)))
        ]
        used = [entry.start + entry.size for entry in (self.main() | self._subdirectory(PHOTO_DIRECTORY)).values()]
        for start, size in sorted(parts, reverse=True):
            if start + size + 16 >= len(self._data) and start >= max(used, default=0) + 4:
                del self._data[start:]
            self._wipe(start, size)

    def _remove(self, entry: Entry) -> None:
        """Remove an entry from the main directory, moving up the later entries and the link to the next directory."""
        count = number_at(self.read, self.order, self._first, "H")
        end = self._first + 2 + count * ENTRY_BYTES + 4
        rest = self.read(entry.position + ENTRY_BYTES, end - entry.position - ENTRY_BYTES)
        self._data[entry.position : end] = rest.ljust(end - entry.position, b"\0")
        struct.pack_into(self.order + "H", self._data, self._first, count - 1)

    def _wipe_entries(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._wipe(entry.start, entry.size)
            self._wipe(entry.position, ENTRY_BYTES)

    def _wipe(self, start: int, size: int) -> None:
        if start >= 8:
            self._data[start : start + size] = bytes(len(self.read(start, size)))
