"""The statistics."""

from semispec.engine.statistics.adaptive import Adaptive
from semispec.engine.statistics.base import Statistic
from semispec.engine.statistics.leave_out import LeaveOut
from semispec.engine.statistics.xi import Xi

__all__ = ["CLUSTERS_PER_RESTRICTION", "STATISTICS", "Adaptive", "LeaveOut", "Xi", "suited_to"]

STATISTICS: dict[str, type[Statistic]] = {kind.name: kind for kind in (Xi, LeaveOut, Adaptive)}

CLUSTERS_PER_RESTRICTION = 20  # with fewer, ξ has little power


def suited_to(clusters: int | None, r_n: int) -> type[Statistic]:
    return LeaveOut if clusters and clusters < CLUSTERS_PER_RESTRICTION * r_n else Xi
