"""Q′ diag(w) Q of one batch, for each of several weights w."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from semispec.engine.stream.batch import Array, cross

_FEWEST_COLUMNS = 90  # of all the meats together. With fewer, single precision saves less than it costs
_HEAVY = 256  # times the median row's squared score
_MOST_HEAVY = 0.2
_STRIDE = 13  # a rough median serves


def exact_meats(basis: Array, weights: Sequence[Array]) -> list[Array]:
    """Each of `weights` has a column for each outcome. This may spoil `basis`."""
    return [_meats(basis, own, may_spoil=place == len(weights)) for place, own in enumerate(weights, 1)]


def rough_meats(basis: Array, weights: Sequence[Array], norms: Array) -> list[Array]:
    """The same for one outcome, at twice the speed. `norms` are the rows' squared scores.

    The diagonal and the heavy rows are summed in double precision, and the rest in single. Those terms have either
    sign, so over very many rows a sum of the entries' squares is good to about 1e-9. An inverse would not be.
    """
    is_heavy = norms > _HEAVY * np.median(norms[::_STRIDE])
    if basis.shape[1] * len(weights) < _FEWEST_COLUMNS or is_heavy.mean() > _MOST_HEAVY:
        return exact_meats(basis, weights)
    heavy, single = basis[is_heavy], basis.astype(np.float32)
    squares = np.square(basis, out=basis if basis.flags.writeable else None)
    meats, scaled = [], np.empty_like(single)
    for own, diagonal in zip(weights, cross(np.array(weights)[:, :, 0].T, squares), strict=True):
        roots = np.sqrt(own) * ~is_heavy[:, None]
        scale = roots.max() or 1.0
        np.multiply(single, (roots / scale).astype(np.float32), out=scaled)
        meat = _gram(scaled).astype(float) * scale**2 + _gram(heavy * np.sqrt(own[is_heavy]))
        np.fill_diagonal(meat[0], diagonal)
        meats.append(meat)
    return meats


def _gram(matrix: NDArray[Any]) -> Array:
    return cross(matrix, matrix)[None]


def _meats(basis: Array, weights: Array, *, may_spoil: bool) -> Array:
    count, r = weights.shape[1], basis.shape[1]
    if count == 1 and may_spoil and basis.flags.writeable:  # a copy would push the batch out of the processor's cache
        return _gram(np.multiply(basis, np.sqrt(weights), out=basis))
    if count <= max(1, r // 2):
        return np.concatenate([_gram(basis * np.sqrt(own)[:, None]) for own in weights.T])
    # With many outcomes, forming each product of two columns once is cheaper than scaling Q for each outcome.
    meats = np.empty((count, r, r))
    for column in range(r):
        entries = cross(weights, basis[:, column:] * basis[:, column : column + 1])
        meats[:, column, column:] = meats[:, column:, column] = entries
    return meats
