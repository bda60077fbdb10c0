"""Terms: products of the factors that a formula is made of."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from semispec.spec.expr import Column, Expr, as_term, renamed


@dataclass(frozen=True)
class Plain:
    """A variable as it is: linear if it holds numbers, dummies if it holds labels."""

    expr: Expr
    as_number: bool = False  # I(x): a labelled column's numbers

    def __str__(self) -> str:
        return f"I({self.expr})" if self.as_number else as_term(self.expr)

    @property
    def column(self) -> str | None:
        """The column's name, if its content decides how it enters."""
        return self.expr.name if isinstance(self.expr, Column) and not self.as_number else None


@dataclass(frozen=True)
class Category:
    expr: Expr

    def __str__(self) -> str:
        return f"C({self.expr})"


@dataclass(frozen=True)
class Poly:
    expr: Expr
    degree: int

    def __str__(self) -> str:
        return f"poly({self.expr}, {self.degree})"


@dataclass(frozen=True)
class Smooth:
    """An unknown function. An option left as None follows the spec."""

    variables: tuple[Expr, ...]
    a_n: tuple[int, ...] | None = None
    basis: str | None = None
    degree: int | None = None
    order: int | None = None
    interactions: str | None = None

    def sizes(self, default: int) -> tuple[int, ...]:
        return self.a_n or (default,) * len(self.variables)

    def __str__(self) -> str:
        sizes = self.a_n and (self.a_n[0] if len(set(self.a_n)) == 1 else list(self.a_n))
        options = {
            "a_n": sizes,
            "basis": self.basis,
            "degree": self.degree,
            "order": self.order,
            "interactions": self.interactions,
        }
        given = [f"{name}={value}" for name, value in options.items() if value is not None]
        return f"s({', '.join([*map(str, self.variables), *given])})"


Factor = Plain | Category | Poly | Smooth


@dataclass(frozen=True)
class Term:
    """A product of factors. With none, it is the constant."""

    factors: tuple[Factor, ...]

    def __str__(self) -> str:
        return ":".join(map(str, self.factors)) or "1"

    @property
    def smooth(self) -> Smooth | None:
        return next((factor for factor in self.factors if isinstance(factor, Smooth)), None)

    def with_smooth(self, smooth: Smooth) -> Term:
        return Term(tuple(smooth if isinstance(factor, Smooth) else factor for factor in self.factors))

    def renamed(self, names: Mapping[str, str]) -> Term:
        return Term(
            tuple(
                replace(factor, variables=tuple(renamed(expr, names) for expr in factor.variables))
                if isinstance(factor, Smooth)
                else replace(factor, expr=renamed(factor.expr, names))
                for factor in self.factors
            )
        )


def expressions_of(factor: Factor) -> tuple[Expr, ...]:
    return factor.variables if isinstance(factor, Smooth) else (factor.expr,)


def formula_of(terms: Iterable[Term]) -> str:
    return " + ".join(map(str, terms)) or "1"
