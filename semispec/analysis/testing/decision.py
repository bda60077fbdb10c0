"""From the engine's answer for one alternative to its entry in the result. `run_test` and `lm_test` share this."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from semispec.engine.dependence.base import Dependence
from semispec.engine.dependence.multipliers import Draws, tie_chance
from semispec.engine.inference import Answer, Question
from semispec.engine.linalg.projection import Directions
from semispec.engine.nulls.fit import Fit
from semispec.engine.nulls.residuals import Residuals
from semispec.engine.scores import ScoreRequest, Scores, Wants
from semispec.engine.statistics import CLUSTERS_PER_RESTRICTION
from semispec.engine.statistics.base import Statistic
from semispec.engine.statistics.misfit import Excess
from semispec.engine.statistics.multiple_tests import bonferroni, level_of_each
from semispec.errors import ModelError
from semispec.result import Comparison, Component, Look, Misfit, PValues, Selection
from semispec.spec.model import Bootstrap, Spec
from semispec.text import Notice, counted

# docs/simulations.md shows the simulation that sets this.
HIGH_LEVERAGE = 0.3
_FEWEST_CLUSTERS = 10


@dataclass(frozen=True, eq=False)
class MisfitScores:
    """Directions in which the misfit is sized, with their scores on the null's own residuals."""

    directions: Directions
    scores: Scores
    r_n: int

    @staticmethod
    def request(directions: Directions, *, with_leverage: bool = True) -> ScoreRequest:
        wants = Wants.ROUGH_MEAT | Wants.PAIRS | (Wants.LEVERAGE if with_leverage else Wants.NOTHING)
        return ScoreRequest(directions.basis, directions.rank, wants)

    def leverage(self, residuals: Residuals, dependence: Dependence) -> float:
        """By a pass of its own, if it was not asked for."""
        if self.scores.leverage:
            return self.scores.leverage
        return dependence.margins[0].sums(residuals, [self.request(self.directions)])[0].leverage


