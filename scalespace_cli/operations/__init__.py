"""One file for each command: what it does to an image, from top to bottom.

Each builds on a base class in `batch/`: `WindowOperation` for a local filter, and otherwise `PieceOperation`.
"""
