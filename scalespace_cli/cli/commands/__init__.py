"""One file for each command: its flags, made into a typed request. A file here is found by its name."""
