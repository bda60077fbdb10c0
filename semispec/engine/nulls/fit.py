"""What a fitted null answers: its residuals, Z̃ for any Z, a coefficient's influence, and the residuals of a draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine.linalg.absorb import Effects
from semispec.engine.linalg.factor import Factor, factorize
from semispec.engine.linalg.projection import ZERO, Directions, Solution, beyond
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.stream.batch import Array, Codes, Columns
from semispec.engine.stream.rows import Rows


@dataclass(frozen=True)
class Problem:
    rows: Rows
    designs: Sequence[Columns]  # [W y], at each size on offer
    unit: float  # of that y, in the user's units


@dataclass(frozen=True, eq=False)
class Fit:
    """A least-squares fit. Other kinds of null change what they must."""

    rows: Rows
    effects: Effects | None
    solution: Solution
    unit: float

    @property
    def rank(self) -> int:
        """Of W, once the fixed effects are projected out."""
        return self.solution.basis.width

    @property
    def m_n(self) -> int:
        return self.rank + (self.effects.rank if self.effects else 0)

    @property
    def rss(self) -> float:
        return self.solution.rss

    @property
    def loss(self) -> float:
        """What the choice of the null's size weighs against its number of parameters."""
        return self.rss

    @property
    def is_exact(self) -> bool:
        return self.rss <= ZERO**2 * self.solution.tss

    @property
    def residuals(self) -> Residuals:
        basis = self.solution.basis
        return Residuals(self.rows, self.effects, basis, basis, self.rank, self.solution.residual)

    def factorize(self, designs: Sequence[Columns]) -> list[Factor]:
        """Each design is [W Z]."""
        return factorize(self.rows, self.effects, designs)

    def directions(self, factor: Factor, only: Codes | None = None) -> Directions:
        """An orthonormal basis of Z̃. `only` picks some of the factor's columns to stand for Z."""
        return beyond(factor, len(self.solution.coefficients), self.rank, only)

    def loadings(self, contrasts: Array) -> Array:
        """L such that a row's influence on `contrasts @ coefficients` is L Uᵢ′ eᵢ, with U the residuals' basis."""
        return contrasts @ self.solution.basis.weights[: contrasts.shape[1]]

    def standard_errors(self, contrasts: Array, meat: Array) -> Array:
        """Of `contrasts @ coefficients`, given the meat of U."""
        loadings = self.loadings(contrasts)
        return np.asarray(np.sqrt(np.maximum(np.sum(loadings @ meat * loadings, axis=1), 0)))
