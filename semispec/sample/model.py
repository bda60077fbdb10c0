"""A spec's formulas, parsed, and the columns and variables that they need."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from semispec.data.table import Role
from semispec.errors import SpecError
from semispec.sample.expressions import date_comparisons, roles_in
from semispec.spec.expr import Column, Expr, columns_in, inner_forms, renamed
from semispec.spec.expr_parser import parse_filter
from semispec.spec.formula_parser import parse_outcome, parse_terms
from semispec.spec.model import Spec
from semispec.spec.products import products_of
from semispec.spec.terms import Category, Factor, Plain, Term, expressions_of


@dataclass(frozen=True)
class Model:
    outcome: Expr
    null: tuple[Term, ...]
    alternatives: dict[str, tuple[Term, ...]]
    filter: Expr | None
    weights: Column | None
    cluster: Column | None
    absorb: tuple[Column, ...]

    def terms(self) -> list[Term]:
        return [*self.null, *(term for terms in self.alternatives.values() for term in terms)]

    def _factors(self) -> list[Factor]:
        return [factor for term in self.terms() for factor in term.factors]

    def identifiers(self) -> list[Column]:
        return [*filter(None, [self.cluster]), *self.absorb]

    def bare_columns(self) -> set[Expr]:
        return {f.expr for f in self._factors() if isinstance(f, Plain) and f.column}

    def _uses(self) -> list[tuple[Expr, Role]]:
        uses = [(self.outcome, Role.NUMBER)]
        for factor in self._factors():
            is_bare = isinstance(factor, Plain) and factor.column
            role = Role.EITHER if is_bare else Role.LABEL if isinstance(factor, Category) else Role.NUMBER
            uses += [(expr, role) for expr in expressions_of(factor)]
        uses += [(self.weights, Role.NUMBER)] if self.weights else []
        return uses + [(column, Role.LABEL) for column in self.identifiers()]

    def required_columns(self) -> list[str]:
        """Those in which a missing value drops the row."""
        return list(dict.fromkeys(name for expr, _ in self._uses() for name in columns_in(expr)))

    def roles(self) -> dict[str, Role]:
        roles: dict[str, Role] = {}
        for expr, outer in self._uses() + ([(self.filter, Role.NUMBER)] if self.filter else []):
            for name, role in roles_in(expr, outer):
                roles[name] = max(role, roles.get(name, role))
        return roles

    def compared_with_dates(self) -> dict[str, bool]:
        """Each such column, and whether by order."""
        exprs = [*(expr for expr, _ in self._uses()), *filter(None, [self.filter])]
        return dict(sorted(pair for expr in exprs for pair in date_comparisons(expr)))

    def categories(self, is_categorical: Callable[[str], bool]) -> list[Expr]:
        products = products_of(self.terms(), is_categorical)
        return list(dict.fromkeys(c for each in products for c in each.monomial.ordered_categories()))

    def variables(self, is_categorical: Callable[[str], bool]) -> list[Expr]:
        """Everything that is evaluated on each row."""
        bases = [base for each in products_of(self.terms(), is_categorical) for base in each.bases]
        # Whether s(z^2) covers z depends on z's values, so they are kept too.
        unknown = [variable for term in self.null if term.smooth for variable in term.smooth.variables]
        cores = [inner_forms(variable)[-1] for variable in unknown]
        hidden = [Column(name) for core in cores for name, role in roles_in(core, Role.NUMBER) if role is Role.NUMBER]
        others = [*filter(None, [self.weights]), *self.identifiers()]
        return list(dict.fromkeys([self.outcome, *bases, *self.categories(is_categorical), *hidden, *others]))

    def with_one_spelling(self, positions: Mapping[str, int]) -> Model:
        """`Age` and `age` may match the same column, and are then the same variable."""
        first: dict[int, str] = {}
        names = {name: first.setdefault(position, name) for name, position in positions.items()}
        model = Model(
            renamed(self.outcome, names),
            tuple(term.renamed(names) for term in self.null),
            {key: tuple(term.renamed(names) for term in terms) for key, terms in self.alternatives.items()},
            self.filter and renamed(self.filter, names),
            self.weights and Column(names[self.weights.name]),
            self.cluster and Column(names[self.cluster.name]),
            tuple(dict.fromkeys(Column(names[column.name]) for column in self.absorb)),
        )
        model._refuse_outcome_as_regressor()
        return model

    def _refuse_outcome_as_regressor(self) -> None:
        own = columns_in(self.outcome)
        for factor in self._factors():
            if len(own) == 1 and any(own[0] in columns_in(expr) for expr in expressions_of(factor)):
                raise SpecError(f"The outcome's column {Column(own[0])} is also in {factor}.", "remove that term.")


def parse_model(spec: Spec) -> Model:
    return Model(
        parse_outcome(spec.outcome),
        parse_terms(spec.null_terms),
        {name: parse_terms(terms) for name, terms in spec.alternatives().items()},
        parse_filter(spec.filter) if spec.filter else None,
        Column(spec.weights) if spec.weights else None,
        Column(spec.clusters()[0]) if spec.cluster else None,
        tuple(map(Column, spec.absorb or ())),
    )
