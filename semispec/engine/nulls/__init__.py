"""The kinds of null. Each turns designs into fits, and nothing else knows how."""

from collections.abc import Callable

from semispec.engine.nulls.fit import Fit, Problem
from semispec.engine.nulls.least_squares import least_squares

# Each returns one fit for each of the problem's designs.
NULLS: dict[str, Callable[[Problem], list[Fit]]] = {
    "linear": least_squares,
}
