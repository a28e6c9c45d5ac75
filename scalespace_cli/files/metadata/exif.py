"""Editing EXIF in place. No value is ever moved, because a maker note may hold offsets to anywhere in the block."""

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from .directories import (
    ENTRY_BYTES,
    LONG,
    SHORT,
    Entry,
    Value,
    append_directory,
    byte_order,
    number_at,
    read_directory,
    whole_number,
)

ORIENTATION, PHOTO_DIRECTORY, GPS_DIRECTORY, MAKER_NOTE, INTEROPERABILITY = 274, 34665, 34853, 37500, 40965
_RESOLUTIONS, _FOCAL_PLANE_RESOLUTIONS, _RESOLUTION_UNIT = (282, 283), (41486, 41487), 296
_WIDTHS, _HEIGHTS = (256, 40962), (257, 40963)
_SUBJECT, _SUB_IMAGES, _COLOUR_SPACE = (37396, 41492), 330, 40961
_IMAGE_DATA = (513, 514), (273, 279), (324, 325)
"""The offset and length tags of a picture that is stored as a JPEG, in strips, and in tiles."""
_MOST_DIRECTORIES = 64
_RATIONAL = 5
_MAKE, _SONY_HEADER_BYTES, _SONY_METERING = 271, 12, (0x0020, 0x940E)
_JPEG = re.compile(rb"\xd8\xff[\xc0\xc4\xdb\xdd\xe0-\xef\xfe]")  # Some cameras overwrite its first byte.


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

    def _directories(self) -> dict[int, dict[int, Entry]]:
        """The main directory, and those of the photograph and of GPS if they are readable, by their offsets."""
        found = {self._first: self.main()}
        for pointer in filter(None, map(self.main().get, (PHOTO_DIRECTORY, GPS_DIRECTORY))):
            with suppress(ValueError):
                offset = whole_number(self.read, self.order, pointer)
                found[offset] = read_directory(self.read, self.order, offset)
        return found

    def _entries(self) -> dict[int, Entry]:
        return {tag: entry for directory in self._directories().values() for tag, entry in directory.items()}

    def _value(self, entry: Entry) -> bytes:
        return self.read(entry.start, entry.size)

    def pop(self, tag: int) -> bytes | None:
        """Remove a tag of the main directory, and return its value."""
        if (entry := self.main().get(tag)) is None:
            return None
        value = self._value(entry)
        self._remove(entry, self._first)
        return value

    def pop_orientation(self) -> int:
        entry = self.main().get(ORIENTATION)
        if entry is None:
            return 1
        orientation = whole_number(self.read, self.order, entry)
        self._remove(entry, self._first)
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

    def states_adobe_rgb(self) -> bool:
        """By the camera standard DCF, with the interoperability index R03. Such a file need have no profile."""
        with suppress(KeyError, ValueError):
            entries = self._entries()
            below = read_directory(
                self.read, self.order, whole_number(self.read, self.order, entries[INTEROPERABILITY])
            )
            return (
                whole_number(self.read, self.order, entries[_COLOUR_SPACE]) != 1 and self._value(below[1])[:3] == b"R03"
            )
        return False

    def swap_resolutions(self) -> None:
        for across, down in (map(self._entries().get, tags) for tags in (_RESOLUTIONS, _FOCAL_PLANE_RESOLUTIONS)):
            if not across or not down:
                continue
            values = [self.read(entry.position + 2, ENTRY_BYTES - 2) for entry in (down, across)]
            for entry, value in zip((across, down), values, strict=True):
                self._data[entry.position + 2 : entry.position + ENTRY_BYTES] = value

    def change_resolutions(self, change: Callable[[int, int, int], tuple[int, int]]) -> None:
        """`change` takes 0 for across or 1 for down, and the terms of a fraction, and gives the new terms."""
        entries, layout = self._entries(), self.order + "2I"
        found = [
            (axis, entries.get(tag))
            for tags in (_RESOLUTIONS, _FOCAL_PLANE_RESOLUTIONS)
            for axis, tag in enumerate(tags)
        ]
        # All are read before any is written, since two tags may share one value.
        values = [(axis, entry, self._value(entry)) for axis, entry in found if entry and entry.kind == _RATIONAL]
        for axis, entry, value in values:
            if len(value) == struct.calcsize(layout):
                struct.pack_into(layout, self._data, entry.start, *change(axis, *struct.unpack(layout, value)))

    def set_size(self, width: int, height: int) -> None:
        entries = self._entries()
        for tags, length in ((_WIDTHS, width), (_HEIGHTS, height)):
            for entry in filter(None, map(entries.get, tags)):
                short = entry.kind == SHORT and length < 65536
                layout, kind = ("HIH2x", SHORT) if short else ("HII", LONG)
                struct.pack_into(self.order + layout, self._data, entry.position + 2, kind, 1, length)

    def move_subject(self, move: Callable[[Sequence[int]], Sequence[int]]) -> None:
        for entry in filter(None, map(self._entries().get, _SUBJECT)):
            if entry.kind == SHORT and 2 <= entry.items <= 4 and len(self._value(entry)) == entry.size:
                layout = f"{self.order}{entry.items}H"
                struct.pack_into(layout, self._data, entry.start, *move(struct.unpack(layout, self._value(entry))))

    def rebuilt(self, keep: Callable[[int, bytes], bool]) -> bytes | None:
        """A new block with only those tags of the main and the photo directory. No other byte of this one is in it."""
        block = bytearray(self._data[:8])

        def copy(entries: dict[int, Entry]) -> dict[int, Value]:
            values = {tag: Value(entry.kind, entry.items, self._value(entry)) for tag, entry in entries.items()}
            whole = (tag for tag, entry in entries.items() if len(values[tag].data) == entry.size)
            return {
                tag: values[tag]
                for tag in whole
                if tag not in (PHOTO_DIRECTORY, INTEROPERABILITY) and keep(tag, values[tag].data)
            }

        main = copy(self.main())
        with suppress(KeyError, ValueError):
            photo = copy(self._directories()[whole_number(self.read, self.order, self.main()[PHOTO_DIRECTORY])])
            pointer = struct.pack(self.order + "I", append_directory(block, self.order, photo))
            main[PHOTO_DIRECTORY] = Value(LONG, 1, pointer)
        struct.pack_into(self.order + "I", block, 4, append_directory(block, self.order, main))
        return bytes(block) if main else None

    def remove_values(self, unwanted: Callable[[bytes], bool]) -> None:
        for offset, entries in self._directories().items():
            for entry in reversed(entries.values()):  # Removing an entry moves the later ones.
                if unwanted(self._value(entry)):
                    self._remove(entry, offset)

    def remove_image_data(self) -> None:
        """Erase the pixels of every directory, such as the thumbnail's, and any JPEG, such as one in a maker note."""
        parts = [part for entries in self._image_directories() for part in self._image_parts(entries)]
        used = max((entry.start + entry.size for entry in self._entries().values()), default=0)
        self._wipe(self._link(self._first), 4)
        for tag in (_SUB_IMAGES, *(tag for tags in _IMAGE_DATA for tag in tags)):
            self.pop(tag)
        for start, size in sorted(parts, reverse=True):
            if start + size + 16 >= len(self._data) and start >= used + 4:
                del self._data[start:]
            self._wipe(start, size)
        position = 0
        while found := _JPEG.search(self._data, position):
            position = found.end()
            if end := self._end_of_jpeg(found.start() + 1):
                self._wipe(found.start() - 1, end - found.start() + 1)

    def remove_metering_image(self) -> bool:
        """Sony's maker note has a small uncompressed picture, which no signature betrays. Returns whether it had."""
        make, note = map(self._entries().get, (_MAKE, MAKER_NOTE))
        if not (make and note and self._value(make).startswith(b"SONY")):
            return False
        with suppress(ValueError):
            offset = note.start + _SONY_HEADER_BYTES * self._value(note).startswith(b"SONY")
            found = [
                entry
                for tag, entry in read_directory(self.read, self.order, offset).items()
                if tag in _SONY_METERING and entry.size > 2048
            ]
            for entry in reversed(found):
                self._remove(entry, offset)
            return bool(found)
        return False

    def _image_directories(self) -> Iterator[dict[int, Entry]]:
        waiting = [self._first]
        for offset in waiting:
            with suppress(ValueError):
                entries = read_directory(self.read, self.order, offset)
                yield entries
                below = entries.get(_SUB_IMAGES)
                waiting += self._numbers(below)[:_MOST_DIRECTORIES] if below else ()
                waiting.append(number_at(self.read, self.order, self._link(offset)))
            del waiting[_MOST_DIRECTORIES:]

    def _image_parts(self, entries: dict[int, Entry]) -> Iterator[tuple[int, int]]:
        """The start and the size of each. An editor may have copied the tags of a TIFF, and not its pixels."""
        taken = [(offset, self._link(offset) + 4) for offset in self._directories()]
        taken += [
            (entry.start, entry.start + entry.size) for tag, entry in self._entries().items() if tag != MAKER_NOTE
        ]
        for starts, sizes in (map(entries.get, tags) for tags in _IMAGE_DATA):
            for start, size in (
                zip(self._numbers(starts), self._numbers(sizes), strict=False) if starts and sizes else ()
            ):
                if start < len(self._data) and not any(start < end and begin < start + size for begin, end in taken):
                    yield start, size

    def _numbers(self, entry: Entry) -> list[int]:
        code = "H" if entry.kind == SHORT else "I"
        count = min(entry.items, len(self._value(entry)) // struct.calcsize(code))
        return list(struct.unpack_from(f"{self.order}{count}{code}", self._value(entry)))

    def _end_of_jpeg(self, position: int) -> int | None:
        """Given the position of its first segment. None if the segments lead to no scan, so that it is no JPEG."""
        while (head := self.read(position, 4))[:1] == b"\xff" and head[1:2] != b"\xda":
            position += 1 if head[1:2] == b"\xff" else 2 + int.from_bytes(head[2:])
        if head[:2] != b"\xff\xda":
            return None
        end = self._data.find(b"\xff\xd9", position)
        return end + 2 if end > 0 else len(self._data)

    def _link(self, directory: int) -> int:
        """The position of the offset of the directory that follows."""
        return directory + 2 + number_at(self.read, self.order, directory, "H") * ENTRY_BYTES

    def _remove(self, entry: Entry, directory: int) -> None:
        """Erase an entry's value, and move up the later entries and the link to the next directory."""
        count, end = number_at(self.read, self.order, directory, "H"), self._link(directory) + 4
        if entry.size > 4 and not (entry.start < end and directory < entry.start + entry.size):
            self._wipe(entry.start, entry.size)
        rest = self.read(entry.position + ENTRY_BYTES, end - entry.position - ENTRY_BYTES)
        self._data[entry.position : end] = rest.ljust(end - entry.position, b"\0")
        struct.pack_into(self.order + "H", self._data, directory, max(count - 1, 0))

    def _wipe(self, start: int, size: int) -> None:
        if start >= 8:
            self._data[start : start + size] = bytes(len(self.read(start, size)))
