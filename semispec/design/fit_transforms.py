"""Learning what pieces need from the data: knots, nodes, scales and moments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import accumulate
from math import prod

import numpy as np

from semispec.bases import BASES
from semispec.bases.base import Evaluator
from semispec.bases.power import Newton
from semispec.design.columns import indicators, raw_power
from semispec.design.large_job import note_if_large
from semispec.design.matrices import Design, Net, Stack, mixed, some
from semispec.engine.stream.batch import Array, Batch, cross
from semispec.engine.stream.quantiles import quantiles
from semispec.sample.dataset import Dataset
from semispec.spec.expr import Expr
from semispec.terms.pieces import Block, Dummies, Orthogonal, Piece, Power, Ready, Response, Series, Shifted

_NOISE = 1e-12  # in a Gram matrix of unit columns


class DesignFitter:
    """Remembers every piece, so that candidates and alternatives share both the learning and the evaluation."""

    def __init__(self, data: Dataset, *, can_absorb: bool = True) -> None:
        self._data = data
        self._can_absorb = can_absorb
        self._learned: dict[Piece, Evaluator] = {}
        self._widths: dict[Evaluator, int] = {}
        self._newtons: dict[tuple[Expr, int], Newton] = {}
        self._quantiles: dict[tuple[str, Fraction], float] = {}

    def designs(self, models: Sequence[Sequence[Block]], *, for_sample: bool = False) -> list[Design]:
        """Ask for many at once: they are learned in the same passes."""
        for blocks in () if for_sample else models:
            note_if_large(self._data.rows, blocks, can_absorb=self._can_absorb)
        pieces = dict.fromkeys(_with_sources(p for blocks in models for block in blocks for p in block.pieces))
        new = [piece for piece in pieces if piece not in self._learned]
        self._find_knots([piece for piece in new if isinstance(piece, Series)])
        for piece in new:
            if not isinstance(piece, Orthogonal):
                self._remember(piece, self._fit(piece))
        self._orthogonalize([piece for piece in new if isinstance(piece, Orthogonal)])
        return [Design(self._stack([block.pieces for block in blocks])) for blocks in models]

    def newton(self, variable: Expr, degree: int) -> Newton:
        if (variable, degree) not in self._newtons:
            points, mean = self._data.points(variable), self._data.mean(variable)
            assert points is not None
            is_constant = self._data.numbers(variable).distinct == 1
            self._newtons[variable, degree] = Newton.fit(str(variable), degree, mean, points, is_constant=is_constant)
        return self._newtons[variable, degree]

    def quantiles(self, wanted: Mapping[str, Iterable[Fraction]]) -> Mapping[tuple[str, Fraction], float]:
        """These, and all that were found before."""
        new = {key: {q for q in shares if (key, q) not in self._quantiles} for key, shares in wanted.items()}
        self._quantiles |= quantiles(self._data.rows, new)
        return self._quantiles

    def monomials(self, piece: Power) -> Array:
        """The piece as a polynomial in its variable, from the constant up."""
        if piece.centred:
            return self.newton(piece.variable, piece.power).monomials()
        with np.errstate(over="ignore"):
            return np.append(np.zeros(piece.power), np.float64(self._size(piece.variable)) ** -piece.power)

    def _remember(self, piece: Piece, evaluator: Evaluator) -> None:
        self._learned[piece] = evaluator
        self._widths[evaluator] = len(evaluator(self._data.rows.sample.take(slice(1))))

    def _stack(self, blocks: Iterable[tuple[Piece, ...]]) -> Stack:
        factors = [[self._learned[piece] for piece in pieces] for pieces in blocks]
        widths = (prod(self._widths[factor] for factor in block) for block in factors)
        return Stack(factors, list(accumulate(widths, initial=0)))

    def _size(self, variable: Expr) -> float:
        return self._data.numbers(variable).magnitude or 1.0

    def _fit(self, piece: Power | Dummies | Series | Shifted | Ready | Response) -> Evaluator:
        match piece:
            case Ready(evaluator):
                return evaluator
            case Power(variable, power, True):
                return partial(some, self.newton(variable, power), slice(-1, None))
            case Power(variable, power):
                return partial(raw_power, str(variable), power, self._size(variable))
            case Response(outcome, offset, centred):
                origin = self._data.mean(outcome) - (self._data.mean(offset) if offset else 0.0)
                scale = float(self.newton(outcome, 1).scales[0])
                return Net(str(outcome), str(offset) if offset else None, origin * centred, scale)
            case Dummies(variable):
                levels = np.delete(self._data.levels(variable).values, list(piece.left_out))
                return partial(indicators, str(variable), levels)
            case Series(variable, known_powers=0):
                return self._beyond_powers(piece) or self.newton(variable, piece.powers)
            case Series(known_powers=known):
                # Given the low powers, as many of the last columns are redundant.
                whole = self._learned[replace(piece, known_powers=0)]
                return partial(some, whole, slice(known, None) if isinstance(whole, Newton) else slice(-known))
            case Shifted(source):
                stack = self._stack([source])
                sample = stack(self._data.rows.sample.take(slice(None))).astype(float)
                # Shifting a constant would leave its rounding noise to pass for a regressor.
                varies = np.ptp(sample) > 1e-13 * abs(sample.mean())
                return partial(mixed, stack, np.ones((1, 1)), np.array([-sample.mean() * varies]))

    def _find_knots(self, series: Sequence[Series]) -> None:
        wanted: dict[str, list[Fraction]] = {}
        for piece in series:
            wanted.setdefault(str(piece.variable), []).extend(_shares(piece))
        self.quantiles(wanted)

    def _beyond_powers(self, piece: Series) -> Evaluator | None:
        key, numbers = str(piece.variable), self._data.numbers(piece.variable)
        low, high = float(numbers.lowest[0]), float(numbers.highest[-1])
        knots = sorted(knot for knot in {self._quantiles[key, q] for q in _shares(piece)} if low < knot < high)
        return BASES[piece.basis].fit(key, [low, *knots, high], piece.degree)

    def _orthogonalize(self, pieces: Sequence[Orthogonal]) -> None:
        if not pieces:
            return
        rows = self._data.rows
        stacks = [self._stack([*piece.against, piece.source]) for piece in pieces]
        width = max(stack.bounds[-1] for stack in stacks)
        sums = rows.total("Building series", partial(_moments, stacks), 4 * width)
        for piece, stack, (totals, gram) in zip(pieces, stacks, sums, strict=True):
            weights = _residual_basis(totals / rows.n, gram / rows.n, stack.bounds[-2])
            self._remember(piece, partial(mixed, stack, weights, -weights @ totals / rows.n))


def _with_sources(pieces: Iterable[Piece]) -> Iterator[Piece]:
    for piece in pieces:
        if isinstance(piece, Orthogonal):
            yield from _with_sources(p for block in piece.against for p in block)
        if isinstance(piece, Orthogonal | Shifted):
            yield from _with_sources(piece.source)
        if isinstance(piece, Series):
            yield replace(piece, known_powers=0)
        yield piece


def _shares(series: Series) -> list[Fraction]:
    return BASES[series.basis].shares(series.length, series.degree)


def _moments(stacks: Sequence[Stack], batch: Batch) -> list[tuple[Array, Array]]:
    matrices = (np.asarray(stack(batch), float) for stack in stacks)
    return [(matrix.sum(axis=1), cross(matrix.T, matrix.T)) for matrix in matrices]


def _residual_basis(means: Array, moments: Array, leading: int) -> Array:
    """Weights that make the later columns orthonormal, and orthogonal to the `leading` ones, once centred."""
    scale = np.sqrt(np.diag(moments))
    scale = np.where(scale > 0, scale, 1.0)
    covariance = (moments - np.outer(means, means)) / np.outer(scale, scale)

    def orthonormal(weights: Array) -> Array:
        values, vectors = np.linalg.eigh(weights @ covariance @ weights.T)
        kept = values > _NOISE * np.maximum(1.0, np.sum((vectors.T @ weights) ** 2, axis=1))
        return np.asarray((vectors[:, kept] / np.sqrt(values[kept])).T @ weights)

    identity = np.eye(len(means))
    earlier = orthonormal(identity[:leading])
    later = identity[leading:] - covariance[leading:] @ earlier.T @ earlier
    return np.asarray(orthonormal(later) / scale)
