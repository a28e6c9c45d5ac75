"""Blurs other programs' files, and has independent readers judge the results.

A judge is a module, named for its reader, with three functions:

- `read(path)` gives all that the reader sees of a file, or None if the file is not its business. It raises if it fails.
- `differences(before, after, sigma)` yields how one such reading differs from the blur of another.
- `places(reading)` names what tells where a picture was taken.
"""
