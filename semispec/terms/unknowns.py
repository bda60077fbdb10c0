"""What the null already treats as unknown. Testing it would measure approximation error, not misspecification."""

from collections.abc import Sequence

from semispec.spec.expr import Expr
from semispec.spec.products import Monomial, Product
from semispec.terms.relations import Relations


class Unknowns:
    def __init__(self, null: Sequence[Product], relations: Relations) -> None:
        self._terms = [(each.monomial, each.smooth) for each in null if each.smooth]
        self._relations = relations

    def multipliers_of(self, variables: Sequence[Expr]) -> list[Monomial]:
        """Each m for which the null holds m times any function of `variables`."""
        found = []
        for monomial, smooth in self._terms:
            arguments = [*smooth.variables, *monomial.ordered_categories()]
            used = [self._relations.arguments_used(variable, arguments) for variable in variables]
            if None in used:
                continue
            joint = set().union(*filter(None, used)) - monomial.categories
            if len(joint) <= (smooth.order or len(arguments)):
                # A curve for each level adds up to a curve for all.
                found += [Monomial(monomial.powers), monomial]
        return list(dict.fromkeys(found))

    def cover(self, monomial: Monomial, variables: Sequence[Expr] = ()) -> bool:
        """Whether the null holds `monomial` times any function of `variables`."""
        for own in dict.fromkeys(own.powers for own, _ in self._terms):
            rest = dict(monomial.powers)
            for variable, power in own:
                rest[variable] = rest.get(variable, 0) - power
            if all(power >= 0 for power in rest.values()):
                arguments = [*(v for v, power in rest.items() if power), *monomial.categories, *variables]
                if Monomial(own) in self.multipliers_of(arguments):
                    return True
        return False

    def is_function_of(self, monomial: Monomial, variables: Sequence[Expr]) -> bool:
        return all(self._relations.arguments_used(v, variables) is not None for v in monomial.variables())
