"""Which files and folders plainly hold the user's own pictures, judging by their names."""

import os
import re

from ..files.atomic import OWN_PREFIX

_PROTECTED = re.compile(
    r"\.(git|hg|svn|bzr|jj|dvc|pijul)|_darcs"
    r"|\.trash(es|-\d+)?|\$recycle\.bin|[#@]recycle|#snapshot|@recently-snapshot|system volume information"
    r"|@eadir|\.@__thumb|\.thumbnails|__macosx|\.appledouble",
    re.IGNORECASE,
)
_OF_PROGRAMS = re.compile(
    r"node_modules|site-packages|lost\+found|.*\.(git|app|lrdata|photoslibrary|aplibrary|cocatalog)", re.IGNORECASE
)


def is_protected(name: str) -> bool:
    """Whether it belongs to version control, a trash can, a thumbnail cache, or an unfinished run of this program."""
    return name.startswith((OWN_PREFIX, "._")) or bool(_PROTECTED.fullmatch(name))


def protected_folder(path: str) -> str | None:
    """The name of the protected folder that `path` is or lies in, if any."""
    return next((name for name in path.split(os.sep) if _PROTECTED.fullmatch(name)), None)


def is_doubtful(path: str) -> bool:
    """Whether it is hidden, or is a folder that a program keeps for itself, such as a cache or a photo library."""
    name = os.path.basename(path)
    if name.startswith("."):
        return True
    return os.path.isdir(path) and bool(_OF_PROGRAMS.fullmatch(name) or os.path.exists(f"{path}/CACHEDIR.TAG"))
