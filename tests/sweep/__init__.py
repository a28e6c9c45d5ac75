"""Blurs other programs' files, and has independent readers judge the results."""
