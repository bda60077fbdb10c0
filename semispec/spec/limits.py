"""Sizes past which input is refused before anything large is allocated."""

SPEC_BYTES = 1_000_000
NESTING = 50
COLUMNS = 5_000
LEVELS = 1_000
DRAWS = 1_000_000
SPLINE_DEGREE = 10
