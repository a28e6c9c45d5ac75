"""Blobs, edges and ridges, each found at its own scale. Start at `detect.py`."""
