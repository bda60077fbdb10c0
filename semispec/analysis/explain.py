"""Testing the null against each part of an alternative in turn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.analysis.candidates import Candidate
from semispec.analysis.comparison import Judge
from semispec.analysis.null import FittedNull
from semispec.engine.inference import Answer, infer
from semispec.engine.linalg.projection import Directions
from semispec.engine.statistics.base import Statistic
from semispec.engine.statistics.tails import holm
from semispec.result import Component
from semispec.spec.products import products_of
from semispec.spec.terms import Plain, Term, formula_of
from semispec.terms.unknowns import Unknowns


@dataclass(frozen=True)
class Part:
    term: Term
    component: Component
    strength: tuple[float, float]  # smaller is stronger


def parts_of(null: FittedNull, judge: Judge, chosen: Sequence[tuple[Candidate, type[Statistic]]]) -> list[list[Part]]:
    """For each alternative at its chosen size, the parts, strongest first."""
    asked = {
        (index, term): judge.question(statistic([directions]))
        for index, (candidate, statistic) in enumerate(chosen)
        for term, directions in _directions(null, candidate).items()
        if directions.rank
    }
    answers, _ = infer(null.fit.residuals, null.dependence, list(asked.values()))
    groups: list[dict[Term, Answer]] = [{} for _ in chosen]
    for (index, term), answer in zip(asked, answers, strict=True):
        if answer:
            groups[index][term] = answer
    return [_ranked(judge, group) for group in groups]


def _directions(null: FittedNull, candidate: Candidate) -> dict[Term, Directions]:
    [measured] = null.measurer.measure([candidate])
    columns: dict[Term, list[int]] = {}
    for block, own in zip(candidate.blocks, null.measurer.columns(candidate), strict=True):
        columns.setdefault(block.part, []).extend(own)
    return {term: null.fit.directions(measured.factor, np.array(own)) for term, own in columns.items() if own}


def _ranked(judge: Judge, answers: dict[Term, Answer]) -> list[Part]:
    p_values = [judge.deciding(answer)[1] for answer in answers.values()]
    parts = []
    for (term, answer), p_value, adjusted in zip(answers.items(), p_values, holm(p_values), strict=True):
        statistic, value, r_n = answer.statistic, answer.value, answer.r_n
        component = Component(
            term=str(term), r_n=r_n, p_value=p_value, p_adjusted=adjusted, **statistic.reported(value, r_n)
        )
        parts.append(Part(term, component, (p_value, -statistic.evidence(value, r_n))))
    return sorted(parts, key=lambda part: part.strength)


def next_model(null: FittedNull, part: Term) -> str:
    """The null with the part added, less the terms that the part makes redundant."""
    is_categorical = null.data.is_categorical
    added = Unknowns(products_of([part], is_categorical), null.expander.relations)

    def is_redundant(term: Term) -> bool:
        return all(
            added.cover(each.monomial, each.smooth.variables if each.smooth else ())
            for each in products_of([term], is_categorical)
        )

    kept = [term for term in null.model.null if not is_redundant(term)]
    if part.smooth and any(isinstance(factor, Plain) for factor in part.factors):
        kept.append(Term((part.smooth,)))  # x:s(z) wants s(z) beside it
    return formula_of(dict.fromkeys([*kept, part]))
