"""A null with endogenous regressors, by two-stage least squares.

A design's columns are W, the excluded instruments, and then y or Z. X is the instruments with W's exogenous
columns, and Ŵ is W fitted on X. A vector is held as its weights on the design's unit columns.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from semispec.engine.linalg.absorb import effects_of
from semispec.engine.linalg.factor import ZERO, Factor, factorize
from semispec.engine.linalg.projection import Directions, Solution, is_doubtful, orthonormal, solve
from semispec.engine.linalg.svd import svd
from semispec.engine.nulls.fit import FirstStage, Fit, Problem, Regressors
from semispec.engine.stream.batch import Array, Codes
from semispec.errors import ModelError
from semispec.text import listing


@dataclass(frozen=True, eq=False)
class _Stages:
    factor: Factor
    exogenous: Array  # an orthonormal basis of X
    basis: Array  # U = Ŵ T, orthonormal
    regressors: Array  # B = W T
    values: Array  # the singular values of Ŵ
    unidentified: Array

    @staticmethod
    def of(factor: Factor, regressors: Regressors) -> _Stages:
        root, identity, width = factor.root, np.eye(len(factor.lengths)), len(regressors.terms)
        is_x = np.append(~regressors.is_endogenous, np.ones(regressors.instruments, bool))
        exogenous, _ = orthonormal(factor, identity[:, np.flatnonzero(is_x)])
        fitted = exogenous @ ((root @ exogenous).T @ root[:, :width])
        _, values, right = svd(root @ fitted)
        to_basis = right[values >= ZERO].T / values[values >= ZERO]
        return _Stages(
            factor, exogenous, fitted @ to_basis, identity[:, :width] @ to_basis, values, right[values < ZERO].T
        )

    def inner(self, left: Array, right: Array) -> Array:
        return np.asarray((self.factor.root @ left).T @ (self.factor.root @ right))

    def less(self, vectors: Array, basis: Array) -> Array:
        return vectors - basis @ self.inner(basis, vectors)

    def corrected(self, further: Array) -> Array:
        """Z̃ = Z − Ŵ(Ŵ′Ŵ)⁻¹W′Z."""
        return further - self.basis @ self.inner(self.regressors, further)


@dataclass(frozen=True, eq=False)
class InstrumentedFit(Fit):
    regressors: Regressors
    control_rss: float  # of y on W and the instruments

    @property
    def instrumented(self) -> int:
        return int(self.regressors.is_endogenous.sum())

    @property
    def loss(self) -> float:
        """The two-stage residuals' own sum of squares moves with the coefficients' noise, not with the fit."""
        return self.control_rss

    def unexplained(self, factor: Factor, columns: Codes) -> Array:
        stages = _Stages.of(factor, self.regressors)
        return stages.corrected(stages.less(np.eye(len(factor.lengths))[:, columns], stages.exogenous))

    def directions(self, factor: Factor) -> Directions:
        """A whole alternative also tests the instruments against one another."""
        stages, first = _Stages.of(factor, self.regressors), len(self.regressors.terms) + self.regressors.instruments
        further, values = orthonormal(factor, stages.less(np.eye(len(factor.lengths))[:, first:], stages.exogenous))
        spare, _ = orthonormal(factor, stages.less(stages.exogenous, stages.basis))
        basis = factor.combination(orthonormal(factor, stages.corrected(np.hstack([spare, further])))[0])
        return Directions(basis, basis.width, is_doubtful(values))

    def first_stages(self) -> Iterator[FirstStage]:
        """With several endogenous columns, each is conditional on the others, as Sanderson and Windmeijer's is."""
        factor, terms, is_endogenous = self.solution.factor, self.regressors.terms, self.regressors.is_endogenous
        stages, identity = _Stages.of(factor, self.regressors), np.eye(len(factor.lengths))
        included, _ = orthonormal(factor, identity[:, np.flatnonzero(~is_endogenous)])
        excluded, _ = orthonormal(factor, stages.less(stages.exogenous, included))
        instruments = Directions(factor.combination(excluded), excluded.shape[1])
        known = self.solution.identifies(np.eye(len(is_endogenous)))
        for column in np.flatnonzero(is_endogenous & known):
            own = stages.regressors @ stages.regressors[[column]].T
            errors = factor.combination(stages.less(own, stages.exogenous))
            residuals = replace(self.residuals, columns=errors, rank=stages.exogenous.shape[1])
            restrictions = stages.exogenous.shape[1] - self.rank + 1
            name = terms[column]
            name += f" (column {terms[: column + 1].count(name)})" if terms.count(name) > 1 else ""
            yield FirstStage(name, instruments, stages.inner(excluded, own)[:, 0], residuals, restrictions)


def two_stage_least_squares(problem: Problem) -> list[Fit]:
    rows, effects = problem.rows, effects_of(problem.rows)
    factors = factorize(rows, effects, [each.design for each in problem.lengths])
    return [
        InstrumentedFit(rows, effects, _solve(factor, own), problem.outcome.unit, own, solve(factor).rss)
        for factor, own in zip(factors, problem.lengths, strict=True)
    ]


def _solve(factor: Factor, regressors: Regressors) -> Solution:
    stages, width = _Stages.of(factor, regressors), len(regressors.terms)
    identity = np.eye(len(factor.lengths))
    if lacking := orthonormal(factor, identity[:, :width])[0].shape[1] - stages.basis.shape[1]:
        names = listing(dict.fromkeys(np.array(regressors.terms)[regressors.is_endogenous]))
        raise ModelError(
            f"Too few instruments for {names}: beyond the null's own terms and effects, "
            f"{lacking} more would be needed.",
            "give at least one instrument for each endogenous term. A power or product of an instrument can serve "
            "for the same power or product of its variable.",
        )
    outcome = identity[:, -1:] * factor.lengths[-1]
    fitted = stages.regressors @ stages.inner(stages.basis, outcome)
    return Solution(
        factor=factor,
        basis=factor.combination(stages.basis),
        regressors=factor.combination(stages.regressors),
        residual=factor.combination(outcome - fitted),
        coefficients=fitted[:width, 0] / factor.lengths[:width],
        unidentified=stages.unidentified,
        rss=float(np.sum((factor.root @ (outcome - fitted)) ** 2)),
        is_doubtful=is_doubtful(stages.values),
    )
