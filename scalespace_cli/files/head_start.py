"""Decoding a PNG on an idle core while NumPy loads, which takes about as long. This file loads no NumPy.

It only saves time. The reader still checks the whole file, and does again whatever has failed here.
"""

import os
import threading
from collections.abc import Sequence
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
        self._wanted = False
        self._thread = threading.Thread(target=self._run, args=(path, identity, max_megapixels), daemon=True)
        self._thread.start()

    def hand_over(self) -> None:
        self._wanted = True
        self._thread.join()

    def _run(self, path: str, identity: Identity, max_megapixels: float | None) -> None:
        with suppress(Exception), open(path, "rb") as stream:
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
                while done < header.height and not self._wanted:
                    done = self.rows.reach(done + 1)


_begun: dict[Identity, HeadStart] = {}


def begin(paths: Sequence[str], max_megapixels: float | None) -> None:
    """Of files with one size only the first is begun, since a copy need not be decoded."""
    with suppress(OSError, ValueError, RuntimeError):  # The last if no thread can be started.
        statuses = {os.path.getsize(path): (path, os.stat(path)) for path in reversed(paths) if os.path.isfile(path)}
        for path, status in statuses.values():
            _begun[_identity(status)] = HeadStart(path, _identity(status), max_megapixels)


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
