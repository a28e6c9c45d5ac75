"""Decoding on an idle core while the command's modules load, which takes about as long. This file loads no NumPy.

It only saves time. The reader still checks the whole file, and does again whatever has failed here.
"""

import os
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO

from ..native import huge_pages
from . import formats
from .formats import Reading

if TYPE_CHECKING:
    from ..support.arrays import Array
    from .formats.png_rows import Rows

Identity = tuple[int, ...]

# In this order, since a JPEG's decoder has to wait for NumPy and a PNG's need not.
_DECODERS = {"png": ".formats.png_rows", "jpeg": ".formats.jpeg_pixels"}


class HeadStart:
    data: memoryview | None = None
    """The whole of a PNG."""
    rows: "Rows | None" = None
    """Of a PNG's still picture."""
    pixels: "Array | None" = None
    """Of a JPEG."""

    def __init__(self, path: str, format: str, identity: Identity) -> None:
        self._steps = self._work(path, format, identity)
        self._lock = threading.Lock()
        self._wanted = False

    def step(self) -> bool:
        """Whether there is more to do."""
        with self._lock, suppress(Exception):
            return not self._wanted and next(self._steps, False)
        return False

    def hand_over(self) -> None:
        self._wanted = True
        with self._lock:
            self._steps.close()

    def _work(self, path: str, format: str, identity: Identity) -> Generator[bool, None, None]:
        with open(path, "rb") as stream:
            status = os.fstat(stream.fileno())
            if _identity(status) != identity:
                return
            reading = Reading(file_bytes=status.st_size)
            if format == "png":
                yield from self._decode_png(stream, reading)
            else:
                self._decode_jpeg(stream, reading)

    def _decode_png(self, stream: BinaryIO, reading: Reading) -> Generator[bool, None, None]:
        from .formats import png_rows
        from .formats.png_layout import SIGNATURE, Header, stored_chunks

        if stream.read(len(SIGNATURE)) != SIGNATURE:
            return
        self.data = huge_pages.read_whole(stream)
        header, coded, others = None, [], set()
        for name, body, _, _ in stored_chunks(self.data):
            header = header or Header.unpack(body)
            coded.append(body) if name == b"IDAT" else others.add(name)
            if b"IHDR" not in others or name in (b"acTL", b"CgBI") or self._wanted:
                return
        if header and png_rows.is_plain(header, others):
            reading.admit(header.width * header.height)
            self.rows, done = png_rows.Rows(header, coded, huge_pages.block), 0
            while (done := self.rows.reach(done + 1)) < header.height:
                yield True

    def _decode_jpeg(self, stream: BinaryIO, reading: Reading) -> None:
        """In one step, since the decoder cannot be paused."""
        from .formats import jpeg_pixels, jpeg_segments

        if stream.read(len(jpeg_segments.START)) != jpeg_segments.START:
            return
        segments, _ = jpeg_segments.split(huge_pages.read_whole(stream))
        frame = jpeg_segments.frame_of(segments)
        reading.admit(frame.width * frame.height)
        self.pixels = jpeg_pixels.decode(segments, frame)


_begun: dict[Identity, HeadStart] = {}


def begin(paths: Sequence[str], idle_cores: int) -> list[threading.Thread]:
    threads = []
    for format, decoder in _DECODERS.items():
        with suppress(Exception):  # Such as that no thread can be started.
            files = _unlike([path for path in paths if formats.by_suffix(path) == formats.FORMATS[format]])
            if files:
                import_module(decoder, __package__)  # Two threads that load NumPy at once could see half of it.
            starts = {identity: HeadStart(path, format, identity) for identity, path in files.items()}
            _begun.update(starts)
            for core in range(min(idle_cores, len(starts))):
                share = [*starts.values()][core::idle_cores]
                threads.append(threading.Thread(target=_in_turns, args=(share,), daemon=True))
                threads[-1].start()
    return threads


def _unlike(paths: Sequence[str]) -> dict[Identity, str]:
    """Of files with one size only the first, since a copy need not be decoded."""
    by_size: dict[int, str] = {}
    for path in filter(os.path.isfile, paths):
        by_size.setdefault(os.path.getsize(path), path)
    return {_identity(os.stat(path)): path for path in by_size.values()}


def _in_turns(starts: list[HeadStart]) -> None:
    """So that each file has as much left to do when every core is free for it."""
    while starts:
        starts[:] = [start for start in starts if start.step()]


def claim(stream: BinaryIO) -> HeadStart | None:
    """The work that has been done on this file, if any. It stops where it is."""
    try:
        begun = _begun.pop(_identity(os.fstat(stream.fileno())), None)
    except OSError:  # It came through a pipe.
        return None
    if begun:
        begun.hand_over()
    return begun


def _identity(status: os.stat_result) -> Identity:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
