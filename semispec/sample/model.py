"""A spec's formulas, parsed, and the columns and variables that they need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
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
    clusters: tuple[Column, ...]
    absorb: tuple[Column, ...]
    time: Column | None
    endogenous: tuple[Column, ...]
    instruments: tuple[Term, ...]
    focus: tuple[Term, ...]

    def terms(self) -> list[Term]:
        return [*self.null, *self.instruments, *(term for terms in self.alternatives.values() for term in terms)]

    def is_endogenous(self, *exprs: Expr) -> bool:
        return any(Column(name) in self.endogenous for expr in exprs for name in columns_in(expr))

    def has_endogenous(self, term: Term) -> bool:
        return self.is_endogenous(*_expressions([term]))

    def _factors(self) -> list[Factor]:
        return [factor for term in self.terms() for factor in term.factors]

    def identifiers(self) -> list[Column]:
        return [*self.clusters, *self.absorb]

    def bare_columns(self) -> set[Expr]:
        return {f.expr for f in self._factors() if isinstance(f, Plain) and f.column}

    def _uses(self) -> list[tuple[Expr, Role]]:
        uses = [(self.outcome, Role.OUTCOME)]
        for factor in self._factors():
            is_bare = isinstance(factor, Plain) and factor.column
            role = Role.EITHER if is_bare else Role.LABEL if isinstance(factor, Category) else Role.NUMBER
            uses += [(expr, role) for expr in expressions_of(factor)]
        uses += [(self.weights, Role.NUMBER)] if self.weights else []
        uses += [(self.time, Role.ORDER)] if self.time else []
        # These are in the null, or refused. Reading them matches their spelling to the null's.
        named = [*self.endogenous, *(Column(name) for expr in _expressions(self.focus) for name in columns_in(expr))]
        uses += [(column, Role.ANY) for column in named]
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
        others = [*filter(None, [self.weights, self.time]), *self.identifiers()]
        return list(dict.fromkeys([self.outcome, *bases, *self.categories(is_categorical), *hidden, *others]))

    def with_one_spelling(self, positions: Mapping[str, int]) -> Model:
        """`Age` and `age` may match the same column, and are then the same variable."""
        first: dict[int, str] = {}
        names = {name: first.setdefault(position, name) for name, position in positions.items()}

        def terms(written: Iterable[Term]) -> tuple[Term, ...]:
            return tuple(term.renamed(names) for term in written)

        def columns(written: Iterable[Column]) -> tuple[Column, ...]:
            return tuple(dict.fromkeys(Column(names[column.name]) for column in written))

        model = Model(
            renamed(self.outcome, names),
            terms(self.null),
            {key: terms(written) for key, written in self.alternatives.items()},
            self.filter and renamed(self.filter, names),
            self.weights and Column(names[self.weights.name]),
            columns(self.clusters),
            columns(self.absorb),
            self.time and Column(names[self.time.name]),
            columns(self.endogenous),
            terms(self.instruments),
            terms(self.focus),
        )
        model._refuse_outcome_as_regressor()
        model._refuse_misplaced_endogenous()
        return model

    def _refuse_outcome_as_regressor(self) -> None:
        own = columns_in(self.outcome)
        for factor in self._factors():
            if len(own) == 1 and any(own[0] in columns_in(expr) for expr in expressions_of(factor)):
                raise SpecError(f"The outcome's column {Column(own[0])} is also in {factor}.", "remove that term.")

    def _refuse_misplaced_endogenous(self) -> None:
        in_null = {name for expr in _expressions(self.null) for name in columns_in(expr)}
        if absent := [column for column in self.endogenous if column.name not in in_null]:
            raise SpecError(f"The endogenous variable {absent[0]} is not in the null.", "add it to the null's terms.")
        if smooth := next((term.smooth for term in self.instruments if term.smooth), None):
            raise SpecError(f"An instrument cannot be an unknown function, as {smooth} is.", "use poly() or C().")
        places = {
            "inside s()": (
                [variable for term in self.null if term.smooth for variable in term.smooth.variables],
                "write its powers out, with an instrument for each.",
            ),
            "among the instruments": (_expressions(self.instruments), "remove it there."),
            "in the alternative": (
                _expressions(term for terms in self.alternatives.values() for term in terms),
                "test against functions of the exogenous variables and the instruments, or add the term to the null "
                "with an instrument of its own.",
            ),
        }
        for place, (exprs, fix) in places.items():
            if found := [c for c in self.endogenous if any(c.name in columns_in(expr) for expr in exprs)]:
                raise SpecError(f"{found[0]} is endogenous, so it cannot stand {place}.", fix)


def _expressions(terms: Iterable[Term]) -> list[Expr]:
    return [expr for term in terms for factor in term.factors for expr in expressions_of(factor)]


def parse_model(spec: Spec) -> Model:
    return Model(
        parse_outcome(spec.outcome),
        parse_terms(spec.null_terms),
        {name: parse_terms(terms) for name, terms in spec.alternatives().items()},
        parse_filter(spec.filter) if spec.filter else None,
        Column(spec.weights) if spec.weights else None,
        tuple(map(Column, spec.clusters())),
        tuple(map(Column, spec.absorb or ())),
        Column(spec.time) if spec.time else None,
        tuple(map(Column, spec.endogenous or ())),
        parse_terms(spec.instruments) if spec.instruments else (),
        tuple(term for written in spec.focus or () for term in parse_terms(written)),
    )
