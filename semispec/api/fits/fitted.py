"""A fitted model, in words that belong to no library."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from semispec.engine.stream.batch import Array
from semispec.errors import SpecError


@dataclass(frozen=True)
class FitFactor:
    code: str  # Python, or a column's name
    is_categorical: bool = False


@dataclass(frozen=True, eq=False)
class FitTerm:
    factors: tuple[FitFactor, ...]  # none for the constant
    names: Sequence[str]
    columns: Array  # as the library computed them

    def __str__(self) -> str:
        return ":".join(factor.code for factor in self.factors)


@dataclass(frozen=True, eq=False)
class Values:
    """A column that the fit may hold only as an array, and the name to give it."""

    name: str
    values: Any


@dataclass(frozen=True, eq=False)
class Fitted:
    frame: Any  # a pandas table of the fit's rows, in its order
    family: str
    outcome: FitTerm
    terms: list[FitTerm]
    means: Array  # the fitted values
    weights: Values | None = None
    offset: Array | None = None
    effects: list[Values] = field(default_factory=list)
    endogenous: list[FitTerm] = field(default_factory=list)  # some of `terms`
    instruments: list[FitTerm] = field(default_factory=list)
    clusters: list[Values] = field(default_factory=list)
    time: Values | None = None
    other_errors: str | None = None  # a kind of standard errors that no spec can state
    doubtful: Sequence[FitTerm] = ()  # terms that were computed again, and seem to have come out otherwise
    left_out: Sequence[str] = ()  # columns that the library took for collinear


def single(name: str, values: Array) -> FitTerm:
    return FitTerm((FitFactor(name),), [name], values.reshape(-1, 1))


def frequency_weights() -> SpecError:
    return SpecError(
        "The fit has frequency weights, and the test takes each row as one observation.",
        "repeat each row that often, as in data.loc[data.index.repeat(counts)], and fit again without them.",
    )
