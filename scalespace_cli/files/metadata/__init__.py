"""One file for each kind of metadata that photographs carry. Each edits as little as it can of what it is given."""
