"""What a fitted null answers: its residuals, Z̃ for any Z, a coefficient's influence, and the residuals of a draw."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from semispec.engine.linalg.absorb import Effects
from semispec.engine.linalg.apart import apart
from semispec.engine.linalg.factor import ZERO, Factor, factorize
from semispec.engine.linalg.projection import Directions, Solution, spanned, unexplained
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.stream.batch import Array, Batch, Codes, Columns, Leftovers, constant
from semispec.engine.stream.rows import Rows


@dataclass(frozen=True)
class Outcome:
    key: str  # among a batch's values
    name: str
    lowest: float
    highest: float
    mean: float
    unit: float  # of a design's last column, in the user's units
    offset: str | None = None  # its key. It is part of the index, and a design's last column is already less it


@dataclass(frozen=True, eq=False)
class Regressors:
    """The null at one length."""

    design: Columns  # W, any excluded instruments, and y
    terms: list[str]  # the one that each column of W belongs to
    is_endogenous: NDArray[np.bool_]
    instruments: int


@dataclass(frozen=True)
class Problem:
    rows: Rows
    outcome: Outcome
    lengths: Sequence[Regressors]


@dataclass(frozen=True, eq=False)
class FirstStage:
    """One endogenous column less what the others explain of it, regressed on all that is exogenous."""

    term: str
    instruments: Directions  # the excluded ones, less W's exogenous columns
    coefficients: Array  # on those directions
    residuals: Residuals
    restrictions: int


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
    def instrumented(self) -> int:
        """How many of W's columns are endogenous."""
        return 0

    @property
    def rss(self) -> float:
        return self.solution.rss

    @property
    def loss(self) -> float:
        """What the choice of the null's length weighs against its number of parameters."""
        return self.rss

    @property
    def least_chance(self) -> float:
        """If the outcome is 0 or 1, the smallest probability that the fit gives to what happened in a row."""
        return 1.0

    @property
    def is_exact(self) -> bool:
        return self.rss <= ZERO**2 * self.solution.tss

    @property
    def residuals(self) -> Residuals:
        solution = self.solution
        return Residuals(self.rows, self.effects, solution.basis, solution.regressors, self.rank, solution.residual)

    @property
    def sqrt_variance(self) -> Columns:
        """What each of `rows` is multiplied by to go back to the outcome's units, as one column."""
        return partial(constant, self.unit)

    @property
    def outcome_residuals(self) -> Columns:
        """√w (y − μ), for a batch of the data set's own rows."""
        return self.rows.of_stored(partial(_product, self.solution.residual, self.sqrt_variance))

    def rms(self, directions: Directions, total: Array, excess: float) -> float:
        """In the outcome's units, of the pattern Q @ total once its sum of squares is `excess`."""
        return self.unit * math.sqrt(excess / self.rows.n)

    def factorize(self, designs: Sequence[Columns]) -> list[Factor]:
        """Each design is [W Z]."""
        return factorize(self.rows, self.effects, list(map(self.transformed, designs)))

    def transformed(self, columns: Columns) -> Columns:
        return columns

    def unexplained(self, factor: Factor, columns: Codes) -> Array:
        """Z̃ for some of a factor's columns, as weights on its unit columns."""
        return unexplained(factor, len(self.solution.coefficients), self.rank, columns)

    def directions(self, factor: Factor) -> Directions:
        """An orthonormal basis of Z̃."""
        columns = np.arange(len(self.solution.coefficients), len(factor.lengths))
        return spanned(factor, self.unexplained(factor, columns))

    def parts(self, factor: Factor, groups: Sequence[Codes]) -> list[Directions]:
        """The same with each group of the factor's columns standing for Z."""
        weights = self.unexplained(factor, np.arange(len(factor.lengths)))
        return [spanned(factor, weights[:, group]) for group in groups]

    def apart(self, matrices: Sequence[Columns], width: int) -> list[tuple[Directions, Codes]]:
        """Each column's own z̃ at unit length, and the places of those that have one. Not for instruments."""
        return apart(self.rows, self.effects, self.solution.basis, list(map(self.transformed, matrices)), width)

    def apart_in(self, factor: Factor, columns: Codes) -> tuple[Directions, Codes]:
        """The same for some of a factor's columns."""
        weights = self.unexplained(factor, columns)
        lengths = np.linalg.norm(factor.root @ weights, axis=0)
        kept = np.flatnonzero(lengths >= ZERO)
        whole, leading = factor.combination(weights[:, kept] / lengths[kept]), len(self.solution.coefficients)
        basis = whole if self.instrumented else Leftovers(whole.columns, whole.weights, leading, columns[kept])
        return Directions(basis, len(kept)), kept

    def first_stages(self) -> Iterator[FirstStage]:
        return iter(())

    def loadings(self, contrasts: Array) -> Array:
        """L such that a row's influence on `contrasts @ coefficients` is L Uᵢ′ eᵢ, with U the residuals' basis."""
        return contrasts @ self.solution.regressors.weights[: contrasts.shape[1]]

    def variances(self, contrasts: Array, meat: Array) -> Array:
        """Of `contrasts @ coefficients`, given the meat of U."""
        loadings = self.loadings(contrasts)
        return np.asarray(np.sum(loadings @ meat * loadings, axis=1))

    def standard_errors(self, contrasts: Array, meat: Array) -> Array:
        loadings, variances = self.loadings(contrasts), self.variances(contrasts, meat)
        if np.any(variances < 0):  # two-way clusters can give that; the usual repair drops the negative part
            values, vectors = np.linalg.eigh(meat)
            variances = np.where(variances < 0, (loadings @ vectors) ** 2 @ np.maximum(values, 0), variances)
        return np.asarray(np.sqrt(variances))


def _product(left: Columns, right: Columns, batch: Batch) -> Array:
    return left(batch) * right(batch)