@dataclass(frozen=True)
class DecisionRule:
    """The rules by which one spec's alternatives are asked, refused and decided."""

    fit: Fit
    dependence: Dependence
    spec: Spec
    count: int  # of the alternatives, which share the level
    stops_early: bool = False  # once a bootstrap cannot reject, where only the verdict matters

    @property
    def level(self) -> float:
        return level_of_each(self.spec.alpha, self.count)

    def resampling(self, statistic: Statistic) -> Bootstrap | None:
        return self.spec.bootstrap or (Bootstrap() if statistic.needs_draws(self.dependence) else None)

    def question(self, statistic: Statistic) -> Question:
        if not (plan := self.resampling(statistic)):
            return Question(statistic)
        enough = math.floor(self.level * (plan.draws + 1) + 1e-9) if self.stops_early else None
        return Question(statistic, Draws(plan.draws, plan.multiplier, plan.seed, enough))

    def deciding(self, answer: Answer) -> tuple[str, float]:
        """The name of the p-value that decides, and its value."""
        name = next(name for name in ("bootstrap", self.spec.approximation, "adaptive") if name in answer.p_values)
        return name, float(answer.p_values[name][0])

    def accepted(self, name: str, answer: Answer | None) -> Answer:
        """A test whose smallest possible p-value is over its level is no test."""
        if answer is None:
            raise ModelError(
                f"The null fits exactly in every row where '{name}' differs from it.", "test against other terms."
            )
        spec, statistic, units = self.spec, answer.statistic, self.dependence.units
        level, plan = self.level, self.resampling(statistic)
        at = f"at level {spec.alpha:g}" + (f" with {self.count} alternatives" if self.count > 1 else "")
        these = counted(units, self.dependence.noun)
        if not plan and "chi2" in answer.p_values and spec.approximation not in answer.p_values:
            raise ModelError(
                "There is no normal p-value once a_n has been chosen from the data.",
                "give a fixed a_n, or use `approximation: chi2`.",
            )
        if statistic.inverts:
            r = min(answer.scores[position].total.shape[1] for position in answer.positions)
            if units <= r or (not plan and statistic.p_values(np.array([units]))[spec.approximation] > level):
                raise ModelError(
                    f"With {these}, xi cannot exceed {units:,}, so with r_n = {r:,} it could never reject {at}.",
                    "use --statistic adaptive or --statistic leave-out, or test against fewer terms.",
                )
        if plan and bonferroni(1 / (plan.draws + 1), self.count) > spec.alpha:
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
        return answer

    def comparison(
        self,
        name: str,
        formula: str,
        answer: Answer,
        gauges: Sequence[MisfitScores],
        *,
        selection: Selection | None = None,
        components: Sequence[Component] = (),
        looks: Sequence[Look] = (),
    ) -> Comparison:
        fit, statistic = self.fit, answer.statistic
        gauge, departure = self._departure(gauges)
        decided_by, p_value = self.deciding(answer)
        if self.spec.tolerance:
            p_value = max(p_value, Excess.of(gauge.scores).p_value(self.spec.tolerance * fit.rss))
        p_adjusted = bonferroni(p_value, self.count)
        p_values = dict.fromkeys(PValues.model_fields) | {key: p[0] for key, p in answer.p_values.items()}
        fields = {
            "name": name,
            "alternative": formula,
            "statistic": statistic.name,
            "m_n": fit.m_n,
            "k_n": fit.m_n + gauge.r_n,
            "r_n": gauge.r_n,
            **statistic.reported(answer.value, answer.r_n),
            "p_values": p_values,
            "decided_by": decided_by,
            "p_value": p_value,
            "p_adjusted": p_adjusted,
            "reject": p_adjusted <= self.spec.alpha,
            "departure": departure,
            "leverage": gauge.leverage(fit.residuals, self.dependence),
            "bootstrap": self.resampling(statistic),
            "selection": selection,
            "components": components,
            "looks": looks,
        }
        return Comparison.model_validate(fields)

    def _departure(self, gauges: Sequence[MisfitScores]) -> tuple[MisfitScores, Misfit]:
        """That of the gauge with the largest lower bound, and the largest upper bound of them all."""
        fit, spec = self.fit, self.spec
        has_bounds = self.dependence.has_unit_scores and not (spec.time or fit.instrumented)
        bounds = {each: Excess.of(each.scores).bounds(spec.alpha) if has_bounds else (0, 0) for each in gauges}
        # Looks that span the same columns differ by rounding alone, and the first of them stands.
        best = max(gauges, key=lambda g: (round(bounds[g][0] / fit.rss, 12), round(g.scores.excess[0] / fit.rss, 12)))
        excess = max(0.0, float(best.scores.excess[0]))
        return best, Misfit(
            rms=fit.rms(best.directions, best.scores.total[0], excess),
            partial_r2=excess / fit.rss,
            partial_r2_low=bounds[best][0] / fit.rss if has_bounds else None,
            partial_r2_high=max(high for _, high in bounds.values()) / fit.rss if has_bounds else None,
        )

    def warnings(self, answer: Answer, comparison: Comparison) -> Iterator[Notice]:
        name, statistic = comparison.name, answer.statistic
        if statistic.candidates[answer.choice].is_doubtful:
            yield ill_conditioned(f"'{name}'", "r_n")
        if comparison.looks:
            if (clusters := self.dependence.clusters) and clusters < _FEWEST_CLUSTERS:
                yield Notice(
                    "few_clusters",
                    f"With only {counted(clusters, 'cluster')}, the test has little power and its p-value is rough.",
                )
            return
        r_min, clusters = min(statistic.ranks), self.dependence.clusters
        if lost := answer.scores[answer.chosen].total.shape[1] - answer.r_n:
            yield Notice(
                "singular_variance",
                f"The residuals vanish in {counted(lost, 'direction')} of '{name}', as a 0/1 outcome can make them. "
                f"Those were dropped, leaving r_n = {answer.r_n}.",
            )
        if clusters and clusters < CLUSTERS_PER_RESTRICTION * r_min:
            advice = "so the leave-out statistic and its bootstrap decide."
            if statistic.inverts:
                advice = "so xi has little power and its chi-squared p-value is too large. Use --statistic adaptive."
            few = f"{counted(clusters, 'cluster')} are few for the {counted(r_min, 'restriction')} of '{name}'"
            yield Notice("few_clusters", f"{few}, {advice}")
        elif not comparison.bootstrap and comparison.leverage > HIGH_LEVERAGE:
            yield Notice(
                "high_leverage",
                f"A few {self.dependence.noun}s carry much of '{name}' (leverage "
                f"{comparison.leverage:.2f}), so its asymptotic p-value is likely too large. "
                "Use --statistic adaptive.",
            )


def ill_conditioned(subject: str, rank: str) -> Notice:
    return Notice(
        "ill_conditioned",
        f"Some columns of {subject} are so nearly collinear that {rank} and the statistic depend on rounding. "
        "Remove near-duplicate variables, or lower a_n.",
    )
