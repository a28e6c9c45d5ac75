"""Deciding whether an image matches its golden image. It takes arrays and returns metrics, with no I/O."""
