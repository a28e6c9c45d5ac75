"""Ours against its peers, alternated in one run, with the error beside the time. See docs/speed.md."""
