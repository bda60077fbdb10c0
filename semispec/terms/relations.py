"""Which variables carry the same information: z and log(z), or exper and the column expersq."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from semispec.data.table import Kind
from semispec.engine.stream.batch import Array
from semispec.sample.expressions import number
from semispec.spec.expr import Apply, Column, Expr, columns_in, inner_forms

_FEWEST_VALUES = 4  # through three points, unrelated variables fit a curve too easily


def is_monotone(expr: Expr, points: Array) -> bool:
    """Whether a function of one column rises or falls throughout the column's `points`."""
    [name] = columns_in(expr)
    grid = pl.DataFrame({name: np.unique(points)})
    steps = np.diff(grid.select(number(expr, {name: Kind()})).to_series().to_numpy())
    return bool(np.all(steps > 0) or np.all(steps < 0))


def derived_variables(variables: Sequence[Expr], sample: Callable[[Expr], Array]) -> dict[Expr, tuple[Expr, bool]]:
    """Each variable that is a square, cube or log of another: that other, and whether it is a power."""
    if len(variables) < 2:
        return {}
    values = np.array([sample(variable) for variable in variables], float)
    values /= np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
    centred = values - values.mean(axis=1, keepdims=True)
    spread = np.sum(centred**2, axis=1)
    derived: dict[Expr, tuple[Expr, bool]] = {}
    for index, source in enumerate(values):
        if len(np.unique(source)) < _FEWEST_VALUES:
            continue
        linear = _misfit(centred, centred[index])
        curves = [(values, source**2, True), (values, source**3, True)]
        if source.min() > 0:
            curves.append((centred, np.log(source) - np.log(source).mean(), False))
        for targets, curve, is_power in curves:
            misfit = _misfit(targets, curve)
            # Rounding may leave 1% of the spread, provided that a straight line does far worse.
            for other in np.flatnonzero((misfit < 1e-4 * spread) & (25 * misfit < linear)).tolist():
                if other != index and _root(variables[index], derived) != variables[other]:
                    derived.setdefault(variables[other], (variables[index], is_power))
    return derived


def _misfit(targets: Array, curve: Array) -> Array:
    length = float(curve @ curve) or 1.0
    return np.asarray(np.abs(np.einsum("ij,ij->i", targets, targets) - (targets @ curve) ** 2 / length))


def _root(variable: Expr, derived: Mapping[Expr, tuple[Expr, bool]]) -> Expr:
    while variable in derived:
        variable = derived[variable][0]
    return variable


class Relations:
    def __init__(
        self,
        variables: Sequence[Expr],
        points: Callable[[Expr], Array | None],
        sample: Callable[[Expr], Array],
    ) -> None:
        """`points` gives values that cover a stored variable's range, or None if it is not stored."""
        self._points = points
        self._derived = derived_variables(variables, sample)
        self._forms: dict[Expr, set[Expr]] = {}

    def base(self, variable: Expr) -> Expr:
        """The variable with squares and cubes that came as columns taken apart."""
        while variable in self._derived and self._derived[variable][1]:
            variable = self._derived[variable][0]
        return variable

    def columns(self, variable: Expr) -> set[str]:
        """The columns behind a variable, with a derived column counted as its source."""
        roots = (_root(Column(name), self._derived) for name in columns_in(_root(variable, self._derived)))
        return {name for root in roots for name in columns_in(root)}

    def arguments_used(self, expr: Expr, arguments: Sequence[Expr]) -> set[Expr] | None:
        """Which of `arguments` determine `expr`, or None if they do not."""
        for argument in arguments:
            if expr in self._equivalents(argument):
                return {argument}
        if expr in self._derived:
            return self.arguments_used(self._derived[expr][0], arguments)
        if isinstance(expr, Column):
            return None
        parts = [self.arguments_used(arg, arguments) for arg in expr.args] if isinstance(expr, Apply) else []
        return None if None in parts else set().union(*filter(None, parts))

    def _equivalents(self, variable: Expr) -> set[Expr]:
        if variable not in self._forms:
            forms = self._forms[variable] = set(inner_forms(variable))
            names = columns_in(variable)
            points = self._points(Column(names[0])) if len(names) == 1 else None
            if Column(names[0]) not in forms and points is not None and is_monotone(variable, points):
                forms.add(Column(names[0]))
            for source, _ in [self._derived[form] for form in forms if form in self._derived]:
                values = self._points(source)
                if values is not None and (values.min() >= 0 or values.max() <= 0):
                    forms |= self._equivalents(source)
        return self._forms[variable]
