"""One specification test, from a data set to its result."""

from dataclasses import dataclass
from typing import Any

from semispec import result
from semispec.analysis import coarseness, description, explain
from semispec.analysis.alternatives import Alternative, plan
from semispec.analysis.candidates import Candidate
from semispec.analysis.comparison import Judge, ill_conditioned
from semispec.analysis.explain import Part
from semispec.analysis.null import FittedNull, fit_null, set_up
from semispec.engine.inference import Answer, infer
from semispec.engine.scores import Probe, Wants
from semispec.engine.statistics import STATISTICS
from semispec.engine.statistics.base import Statistic
from semispec.engine.statistics.tails import chi2_tail
from semispec.engine.stream.batch import Array
from semispec.execution.base import Workers
from semispec.sample.dataset import Dataset, load_dataset
from semispec.spec.model import Spec
from semispec.spec.terms import formula_of
from semispec.text import Notice, counted


@dataclass(frozen=True)
class Analysis:
    """The result, and what pictures and calibration need beyond it."""

    result: result.Result
    null: FittedNull
    null_meat: Array  # of the null's own basis
    judge: Judge
    alternatives: list[Alternative]
    answers: list[Answer]
    parts: list[list[Part]]  # empty lists unless they were asked for


def analyse(source: Any, spec: Spec, workers: Workers, *, with_parts: bool = False) -> Analysis:
    return analyse_dataset(load_dataset(source, spec, workers), spec, with_parts=with_parts)


def analyse_dataset(data: Dataset, spec: Spec, *, with_parts: bool = False) -> Analysis:
    null = fit_null(set_up(data, spec))
    finer = coarseness.refinements(null)
    planned = plan(null, STATISTICS.get(spec.statistic), list(finer.values()))
    alternatives, residuals = planned.alternatives, null.fit.residuals
    judge = Judge(null.fit, null.dependence, spec, len(alternatives))
    questions = [judge.question(each.statistic(null.measurer.directions(each.candidates))) for each in alternatives]
    checks = coarseness.coarseness_questions(null, finer)
    own = Probe(residuals.basis, residuals.rank, Wants.MEAT)
    found, [null_scores] = infer(residuals, null.dependence, [*questions, *checks.values()], [own])
    answers = [judge.accepted(each.name, answer) for each, answer in zip(alternatives, found, strict=False)]

    parts = explain.parts_of(null, judge, chosen(alternatives, answers)) if with_parts else [[] for _ in answers]
    tests = [
        judge.comparison(
            each.name, formula_of(each.terms), answer, _selection(null, each, answer), [p.component for p in own]
        )
        for each, answer, own in zip(alternatives, answers, parts, strict=True)
    ]
    leading = [own[0] for test, own in zip(tests, parts, strict=True) if test.reject and own]
    warnings = [
        *data.warnings,
        *description.term_warnings(null),
        *_null_warnings(null),
        *planned.warnings,
        *coarseness.coarseness_warnings(null, dict(zip(checks, found[len(questions) :], strict=True))),
        *(warning for answer, test in zip(answers, tests, strict=True) for warning in judge.warnings(answer, test)),
    ]
    counts = data.account.rows
    whole = result.Result(
        spec=spec,
        n=data.rows.n,
        n_dropped=counts["missing"],
        rows=result.RowCounts(
            read=counts["read"],
            filtered=counts["filtered"],
            zero_weight=counts["zero_weight"],
            missing=dict(sorted(data.account.missing.items())),
        ),
        n_clusters=null.dependence.clusters,
        alpha=spec.alpha,
        reject=any(test.reject for test in tests),
        p_value=min(test.p_adjusted for test in tests),
        tests=tests,
        coefficients=description.coefficients(null, null_scores.meat[0]),
        variables=description.variables(null),
        not_tested=description.not_tested(null, planned),
        next_model=explain.next_model(null, min(leading, key=lambda p: p.strength).term) if leading else None,
        warnings=[result.Caution(code=code, message=message) for code, message in dict.fromkeys(warnings)],
    )
    return Analysis(whole, null, null_scores.meat[0], judge, alternatives, answers, parts)


def chosen(alternatives: list[Alternative], answers: list[Answer]) -> list[tuple[Candidate, type[Statistic]]]:
    return [(a.candidates[answer.chosen], a.statistic) for a, answer in zip(alternatives, answers, strict=True)]


def _selection(null: FittedNull, alternative: Alternative, answer: Answer) -> result.Selection | None:
    a_n_null = null.a_n if null.is_chosen else None
    if not alternative.is_auto:
        unchosen = result.Selection(a_n_null=a_n_null, a_n_alternative=None, r_min=None, p_paper=None, candidates=[])
        return unchosen if a_n_null else None
    statistic = answer.statistic
    candidates = [
        result.Candidate(a_n=alternative.candidates[position].a_n, r_n=rank, **statistic.reported(value, rank))
        for position, rank, value in zip(answer.positions, statistic.ranks, answer.values[:, 0], strict=True)
    ]
    return result.Selection(
        a_n_null=a_n_null,
        a_n_alternative=candidates[answer.choice].a_n,
        r_min=min(statistic.ranks),
        p_paper=chi2_tail(answer.value, min(statistic.ranks)) if "chi2" in answer.p_values else None,
        candidates=candidates,
    )


def _null_warnings(null: FittedNull) -> list[Notice]:
    warnings = [ill_conditioned("the null", "m_n")] if null.fit.solution.is_doubtful else []
    if count := null.census.singletons:
        message = (
            f"{counted(count, 'row')} of {null.data.rows.n:,} are alone in their absorbed level, and carry no "
            "information. They count in n and m_n, but make no cluster."
        )
        warnings.append(Notice("singletons", message))
    if null.fit.effects and not null.fit.effects.rank_is_exact:
        message = (
            "With three or more large sets of fixed effects, m_n and k_n may count a few redundant levels. "
            "That leaves r_n and the statistic as they are."
        )
        warnings.append(Notice("absorbed_rank", message))
    return warnings
