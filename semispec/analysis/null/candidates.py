"""Candidate alternatives, and their directions once the data have measured them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

import numpy as np

from semispec.design.fit_transforms import DesignFitter
from semispec.design.matrices import Design
from semispec.engine.linalg.factor import Factor, factorize_each, sure_rank
from semispec.engine.linalg.projection import Directions
from semispec.engine.nulls.fit import Fit
from semispec.engine.stream.batch import Codes
from semispec.terms.pieces import Block, Ready


@dataclass(frozen=True)
class Candidate:
    """An alternative at one length."""

    a_n: int
    blocks: tuple[Block, ...]

    @property
    def width(self) -> int:
        return sum(block.width for block in self.blocks)

    def first(self, width: float) -> Candidate:
        """The fewest leading blocks that have so many columns."""
        ends = list(accumulate(block.width for block in self.blocks))
        return Candidate(self.a_n, self.blocks[: bisect_left(ends, width) + 1])


@dataclass(frozen=True, eq=False)
class Measured:
    design: Design  # [W Z]
    factor: Factor
    directions: Directions


Known = dict[tuple[Block, ...], Measured]


class FactorCache:
    """Measuring costs passes over the data, so it takes many candidates at once and remembers each."""

    def __init__(self, fit: Fit, fitter: DesignFitter, leading: Sequence[Block], shared: Known | None = None) -> None:
        """`shared` carries what is known from one outcome to the next, where the directions do not depend on it."""
        self.fit = fit
        self._fitter = fitter
        self._leading = leading
        self._shared = {} if shared is None else shared
        self._known = dict(self._shared)
        self._apart: dict[tuple[Block, ...], tuple[Directions, Codes]] = {}

    def on(self, fit: Fit) -> FactorCache:
        """For the same null on reweighted or transformed rows."""
        return self if fit is self.fit else FactorCache(fit, self._fitter, self._leading)

    def measure(self, candidates: Sequence[Candidate]) -> list[Measured]:
        if designs := self._unmeasured(candidates):
            self._remember(designs, self.fit.factorize(list(designs.values())))
        return [self._known[each.blocks] for each in candidates]

    def measure_beside(self, weighted: FactorCache, theirs: Sequence[Candidate], own: Sequence[Candidate]) -> None:
        """In one pass, `own` here and `theirs` for the same null on reweighted rows."""
        if weighted is self or self.fit.effects:
            weighted.measure([*theirs, *own] if weighted is self else theirs)
            self.measure(own)
            return
        wanted = {self: self._unmeasured(own), weighted: weighted._unmeasured(theirs)}
        factors = iter(factorize_each([(each.fit.rows, d) for each in wanted for d in wanted[each].values()]))
        for each, designs in wanted.items():
            each._remember(designs, factors)

    def _unmeasured(self, candidates: Sequence[Candidate]) -> dict[tuple[Block, ...], Design]:
        new = list(dict.fromkeys(each.blocks for each in candidates if each.blocks not in self._known))
        return dict(zip(new, self._fitter.designs([[*self._leading, *blocks] for blocks in new]), strict=True))

    def _remember(self, designs: dict[tuple[Block, ...], Design], factors: Iterable[Factor]) -> None:
        for (blocks, design), factor in zip(designs.items(), factors, strict=False):
            self._known[blocks] = Measured(design, factor, self.fit.directions(factor))
            if not any(isinstance(piece, Ready) for block in blocks for piece in block.pieces):
                self._shared[blocks] = self._known[blocks]

    def directions(self, candidates: Sequence[Candidate]) -> list[Directions]:
        return [each.directions for each in self.measure(candidates)]

    def apart(self, candidates: Sequence[Candidate]) -> list[tuple[Directions, Codes]]:
        """Of blocks that are one column each: their own directions, and the places of those that have one."""
        new = [each for each in candidates if each.blocks not in self._apart]
        factored = [each for each in new if self.fit.instrumented or self.knows(each)]
        for each, measured in zip(factored, self.measure(factored), strict=True):
            owners = [place for place, columns in enumerate(self.columns(each)) if columns]
            directions, kept = self.fit.apart_in(measured.factor, np.array([*chain(*self.columns(each))], int))
            self._apart[each.blocks] = directions, np.array(owners, int)[kept]
        if rest := [each.blocks for each in new if each.blocks not in self._apart]:
            designs = self._fitter.designs(rest)
            found = self.fit.apart(designs, self.fit.rank + max(map(len, rest)))
            for blocks, design, (directions, kept) in zip(rest, designs, found, strict=True):
                self._apart[blocks] = directions, np.flatnonzero(np.diff(design.stack.bounds))[kept]
        return [self._apart[each.blocks] for each in candidates]

    def measure_rank(self, candidate: Candidate) -> int:
        return self.directions([candidate])[0].rank

    def columns(self, candidate: Candidate) -> list[range]:
        """Where each of the candidate's blocks stands in its design."""
        bounds = self.measure([candidate])[0].design.stack.bounds[len(self._leading) :]
        return list(map(range, bounds, bounds[1:]))

    def directions_of(self, candidate: Candidate, groups: Sequence[Sequence[int]]) -> list[Directions]:
        """Of each group of its columns alone."""
        return self.fit.parts(self.measure([candidate])[0].factor, [np.array(group, int) for group in groups])

    def least_rank(self, candidate: Candidate) -> int:
        """A lower bound that takes no pass."""
        if known := self._known.get(candidate.blocks):
            return known.directions.rank
        [design] = self._fitter.designs([[*self._leading, *candidate.blocks]], for_sample=True)
        return sure_rank(self.fit.rows, design) - self.fit.rank - self.fit.instrumented

    def knows(self, candidate: Candidate) -> bool:
        return candidate.blocks in self._known
