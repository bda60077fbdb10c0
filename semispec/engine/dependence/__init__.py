"""The ways in which rows may depend on one another."""

from collections.abc import Callable, Sequence

from semispec.engine.dependence.base import Dependence
from semispec.engine.dependence.clusters import Clusters
from semispec.engine.dependence.independent import Independent
from semispec.engine.dependence.two_way import TwoWay
from semispec.engine.stream.rows import Rows

# Each is made from the rows and, for each set of clusters, the number that carry information.
DEPENDENCES: dict[str, Callable[[Rows, Sequence[int]], Dependence]] = {
    "rows": Independent.of,
    "clusters": Clusters.of,
    "two clusters": TwoWay.of,
    "time": Clusters.of,  # a series is cut into blocks as it is sorted
}
