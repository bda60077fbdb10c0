"""From one alternative's score sums to its p-values. `run_test` and `lm_test` share this."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from semispec.analysis.alternatives import CLUSTERS_PER_RESTRICTION
from semispec.engine.absorb import Effects
from semispec.engine.batch import Array
from semispec.engine.bootstrap import Draws, bootstrap, bootstrap_p_value
from semispec.engine.multipliers import tie_chance
from semispec.engine.outcome import Outcome, decide
from semispec.engine.projection import Departure, NullFit
from semispec.engine.rows import Rows
from semispec.engine.scores import Scores
from semispec.engine.selection import chi2_after_choice
from semispec.engine.tails import normal_tail
from semispec.errors import ModelError
from semispec.result import Comparison, Misfit, PValues
from semispec.spec.model import Bootstrap, Spec
from semispec.text import Notice, counted

# docs/p-values.md shows the simulation that sets this.
HIGH_LEVERAGE = 0.3


@dataclass(frozen=True)
class Contender:
    name: str
    formula: str
    statistic: str
    departures: Sequence[Departure]  # one for each candidate
    scores: Sequence[Scores]


@dataclass(frozen=True)
class Finding:
    comparison: Comparison
    outcome: Outcome
    draws: Array | None
    warnings: list[Notice]


def resampling(spec: Spec, statistic: str) -> Bootstrap | None:
    return spec.bootstrap or (Bootstrap() if statistic == "leave-out" else None)


def run_draws(
    rows: Rows, effects: Effects | None, null: NullFit, outcomes: Sequence[Outcome], spec: Spec
) -> list[Array | None]:
    """The bootstrap statistics of those outcomes that need them."""
    needy = [outcome for outcome in outcomes if resampling(spec, outcome.statistic)]
    if not needy:
        return [None] * len(outcomes)
    plan = spec.bootstrap or Bootstrap()
    draws = bootstrap(rows, effects, null, needy, Draws(plan.draws, plan.multiplier, plan.seed))
    return [draws[needy.index(outcome)] if outcome in needy else None for outcome in outcomes]


def infer(
    rows: Rows,
    effects: Effects | None,
    null: NullFit,
    unit: float,
    contenders: Sequence[Contender],
    spec: Spec,
) -> list[Finding]:
    """`unit` converts the engine's outcome to the user's."""
    outcomes = []
    for contender in contenders:
        outcome = decide(contender.statistic, contender.departures, contender.scores, null.rss / rows.n)
        if outcome is None:
            raise ModelError(
                f"The null fits exactly in every row where '{contender.name}' differs from it.",
                "test against other terms.",
            )
        _refuse_futile(rows, contender, outcome, spec, len(contenders))
        outcomes.append(outcome)
    findings = []
    for contender, outcome, draws in zip(
        contenders, outcomes, run_draws(rows, effects, null, outcomes, spec), strict=True
    ):
        scores = contender.scores[outcome.chosen]
        excess = max(0.0, float(scores.excess()[0]))
        is_robust, r_n = outcome.statistic == "robust", outcome.r_n
        p_values = PValues(
            chi2=chi2_after_choice(outcome.value, outcome.ranks) if is_robust else None,
            normal=normal_tail(t_of(outcome.value, r_n)) if is_robust and len(outcome.ranks) == 1 else None,
            bootstrap=None if draws is None else bootstrap_p_value(outcome.value, draws),
        )
        decided_by = spec.approximation if draws is None else "bootstrap"
        p_value = getattr(p_values, decided_by)
        p_adjusted = min(1.0, len(contenders) * p_value)
        comparison = Comparison(
            name=contender.name,
            alternative=contender.formula,
            statistic="robust" if is_robust else "leave-out",
            m_n=null.m_n,
            k_n=null.m_n + r_n,
            r_n=r_n,
            xi=outcome.value if is_robust else None,
            t=t_of(outcome.value, r_n) if is_robust else None,
            leave_out=None if is_robust else outcome.value,
            p_values=p_values,
            decided_by=decided_by,
            p_value=p_value,
            p_adjusted=p_adjusted,
            reject=p_adjusted <= spec.alpha,
            departure=Misfit(rms=unit * math.sqrt(excess / rows.n), partial_r2=excess / null.rss),
            leverage=scores.leverage,
            bootstrap=resampling(spec, outcome.statistic),
            selection=None,
        )
        findings.append(Finding(comparison, outcome, draws, list(_warnings(rows, contender, outcome, comparison))))
    return findings


def t_of(xi: float, r_n: int) -> float:
    return (xi - r_n) / math.sqrt(2 * r_n)


def _refuse_futile(rows: Rows, contender: Contender, outcome: Outcome, spec: Spec, count: int) -> None:
    """A test whose smallest possible p-value is over its level is no test."""
    level = spec.alpha / count
    at = f"at level {spec.alpha:g}" + (f" with {count} alternatives" if count > 1 else "")
    units = rows.n_clusters or rows.n
    these = counted(units, "cluster" if rows.n_clusters else "row")
    plan = resampling(spec, outcome.statistic)
    if not plan and spec.approximation == "normal" and len(outcome.ranks) > 1:
        raise ModelError(
            "There is no normal p-value once a_n has been chosen from the data.",
            "give a fixed a_n, or use `approximation: chi2`.",
        )
    if outcome.statistic == "robust":
        r = min(contender.departures[index].rank for index in outcome.candidates)
        is_normal = spec.approximation == "normal"
        smallest = normal_tail(t_of(units, r)) if is_normal else chi2_after_choice(units, outcome.ranks)
        if units <= r or (not plan and smallest > level):
            raise ModelError(
                f"With {these}, xi cannot exceed {units:,}, so with r_n = {r:,} it could never reject {at}.",
                "use --statistic leave-out, or test against fewer terms.",
            )
    if plan and count / (plan.draws + 1) > spec.alpha:
        raise ModelError(
            f"With {counted(plan.draws, 'draw')} the bootstrap could never reject {at}.",
            f"use at least {math.ceil(1 / level - 1e-9) - 1:,} draws; 999 or more is usual.",
        )
    if plan and tie_chance(plan.multiplier, units) > level:
        raise ModelError(
            f"With only {these}, too many {plan.multiplier} draws repeat the sample: "
            f"the bootstrap could never reject {at}.",
            "cluster at a finer level, or get more data."
            if plan.multiplier == "rademacher"
            else "use --multiplier rademacher.",
        )


def _warnings(rows: Rows, contender: Contender, outcome: Outcome, comparison: Comparison) -> Iterator[Notice]:
    name, departure = contender.name, contender.departures[outcome.chosen]
    r_min, clusters = min(outcome.ranks), rows.n_clusters
    if lost := departure.rank - outcome.r_n:
        yield Notice(
            "singular_variance",
            f"The residuals vanish in {counted(lost, 'direction')} of '{name}', as a 0/1 outcome can make them. "
            f"Those were dropped, leaving r_n = {outcome.r_n}.",
        )
    if departure.is_doubtful:
        yield ill_conditioned(f"'{name}'", "r_n")
    if clusters and clusters < CLUSTERS_PER_RESTRICTION * r_min:
        advice = "so the leave-out statistic and its bootstrap decide."
        if outcome.statistic == "robust":
            advice = "so xi has little power and its chi-squared p-value is too large. Use --statistic leave-out."
        few = f"{counted(clusters, 'cluster')} are few for the {counted(r_min, 'restriction')} of '{name}'"
        yield Notice("few_clusters", f"{few}, {advice}")
    elif comparison.decided_by != "bootstrap" and comparison.leverage > HIGH_LEVERAGE:
        yield Notice(
            "high_leverage",
            f"A few {'clusters' if clusters else 'rows'} carry much of '{name}' (leverage "
            f"{comparison.leverage:.2f}), so its asymptotic p-value is likely too large. "
            "Use --statistic leave-out or --bootstrap 999.",
        )


def ill_conditioned(subject: str, rank: str) -> Notice:
    return Notice(
        "ill_conditioned",
        f"Some columns of {subject} are so nearly collinear that {rank} and the statistic depend on rounding. "
        "Remove near-duplicate variables, or lower a_n.",
    )
