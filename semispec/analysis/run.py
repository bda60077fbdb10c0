"""One specification test, from a data set to its result."""

from dataclasses import dataclass
from typing import Any

from semispec import result
from semispec.analysis import alternatives, coarseness, description, explain, null
from semispec.analysis.alternatives import Alternative
from semispec.analysis.explain import Part
from semispec.analysis.inference import Contender, Finding, ill_conditioned, infer
from semispec.analysis.null import FittedNull
from semispec.engine.scores import Scores, score_sums
from semispec.engine.tails import chi2_tail
from semispec.execution.base import Workers
from semispec.features.dataset import Dataset, load_dataset
from semispec.spec.model import Spec
from semispec.spec.terms import formula_of
from semispec.text import Notice, counted


@dataclass(frozen=True)
class Analysis:
    """The result, and what pictures and calibration need beyond it."""

    result: result.Result
    null: FittedNull
    null_scores: Scores
    alternatives: list[Alternative]
    findings: list[Finding]
    parts: list[list[Part]]  # empty lists unless they were asked for


def analyse(source: Any, spec: Spec, workers: Workers, *, with_parts: bool = False) -> Analysis:
    return analyse_dataset(load_dataset(source, spec, workers), spec, with_parts=with_parts)


def analyse_dataset(data: Dataset, spec: Spec, *, with_parts: bool = False) -> Analysis:
    fitted = null.fit(data, spec)
    data, finer = fitted.data, coarseness.refinements(fitted)
    plan = alternatives.plan(fitted, list(finer.values()))

    candidates = [*(c for alternative in plan.alternatives for c in alternative.candidates), *finer.values()]
    bases = [fitted.fit.basis, *(candidate.departure.basis for candidate in candidates)]
    width = max(len(candidate.factor.lengths) for candidate in candidates)
    null_scores, *sums = score_sums(data.rows, bases, fitted.fit.residual, width)
    scores = dict(zip(candidates, sums, strict=True))
    contenders = [
        Contender(
            alternative.name,
            formula_of(alternative.terms),
            alternative.statistic,
            [candidate.departure for candidate in alternative.candidates],
            [scores[candidate] for candidate in alternative.candidates],
        )
        for alternative in plan.alternatives
    ]
    findings = infer(data.rows, fitted.effects, fitted.fit, fitted.unit, contenders, spec)

    parts = explain.parts_of(fitted, plan.alternatives, findings) if with_parts else [[] for _ in findings]
    tests = [
        finding.comparison.model_copy(
            update={
                "selection": _selection(fitted, alternative, finding),
                "components": [p.component for p in own],
            }
        )
        for alternative, finding, own in zip(plan.alternatives, findings, parts, strict=True)
    ]
    leading = [own[0] for test, own in zip(tests, parts, strict=True) if test.reject and own]
    warnings = [
        *data.warnings,
        *description.term_warnings(fitted),
        *_null_warnings(fitted),
        *plan.warnings,
        *coarseness.coarseness_warnings(fitted, finer, [scores[candidate] for candidate in finer.values()]),
        *(warning for finding in findings for warning in finding.warnings),
    ]
    counts = data.account.rows
    outcome = result.Result(
        spec=spec,
        n=data.rows.n,
        n_dropped=counts["missing"],
        rows=result.RowCounts(
            read=counts["read"],
            filtered=counts["filtered"],
            zero_weight=counts["zero_weight"],
            missing=dict(sorted(data.account.missing.items())),
        ),
        n_clusters=data.rows.n_clusters,
        alpha=spec.alpha,
        reject=any(test.reject for test in tests),
        p_value=min(test.p_adjusted for test in tests),
        tests=tests,
        coefficients=description.coefficients(fitted, null_scores),
        variables=description.variables(fitted),
        not_tested=description.not_tested(fitted, plan),
        next_model=explain.next_model(fitted, min(leading, key=lambda p: p.strength).term) if leading else None,
        warnings=[result.Caution(code=code, message=message) for code, message in dict.fromkeys(warnings)],
    )
    return Analysis(outcome, fitted, null_scores, plan.alternatives, findings, parts)


def _selection(fitted: FittedNull, alternative: Alternative, finding: Finding) -> result.Selection | None:
    a_n_null = fitted.a_n if fitted.is_chosen else None
    if not alternative.is_auto:
        unchosen = result.Selection(a_n_null=a_n_null, a_n_alternative=None, r_min=None, p_paper=None, candidates=[])
        return unchosen if a_n_null else None
    outcome = finding.outcome
    is_robust = outcome.statistic == "robust"
    candidates = [
        result.Candidate(
            a_n=alternative.candidates[position].a_n,
            r_n=rank,
            xi=value if is_robust else None,
            leave_out=None if is_robust else value,
        )
        for position, rank, value in zip(outcome.candidates, outcome.ranks, outcome.values, strict=True)
    ]
    return result.Selection(
        a_n_null=a_n_null,
        a_n_alternative=candidates[outcome.choice].a_n,
        r_min=min(outcome.ranks),
        p_paper=chi2_tail(outcome.value, min(outcome.ranks)) if is_robust else None,
        candidates=candidates,
    )


def _null_warnings(fitted: FittedNull) -> list[Notice]:
    warnings = [ill_conditioned("the null", "m_n")] if fitted.fit.is_doubtful else []
    if count := fitted.census.singletons:
        message = (
            f"{counted(count, 'row')} of {fitted.data.rows.n:,} are alone in their absorbed level, and carry no "
            "information. They count in n and m_n, but make no cluster."
        )
        warnings.append(Notice("singletons", message))
    if fitted.effects and not fitted.effects.rank_is_exact:
        message = (
            "With three or more large sets of fixed effects, m_n and k_n may count a few redundant levels. "
            "That leaves r_n and the statistic as they are."
        )
        warnings.append(Notice("absorbed_rank", message))
    return warnings
