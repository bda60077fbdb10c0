"""Each cluster's products of a few columns, such as the residuals, with many."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import chain

import numpy as np

from semispec.engine.linalg.within import AbsorbedWithin
from semispec.engine.stream.batch import Array, Batch, Columns
from semispec.engine.stream.singletons import Partition
from semispec.engine.stream.sums import GroupSums


def cluster_products(clusters: Partition, left: Array, rights: Sequence[Columns], batch: Batch) -> list[GroupSums]:
    """For each of `rights`, every cluster's left′right."""
    distinct = list(dict.fromkeys(rights))
    found = _with_nested_levels(clusters, left, [each for each in distinct if isinstance(each, AbsorbedWithin)], batch)
    rest = [each for each in distinct if each not in found]
    sums = batch.once(clusters).cross_products(clusters.size, left, (each(batch) for each in rest))
    found |= zip(rest, sums, strict=True)
    # Sums are merged in place, so a repeat needs its own.
    return [deepcopy(found[each]) if each in rights[:place] else found[each] for place, each in enumerate(rights)]


def _with_nested_levels(
    clusters: Partition, left: Array, rights: Sequence[AbsorbedWithin], batch: Batch
) -> dict[Columns, GroupSums]:
    """The means of levels that lie within the clusters may be taken from either side, and `left` is the narrower."""
    rights = [each for each in rights if each.within is rights[0].within and each.within.has_few_others]
    if sum(len(each.others) for each in rights) <= left.shape[1]:
        return {}
    levels, groups = batch.kept(rights[0].within), batch.once(clusters)
    if not levels.lie_within(groups.codes):
        return {}
    matrices = chain([levels.dummies.T], (each.columns(batch) for each in rights))
    of_dummies, *sums = groups.cross_products(clusters.size, levels.removed(left.T).T, matrices)
    for each, own in zip(rights, sums, strict=True):
        own.present()[:] -= np.tensordot(of_dummies.present(), each.others.T, 1)
    return dict(zip(rights, sums, strict=True))
