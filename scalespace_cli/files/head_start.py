"""Decoding a PNG on an idle core while NumPy loads, which takes about as long. This file loads no NumPy.

It only saves time. The reader still checks the whole file, and does again whatever has failed here.
"""

import os
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import BinaryIO

from ..native import pages
from .formats import Reading, png_rows
from .formats.png_layout import SIGNATURE, Header, stored_chunks

Identity = tuple[int, ...]


class HeadStart:
    data: memoryview | None = None
    """The whole file."""
    rows: png_rows.Rows | None = None
    """Of its still picture."""

    def __init__(self, path: str, identity: Identity, max_megapixels: float | None) -> None:
        self._steps = self._work(path, identity, max_megapixels)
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

    def _work(self, path: str, identity: Identity, max_megapixels: float | None) -> Generator[bool, None, None]:
        with open(path, "rb") as stream:
            if _identity(os.fstat(stream.fileno())) != identity or stream.read(len(SIGNATURE)) != SIGNATURE:
                return
            self.data = pages.read_whole(stream)
        header, data, others = None, [], set()
        for name, body, _, _ in stored_chunks(self.data):
            header = header or Header.unpack(body)
            data.append(body) if name == b"IDAT" else others.add(name)
            if b"IHDR" not in others or name in (b"acTL", b"CgBI") or self._wanted:
                return
        if header and png_rows.is_plain(header, others):
            Reading(max_megapixels, file_bytes=len(self.data)).admit(header.width * header.height)
            self.rows, done = png_rows.Rows(header, data, pages.block), 0
            while (done := self.rows.reach(done + 1)) < header.height:
                yield True


_begun: dict[Identity, HeadStart] = {}


def begin(paths: Sequence[str], max_megapixels: float | None, idle_cores: int) -> list[threading.Thread]:
    """Of files with one size only the first is begun, since a copy need not be decoded."""
    threads = []
    with suppress(OSError, ValueError, RuntimeError):  # The last if no thread can be started.
        statuses = {os.path.getsize(path): (path, os.stat(path)) for path in reversed(paths) if os.path.isfile(path)}
        for path, status in statuses.values():
            _begun[_identity(status)] = HeadStart(path, _identity(status), max_megapixels)
        for core in range(min(idle_cores, len(_begun))):
            share = [*_begun.values()][core::idle_cores]
            threads.append(threading.Thread(target=_in_turns, args=(share,), daemon=True))
            threads[-1].start()
    return threads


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
