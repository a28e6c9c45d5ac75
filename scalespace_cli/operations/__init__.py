"""One file for each command: what it does to an image, from top to bottom."""
