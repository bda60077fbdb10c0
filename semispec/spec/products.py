"""Terms taken apart into powers of variables, categories and an unknown function."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, product

from semispec.errors import ModelError
from semispec.spec import limits
from semispec.spec.expr import Apply, Column, Expr, Number, Text, columns_in, spline_columns, whole_spline
from semispec.spec.terms import Category, Factor, Plain, Poly, Smooth, Term

_HIGHEST_POWER = 100


class TooWideError(ModelError):
    def __init__(self, cause: str = "", fix: str = "") -> None:
        super().__init__(
            cause or f"The design has more than {limits.COLUMNS:,} columns.",
            fix or "lower a_n, write order=2 or interactions=reduced inside s(), or move dummies to `absorb`.",
        )


@dataclass(frozen=True)
class Monomial:
    """What multiplies: powers of numeric variables, and the dummies of categorical ones."""

    powers: frozenset[tuple[Expr, int]] = frozenset()
    categories: frozenset[Expr] = frozenset()
    omitted: frozenset[tuple[Expr, Number | Text]] = frozenset()  # a category, and a level that has no column

    def __bool__(self) -> bool:
        return bool(self.powers or self.categories)

    def ordered_powers(self) -> list[tuple[Expr, int]]:
        return sorted(self.powers, key=lambda pair: str(pair[0]))

    def ordered_categories(self) -> list[Expr]:
        return sorted(self.categories, key=str)

    def variables(self) -> list[Expr]:
        return [*(variable for variable, _ in self.ordered_powers()), *self.ordered_categories()]

    def with_power(self, variable: Expr, power: int) -> Monomial:
        powers = {**dict(self.powers), variable: power}
        return Monomial(frozenset(pair for pair in powers.items() if pair[1]), self.categories, self.omitted)

    def without(self, category: Expr) -> Monomial:
        omitted = frozenset(pair for pair in self.omitted if pair[0] != category)
        return Monomial(self.powers, self.categories - {category}, omitted)


@dataclass(frozen=True)
class Product:
    monomial: Monomial
    smooth: Smooth | None
    term: Term = field(compare=False)  # as the user would name it
    scale: float = field(compare=False)  # I(x^2 / 100) is the monomial x² times 0.01
    bases: tuple[Expr, ...] = field(compare=False)  # the numeric variables, in the order written

    def stored(self) -> list[Expr]:
        """What its columns are computed from: the bases, any columns of fixed splines, and the categories."""
        return list(dict.fromkeys([*self.bases, *self.monomial.variables()]))


def products_of(terms: Iterable[Term], is_categorical: Callable[[str], bool]) -> list[Product]:
    """One product for each term, or for each column of a poly() or a fixed spline. Repeats count once."""
    products = (
        _product(factors, is_categorical) for term in terms for factors in _single_columns(term, is_categorical)
    )
    found = list(islice(products, limits.COLUMNS + 1))
    if len(found) > limits.COLUMNS:
        raise TooWideError
    return [each for each in dict.fromkeys(found) if each.monomial or each.smooth]


def linear(variable: Expr, is_categorical: Callable[[str], bool]) -> Plain:
    return Plain(variable, as_number=isinstance(variable, Column) and is_categorical(variable.name))


def _single_columns(term: Term, is_categorical: Callable[[str], bool]) -> Iterator[tuple[Factor, ...]]:
    def choices(factor: Factor) -> list[tuple[Factor, ...]]:
        if isinstance(factor, Plain) and whole_spline(factor.expr):
            return [(Plain(column),) for column in spline_columns(factor.expr)]
        if not isinstance(factor, Poly):
            return [(factor,)]
        higher = [Apply("^", (factor.expr, Number(float(k)))) for k in range(2, factor.degree + 1)]
        # The constant belongs to the polynomial; without it a product would depend on the origin.
        return [(), *((linear(expr, is_categorical),) for expr in [factor.expr, *higher])]

    return (sum(picked, ()) for picked in product(*map(choices, term.factors)))


def _product(factors: tuple[Factor, ...], is_categorical: Callable[[str], bool]) -> Product:
    powers: Counter[Expr] = Counter()
    scale = 1.0
    named = []
    for factor in factors:
        if isinstance(factor, Plain) and factor.column and is_categorical(factor.column):
            factor = Category(factor.expr)
        elif isinstance(factor, Plain):
            scale *= _take_apart(factor.expr, 1, powers)
        named.append(factor)
    term = Term(tuple(named))
    categories = frozenset(factor.expr for factor in named if isinstance(factor, Category))
    monomial = Monomial(frozenset(powers.items()), categories, frozenset(_omitted(term)))
    bases = [spline.args[0] if (spline := whole_spline(variable)) else variable for variable in powers]
    return Product(monomial, term.smooth, term, scale, (*bases, *(term.smooth.variables if term.smooth else ())))


def _omitted(term: Term) -> Iterator[tuple[Expr, Number | Text]]:
    """Alone, i(g, ref=3) spans with the constant what C(g) does, and so is the same monomial."""
    for factor in term.factors:
        if isinstance(factor, Category) and factor.coding and factor.coding.kind == "omit":
            levels = factor.coding.levels
            yield from ((factor.expr, level) for level in levels if len(levels) > 1 or len(term.factors) > 1)


def _take_apart(expr: Expr, power: int, powers: Counter[Expr]) -> float:
    """Add `expr ** power` to `powers`, and return the constant that is left over."""
    match expr:
        case Apply("^", (base, Number(k))) if k.is_integer() and 1 <= k * power <= _HIGHEST_POWER:
            return _take_apart(base, power * int(k), powers)
        case Apply("*", (Number(c), other)) | Apply("*", (other, Number(c))) if _is_tame(c, power):
            return c**power * _take_apart(other, power, powers)
        case Apply("*", (left, right)) if columns_in(left) and columns_in(right):
            return _take_apart(left, power, powers) * _take_apart(right, power, powers)
        case Apply("/", (other, Number(c))) if _is_tame(c, power):
            return _take_apart(other, power, powers) / c**power
    powers[expr] += power
    return 1.0


def _is_tame(constant: float, power: int) -> bool:
    return bool(10 ** (-100 / power) < abs(constant) < 10 ** (100 / power))
