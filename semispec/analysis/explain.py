"""Testing the null against each part of an alternative in turn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from semispec.analysis.alternatives import Alternative, Candidate
from semispec.analysis.inference import Finding, run_draws, t_of
from semispec.analysis.null import FittedNull
from semispec.engine.bootstrap import bootstrap_p_value
from semispec.engine.outcome import Outcome, decide
from semispec.engine.projection import Departure, departure
from semispec.engine.scores import score_sums
from semispec.engine.tails import chi2_tail, holm, log_chi2_tail, normal_tail
from semispec.features.products import products_of
from semispec.features.unknowns import Unknowns
from semispec.result import Component
from semispec.spec.terms import Plain, Term, formula_of


@dataclass(frozen=True)
class Part:
    term: Term
    component: Component
    strength: tuple[float, float]  # smaller is stronger


def parts_of(null: FittedNull, alternatives: Sequence[Alternative], findings: Sequence[Finding]) -> list[list[Part]]:
    """For each alternative at its chosen size, the parts, strongest first."""
    chosen = [(a.candidates[f.outcome.chosen], a.statistic) for a, f in zip(alternatives, findings, strict=True)]
    rows = null.data.rows
    pieces = [
        (index, term, part, statistic)
        for index, (candidate, statistic) in enumerate(chosen)
        for term, part in _departures(null, candidate).items()
        if part.rank
    ]
    width = max(len(candidate.factor.lengths) for candidate, _ in chosen)
    sums = score_sums(rows, [part.basis for _, _, part, _ in pieces], null.fit.residual, width)
    tested = [
        (index, term, outcome)
        for (index, term, part, statistic), scores in zip(pieces, sums, strict=True)
        if (outcome := decide(statistic, [part], [scores], null.fit.rss / rows.n))
    ]
    draws = run_draws(rows, null.effects, null.fit, [outcome for _, _, outcome in tested], null.spec)
    groups: list[list[tuple[Term, Outcome, float]]] = [[] for _ in chosen]
    for (index, term, outcome), drawn in zip(tested, draws, strict=True):
        p_value = _asymptotic(null, outcome) if drawn is None else bootstrap_p_value(outcome.value, drawn)
        groups[index].append((term, outcome, p_value))
    return [_ranked(group) for group in groups]


def _departures(null: FittedNull, candidate: Candidate) -> dict[Term, Departure]:
    bounds = candidate.design.stack.bounds[len(null.layout.blocks) :]
    columns: dict[Term, list[int]] = {}
    for block, start, stop in zip(candidate.blocks, bounds, bounds[1:], strict=False):
        columns.setdefault(block.part, []).extend(range(start, stop))
    return {term: departure(candidate.factor, null.fit, np.array(own)) for term, own in columns.items() if own}


def _asymptotic(null: FittedNull, outcome: Outcome) -> float:
    if null.spec.approximation == "normal":
        return normal_tail(t_of(outcome.value, outcome.r_n))
    return chi2_tail(outcome.value, outcome.r_n)


def _ranked(tested: list[tuple[Term, Outcome, float]]) -> list[Part]:
    parts = []
    for (term, outcome, p_value), adjusted in zip(tested, holm([p for _, _, p in tested]), strict=True):
        is_robust = outcome.statistic == "robust"
        component = Component(
            term=str(term),
            r_n=outcome.r_n,
            xi=outcome.value if is_robust else None,
            leave_out=None if is_robust else outcome.value,
            p_value=p_value,
            p_adjusted=adjusted,
        )
        # p-values tie when they underflow or no draw exceeds them. Ranking by t would then favour
        # small parts that merely correlate with the right one.
        evidence = log_chi2_tail(outcome.value, outcome.r_n) if is_robust else -outcome.value
        parts.append(Part(term, component, (p_value, evidence)))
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

    kept = [term for term in null.data.model.null if not is_redundant(term)]
    if part.smooth and any(isinstance(factor, Plain) for factor in part.factors):
        kept.append(Term((part.smooth,)))  # x:s(z) wants s(z) beside it
    return formula_of(dict.fromkeys([*kept, part]))
