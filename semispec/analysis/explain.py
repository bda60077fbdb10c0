"""Testing the null against each part of an alternative in turn."""

from collections.abc import Sequence
from dataclasses import dataclass

from semispec.analysis.candidates import Candidate, Measurer
from semispec.analysis.comparison import Judge
from semispec.analysis.examination import Examination
from semispec.analysis.null import FittedNull
from semispec.engine.inference import Answer, infer
from semispec.engine.linalg.projection import Directions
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


def parts_of(examination: Examination) -> list[list[Part]]:
    """For each alternative, the parts, strongest first."""
    judge, measurer = examination.judge, examination.plan.measurer
    asked = {
        (index, term): judge.question(each.posed_for_part(directions, measurer, judge.dependence))
        for index, (each, answer) in enumerate(zip(examination.plan.alternatives, examination.answers, strict=True))
        for term, directions in _directions(measurer, each.explained(answer)).items()
        if directions.rank
    }
    answers, _ = infer(measurer.fit.residuals, judge.dependence, list(asked.values()))
    groups: list[dict[Term, Answer]] = [{} for _ in examination.answers]
    for (index, term), answer in zip(asked, answers, strict=True):
        if answer:
            groups[index][term] = answer
    return [_ranked(judge, group) for group in groups]


def _directions(measurer: Measurer, candidates: Sequence[Candidate]) -> dict[Term, Directions]:
    """A part that several candidates have is taken from the first."""
    found: dict[Term, Directions] = {}
    for candidate in candidates:
        columns: dict[Term, list[int]] = {}
        for block, own in zip(candidate.blocks, measurer.columns(candidate), strict=True):
            columns.setdefault(block.part, []).extend(own)
        new = {term: own for term, own in columns.items() if own and term not in found}
        found |= zip(new, measurer.directions_of(candidate, list(new.values())), strict=True)
    return found


def _ranked(judge: Judge, answers: dict[Term, Answer]) -> list[Part]:
    p_values = [judge.deciding(answer)[1] for answer in answers.values()]
    parts = []
    for (term, answer), p_value, adjusted in zip(answers.items(), p_values, holm(p_values), strict=True):
        fields, evidence = answer.statistic.of_part(answer.value, answer.scores[0])
        component = Component(term=str(term), r_n=answer.r_n, p_value=p_value, p_adjusted=adjusted, **fields)
        parts.append(Part(term, component, (p_value, -evidence)))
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
