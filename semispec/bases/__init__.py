"""Well-conditioned series in one variable. Each evaluator gives an array of shape (columns, rows)."""

from semispec.bases import power, spline
from semispec.bases.base import Basis

BASES: dict[str, Basis] = {
    "power": power.BASIS,
    "spline": spline.BASIS,
}
