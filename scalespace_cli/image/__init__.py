"""The model of an image, and plain functions on it: axes, pieces, blocks, depth, colour, light, missing values."""
