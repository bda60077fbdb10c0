"""The terms of a design that formulaic built, for either library."""

from typing import Any

from semispec.api.fits.fitted import FitFactor, FitTerm
from semispec.engine.stream.batch import Array


def formulaic_terms(spec: Any, matrix: Array) -> list[FitTerm]:
    def factor(each: Any) -> FitFactor:
        kind = spec.encoder_state.get(each.expr, (each.kind,))[0]
        return FitFactor(each.expr, kind.value == "categorical")

    return [
        FitTerm(
            tuple(factor(each) for each in term.factors if each.expr != "1"),
            spec.column_names[where],
            matrix[:, where],
        )
        for term, where in spec.term_slices.items()
    ]
