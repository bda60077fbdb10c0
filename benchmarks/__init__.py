"""Measurements for the docs. Run them from the repository's root, through `make`."""
