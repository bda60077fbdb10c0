"""From the alternatives asked for, or the defaults, to candidates whose ranks are known."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from semispec.analysis.null.candidates import Candidate, FactorCache
from semispec.analysis.null.fit import FittedNull
from semispec.engine.dependence.base import Dependence
from semispec.engine.inference import Answer
from semispec.engine.linalg.projection import Directions
from semispec.engine.nulls.series_length import ROWS_PER_COLUMN
from semispec.engine.statistics import suited_to
from semispec.engine.statistics.base import Statistic
from semispec.errors import ModelError
from semispec.result import Look
from semispec.spec import limits
from semispec.spec.expr import as_term
from semispec.spec.products import TooWideError
from semispec.spec.terms import Term, formula_of
from semispec.terms.defaults import Rung, default_ladders, null_variables
from semispec.text import Notice, counted, listing, quoted


@dataclass(frozen=True)
class Alternative:
    """Its statistic chooses among candidates of different lengths."""

    name: str
    terms: tuple[Term, ...]
    is_auto: bool
    statistic: type[Statistic]
    candidates: list[Candidate]

    @property
    def formula(self) -> str:
        return formula_of(self.terms)

    def posed(self, cache: FactorCache, dependence: Dependence) -> Statistic:
        return self.statistic(cache.directions(self.candidates))

    def posed_for_part(self, directions: Directions, cache: FactorCache, dependence: Dependence) -> Statistic:
        return self.statistic([directions])

    def explained(self, answer: Answer) -> list[Candidate]:
        """Those whose parts --explain tests."""
        return [self.candidates[answer.chosen]]

    def gauged(self) -> list[Candidate]:
        """Those in which the misfit is measured, in the test's own pass."""
        return self.candidates if len(self.candidates) == 1 else []

    def gauged_after(self, answer: Answer, null: FittedNull) -> list[Candidate]:
        """Measuring costs more than testing, so among several candidates it waits for the choice."""
        return [] if self.gauged() else [self.candidates[answer.chosen]]

    def r_n(self, answer: Answer, gauged: Directions) -> int:
        return answer.r_n

    def looks(self, answer: Answer, alpha: float) -> list[Look]:
        return []


@dataclass(frozen=True)
class Plan:
    alternatives: list[Alternative]
    given_up: list[str]
    warnings: list[Notice]
    cache: FactorCache  # of the rows as the statistic takes them
    pretrends: Pretrends | None = None  # of an adoption, where their test shares the level

    @property
    def beside(self) -> tuple[FittedNull, Plan] | None:
        return self.pretrends.test if self.pretrends else None


@dataclass(frozen=True)
class Pretrends:
    untreated: FittedNull | None
    plan: Plan | None
    why_not: str | None = None

    @property
    def test(self) -> tuple[FittedNull, Plan] | None:
        return (self.untreated, self.plan) if self.untreated and self.plan else None


def plan(null: FittedNull, statistic: type[Statistic] | None, also_measure: Sequence[Candidate] = ()) -> Plan:
    """Without a `statistic`, each alternative gets the one that suits it."""
    bound = bound_on_r_n(null, statistic)
    asked = dict(null.model.alternatives)
    given_up: dict[str, str] = {}
    if not asked:
        for name, ladder in default_ladders(null.data, null.expander, null.series_lengths[0]).items():
            if ladder:
                rung = step_down(null, ladder, bound)
                asked[name], given_up[name] = rung.terms, rung.given_up
    if not asked and null.model.instruments:  # they can still be tested against one another
        asked["instruments"], given_up["instruments"] = (), ""
    offered = {name: at_each_length(null, terms) for name, terms in asked.items()}
    null.cache.measure([*(c for each in offered.values() for c in plausible(null, each, bound)), *also_measure])

    alternatives, warnings = [], []
    for name, terms in asked.items():
        if found := _measure_within_bound(null, offered[name], statistic):
            alternatives.append(Alternative(name, terms, null.chooses_length_of(terms), *found))
            warnings += _length_warnings(null, alternatives[-1], is_default=name in given_up)
        elif name not in given_up:
            raise nothing_to_test(null, f"The alternative {quoted(formula_of(terms), 200)}")
    lost = {name: what for name, what in given_up.items() if what}
    if not alternatives:
        raise no_default(null, list(lost.values()))
    if lost:
        cuts = ", and ".join(f"'{name}' leaves out {what}" for name, what in lost.items())
        message = f"To keep r_n within {int(bound):,} ({_bound_reason(null, bound)}), {cuts}."
        warnings.append(Notice("alternative_reduced", message + " Give alternative_terms to choose what is tested."))
    return Plan(alternatives, list(lost.values()), warnings, null.cache)


def bound_on_r_n(null: FittedNull, statistic: type[Statistic] | None = None) -> float:
    bound = min((null.data.rows.n - null.fit.m_n) / ROWS_PER_COLUMN, null.spec.max_terms)
    return min(bound, null.dependence.units / ROWS_PER_COLUMN) if statistic and statistic.inverts else bound


def _bound_reason(null: FittedNull, bound: float) -> str:
    if bound == null.spec.max_terms:
        return "max_terms"
    return f"{ROWS_PER_COLUMN} {'rows' if bound == bound_on_r_n(null) else 'clusters'} for each restriction"


def at_each_length(null: FittedNull, terms: Sequence[Term]) -> list[Candidate]:
    """The distinct candidates, from the smallest up."""
    candidates = [null.candidate(terms, null.series_lengths[0])]
    with suppress(TooWideError):
        for length in null.series_lengths[1:] if null.chooses_length_of(terms) else ():
            candidate = null.candidate(terms, length)
            if candidate.blocks != candidates[-1].blocks:
                candidates.append(candidate)
    return [candidate for candidate in candidates if candidate.blocks or null.model.instruments]


