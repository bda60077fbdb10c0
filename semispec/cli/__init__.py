"""Flags in, exit code out. Commands import the numerical libraries only when they run."""
