"""The model of an image, and plain functions on it: axes, pieces, depth, colour, light, no-data values."""