def is_surely_over(null: FittedNull, candidate: Candidate, bound: float) -> bool:
    """Decided without a pass, where the count of columns or the row sample leaves no doubt."""
    if candidate.width <= bound:
        return False
    if not null.cache.knows(candidate):
        if candidate.width > 3 * bound + 100:
            return True
        # Its first columns are mostly enough, and the cost grows with the cube of their number.
        first = candidate.first(1.1 * max(bound, 0) + 10)
        if first.width < 0.8 * candidate.width and null.cache.least_rank(first) > bound:
            return True
    return null.cache.least_rank(candidate) > bound


def measure_over(null: FittedNull, candidate: Candidate, bound: float) -> bool:
    """Whether its rank is over the bound, at the cost of a pass if there is no other way to know."""
    if candidate.width <= bound:
        return False
    return is_surely_over(null, candidate, bound) or null.cache.measure_rank(candidate) > bound


def plausible(null: FittedNull, candidates: list[Candidate], bound: float) -> list[Candidate]:
    over = (index for index in range(1, len(candidates)) if is_surely_over(null, candidates[index], bound))
    return candidates[: next(over, None)]


def step_down(null: FittedNull, ladder: list[Rung], bound: float) -> Rung:
    """The richest rung that fits, or else the plainest."""
    for rung in ladder[:-1]:
        with suppress(TooWideError):
            if not measure_over(null, null.candidate(rung.terms, null.series_lengths[0]), max(bound, 0)):
                return rung
    return ladder[-1]


def _measure_within_bound(
    null: FittedNull, offered: list[Candidate], statistic: type[Statistic] | None
) -> tuple[type[Statistic], list[Candidate]] | None:
    kept: dict[int, Candidate] = {}
    for candidate in offered:
        if kept and measure_over(null, candidate, bound_on_r_n(null, statistic)):
            break
        if rank := measure_testable_rank(null, candidate):
            statistic = statistic or suited_to(null.dependence.clusters, rank)
            kept.setdefault(rank, candidate)
    return (statistic, list(kept.values())) if kept and statistic else None


def measure_testable_rank(null: FittedNull, candidate: Candidate) -> int:
    rank = null.cache.measure_rank(candidate)
    if null.fit.m_n + rank >= null.data.rows.n:
        raise _too_few_rows(null, candidate)
    return rank


def _length_warnings(null: FittedNull, alternative: Alternative, *, is_default: bool) -> list[Notice]:
    rank, bound = null.cache.measure_rank(alternative.candidates[0]), bound_on_r_n(null, alternative.statistic)
    if rank <= bound or not (alternative.is_auto or is_default):
        return []
    message = (
        f"Even at its smallest, '{alternative.name}' has r_n = {rank:,}, over the bound of {int(bound):,} "
        f"({_bound_reason(null, bound)}). Test against fewer terms, or add --bootstrap 999."
    )
    return [Notice("alternative_too_large", message)]


def _too_few_rows(null: FittedNull, candidate: Candidate | None) -> ModelError:
    absorbed = null.fit.effects.rank - 1 if null.fit.effects else 0  # the constant is counted with W
    columns = absorbed + len(null.fit.solution.coefficients) + (candidate.width if candidate else 1)
    return ModelError(
        f"Too few rows: there are {null.data.rows.n:,}, and a test with {columns:,} columns needs at least "
        f"{columns + 1:,}.",
        "use more rows, a smaller a_n, or fewer terms.",
    )


def no_default(null: FittedNull, lost: Sequence[str]) -> ModelError:
    if not lost:
        return nothing_to_test(null, "The default alternative")
    if null.fit.m_n + 1 >= null.data.rows.n:
        return _too_few_rows(null, None)
    return ModelError(
        f"With {counted(null.data.rows.n, 'row')} and m_n = {null.fit.m_n:,}, no default alternative is small "
        f"enough to test, even without {listing(lost)}.",
        "use more rows, or name a few terms in alternative_terms.",
    )


def nothing_to_test(null: FittedNull, subject: str) -> ModelError:
    if null.fit.m_n >= null.data.rows.n:
        return _too_few_rows(null, None)
    return ModelError(
        f"{subject} adds nothing to the null, so there is nothing to test. (Terms that the null holds, "
        "absorbs or already treats as unknown are left out.)",
        _what_could_be_tested(null),
    )


def _what_could_be_tested(null: FittedNull) -> str:
    model, (numeric, groups) = null.model, null_variables(null.data, null.expander)
    if model.instruments:
        return "add a second instrument, one with more than two values, or an exogenous variable."
    if model.alternatives or numeric or not groups:
        return "give alternative_terms (or --against) with another variable, an interaction or a larger a_n."
    # A null of dummies alone, such as a bare difference-in-differences, already fits each cell's mean.
    if any(null.data.level_count(group) > 2 for group in groups):
        return "the null fits each cell's mean already; give --against a variable that it leaves out."
    if periods := [c for c in model.absorb if 2 < null.data.level_count(c) <= limits.LEVELS]:
        period, effect = min(periods, key=null.data.level_count), max(model.null, key=lambda term: len(term.factors))
        return f"test whether the effect varies by {period}, with --against '{effect}:C({period})'."
    return (
        "test against a variable outside the null. If the data have years, for example, "
        f"--against 'C(year) + {as_term(groups[0])}:C(year)' asks whether the effect varies by year."
    )
