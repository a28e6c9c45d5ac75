"""Working on arrays of any size, one rectangular window at a time. It knows nothing of images, filters or formats.

A `Source` reads windows, a filter states the `Halo` that it needs around a window, and a `Sink` takes windows.
The scheduler picks the windows, and runs a bounded number of them at once, on threads or on a cluster.
"""
