"""What a file has besides its contents, and hands on to the file that replaces it."""

import os
import stat
import sys
from contextlib import suppress

_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4


def take_over_attributes(new: str, old: str) -> None:
    """The owner, group, extended attributes, access list and mode of `old`, as far as this user may set them."""
    try:
        status = os.stat(old)
    except OSError:
        return
    for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():  # Anyone may keep a group that they are in.
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
    if sys.platform == "darwin":
        _copy_on_macos(new, old)
    elif hasattr(os, "listxattr"):
        with suppress(OSError):
            os.removexattr(new, "system.posix_acl_access")  # The folder may have lent it one.
        with suppress(OSError):
            for name in os.listxattr(old):
                with suppress(OSError):
                    os.setxattr(new, name, os.getxattr(old, name))
    with suppress(OSError):
        os.chmod(new, stat.S_IMODE(status.st_mode))


def _copy_on_macos(new: str, old: str) -> None:
    """Python has extended attributes only on Linux, so this calls copyfile(3)."""
    import ctypes

    system = ctypes.CDLL(None)
    system.copyfile(os.fsencode(old), os.fsencode(new), None, _COPYFILE_ACL | _COPYFILE_XATTR)
    system.removexattr(os.fsencode(new), b"com.apple.ResourceFork", 0)  # It may hold a preview of the old picture.
