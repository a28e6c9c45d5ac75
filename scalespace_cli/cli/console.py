"""What reaches the terminal. Results go to standard output; progress, warnings and errors to standard error."""

import errno
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from ..support.errors import writing_to
from ..support.phrasing import printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from ..reports.text_table import Table

_PATIENCE = 0.25  # Seconds before a bar appears; shorter work never pays for loading Rich.
_bars: "list[Progress]" = []
_interruption: list[Callable[[], str]] = []


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(text: str, to_stderr: bool = False) -> None:
    """A result. It goes to standard error when an image takes standard output."""
    if _bars and (to_stderr or is_terminal(sys.stdout)):
        _bars[0].console.out(text, highlight=False)
    elif to_stderr:
        with suppress(OSError):  # There is nowhere left to tell of it.
            _write(sys.stderr, text)
    else:
        with writing_to("-"):
            _write(sys.stdout, text)


@contextmanager
def on_interrupt(words: Callable[[], str]) -> Iterator[None]:
    """What to say if the process is interrupted within the block."""
    _interruption.append(words)
    try:
        yield
    finally:
        _interruption.remove(words)


def print_interruption() -> None:
    for words in _interruption:  # Past the buffer, which the interrupted code may be in the middle of.
        os.write(2, f"scalespace: {printable(words())}\n".encode(errors="backslashreplace"))


def error(message: str) -> None:
    say(f"scalespace: {printable(message)}", to_stderr=True)


def warn(message: str) -> None:
    error(f"warning: {message}")


def print_json(document: object) -> None:
    import json

    def finite(value: object) -> object:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    say(json.dumps(finite(document), indent=2))


def print_table(table: "Table") -> None:
    if not is_terminal(sys.stdout):
        say(table.plain() + "\n")
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable

    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, column in enumerate(table.columns):
        drawn.add_column(column, justify="left" if place < table.text_columns else "right", overflow="fold")
    for row in table.rows:
        drawn.add_row(*row)
    terminal = Console(markup=False, emoji=False, highlight=False)
    terminal.print(table.title, style="bold")
    terminal.print(drawn)
    terminal.print(table.note + "\n" * bool(table.note), style="dim", width=min(terminal.width, 80))


@contextmanager
def progress(description: str, quiet: bool) -> Iterator[Callable[[float], None]]:
    """A function that is told the share that is done, and draws a bar if there is a terminal to draw on."""
    start, wanted = time.monotonic(), not quiet and is_terminal(sys.stderr)

    def update(share: float) -> None:
        if wanted and not _bars and share < 1 and time.monotonic() - start > _PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
            bar.add_task(description, total=1)
            _bars.append(bar)
            bar.start()
        for bar in _bars:
            bar.update(bar.task_ids[0], completed=share)

    try:
        yield update
    finally:
        stop_progress()


def stop_progress() -> None:
    while _bars:
        _bars.pop().stop()
