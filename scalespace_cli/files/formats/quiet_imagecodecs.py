"""imagecodecs, whose remarks about valid files the command does not print."""

import imagecodecs

from ...support.library_logs import apply_silence

__all__ = ["imagecodecs"]

apply_silence()
