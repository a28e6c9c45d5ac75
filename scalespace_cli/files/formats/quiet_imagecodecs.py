"""imagecodecs, told to keep its remarks about valid files to itself."""

import logging

import imagecodecs

__all__ = ["imagecodecs"]

logging.getLogger("imagecodecs").setLevel(logging.CRITICAL)
