"""Sidecars: the files that GDAL and other mapping programs keep beside an image, and read as a part of it."""
