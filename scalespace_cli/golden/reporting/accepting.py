"""What the report needs so that a reviewer can accept a change: a shell command, and links to the files."""

import os
import shlex
from pathlib import Path
from urllib.parse import quote

from .verdict import Verdict


def can_accept(verdict: Verdict) -> bool:
    return verdict.outcome in ("fail", "size", "unexpected") and os.path.exists(verdict.actual)


def accept_command(verdict: Verdict) -> str:
    return f"scalespace compare {_shell_word(verdict.actual)} {_shell_word(verdict.update_path)} --update"


def _shell_word(path: str) -> str:
    """Control characters would act as they are pasted, so they are spelled out, as bash and zsh read them."""
    path = os.path.join(os.curdir, path) if path.startswith("-") else path
    if path.isprintable():
        return shlex.quote(path)
    return (
        "$'"
        + "".join(
            chr(byte) if bytes([byte]).isalnum() or byte in b"./_-" else f"\\x{byte:02x}" for byte in os.fsencode(path)
        )
        + "'"
    )


def link(path: str, report: str) -> str | None:
    """The address of a file as seen from the report. It is relative, so that it holds if both are moved together."""
    if not os.path.isfile(path):
        return None
    try:
        relative = os.path.relpath(path, os.path.dirname(os.path.abspath(report)))
    except ValueError:  # It is on another drive.
        return Path(path).absolute().as_uri()
    return quote(os.fsencode(relative.replace(os.sep, "/")))
