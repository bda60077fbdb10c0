"""Many columns, each less its own fit on W. Their products with one another are never formed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from semispec.engine.linalg.absorb import Effects
from semispec.engine.linalg.factor import ZERO
from semispec.engine.linalg.projection import Directions
from semispec.engine.stream.batch import Array, Batch, Codes, Columns, cross
from semispec.engine.stream.rows import Rows

_CANCELLED = 1e-5  # with less of its squared length left, a column's has lost digits to the subtraction


@dataclass(frozen=True, eq=False)
class _Remainders:
    columns: Columns
    which: Codes | slice
    basis: Columns
    loadings: Array  # (columns, rank)
    scales: Array

    def __call__(self, batch: Batch) -> Array:
        left = np.dot(-self.loadings, batch.kept(self.basis).T)
        left += self.columns(batch).T[self.which]
        left *= self.scales[:, None]
        return np.asarray(left.T)


def apart(
    rows: Rows, effects: Effects | None, basis: Columns, matrices: Sequence[Columns], width: int
) -> list[tuple[Directions, Codes]]:
    """For each matrix, its columns' remainders at unit length, and the places of those that have one."""
    removed = effects.remove(rows, matrices, width) if effects else []
    matrices = [matrix for matrix, _ in removed] or matrices
    sums = rows.total("Fitting", partial(_loadings, basis, matrices), width)
    found: list[tuple[Directions, Codes]] = []
    for index, (matrix, (loadings, squares)) in enumerate(zip(matrices, sums, strict=True)):
        left = squares - np.sum(loadings**2, axis=1)
        if len(unsure := np.flatnonzero(left < _CANCELLED * squares)):
            exact = _Remainders(matrix, unsure, basis, loadings[unsure], np.ones(len(unsure)))
            left[unsure] = rows.total("Fitting", partial(_squares, exact), width)
        kept = np.flatnonzero(left > ZERO**2 * (removed[index][1] ** 2 if removed else squares))
        which = slice(None) if len(kept) == len(left) else kept
        found.append(
            (Directions(_Remainders(matrix, which, basis, loadings[kept], left[kept] ** -0.5), len(kept)), kept)
        )
    return found


def _loadings(basis: Columns, matrices: Sequence[Columns], batch: Batch) -> list[tuple[Array, Array]]:
    own = basis(batch)
    return [
        (cross(matrix, own), np.einsum("ij,ij->j", matrix, matrix)) for matrix in (each(batch) for each in matrices)
    ]


def _squares(columns: Columns, batch: Batch) -> Array:
    return np.asarray(np.sum(columns(batch) ** 2, axis=0))
