"""From the alternatives asked for, or the defaults, to candidates whose ranks are known."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from semispec.analysis.null import FittedNull
from semispec.engine.factor import Factor, factorize, sure_rank
from semispec.engine.projection import Departure, departure
from semispec.engine.selection import ROWS_PER_COLUMN
from semispec.errors import ModelError
from semispec.features.defaults import Rung, default_ladders
from semispec.features.design import Design
from semispec.features.pieces import Block
from semispec.features.products import TooWideError
from semispec.spec.terms import Term, formula_of
from semispec.text import Notice, counted, listing, quoted

CLUSTERS_PER_RESTRICTION = 20  # with fewer, ξ has little power


@dataclass(eq=False)
class Candidate:
    """One size of an alternative. `measure` fills in the rest, which costs passes over the data."""

    a_n: int
    blocks: list[Block]
    is_measured: bool = False
    design: Design = field(init=False)  # [W Z]
    factor: Factor = field(init=False)
    departure: Departure = field(init=False)

    @property
    def width(self) -> int:
        return sum(block.width for block in self.blocks)


@dataclass(frozen=True)
class Alternative:
    name: str
    terms: tuple[Term, ...]
    is_auto: bool
    statistic: str
    candidates: list[Candidate]


@dataclass(frozen=True)
class Plan:
    alternatives: list[Alternative]
    given_up: list[str]
    warnings: list[Notice]


def measure(null: FittedNull, candidates: Sequence[Candidate]) -> None:
    """Factor those candidates that are not yet, all in the same passes."""
    new = [candidate for candidate in candidates if not candidate.is_measured]
    if new:
        designs = null.learner.designs([[*null.layout.blocks, *candidate.blocks] for candidate in new])
        for candidate, design, factor in zip(
            new, designs, factorize(null.data.rows, null.effects, designs), strict=True
        ):
            candidate.design, candidate.factor = design, factor
            candidate.departure, candidate.is_measured = departure(factor, null.fit), True


def plan(null: FittedNull, also_measure: Sequence[Candidate] = ()) -> Plan:
    bound = _bound(null, null.spec.statistic)
    asked = dict(null.data.model.alternatives)
    given_up: dict[str, str] = {}
    if not asked:
        for name, ladder in default_ladders(null.data, null.expander, null.sizes[0]).items():
            if ladder:
                rung = _step_down(null, ladder, bound)
                asked[name], given_up[name] = rung.terms, rung.given_up
    offered = {name: _sized(null, terms) for name, terms in asked.items()}
    measure(null, [*(c for each in offered.values() for c in _plausible(null, each, bound)), *also_measure])

    alternatives, warnings = [], []
    for name, terms in asked.items():
        alternative = _settled(null, name, terms, offered[name])
        if alternative:
            alternatives.append(alternative)
            warnings += _size_warnings(null, alternative, is_default=name in given_up)
        elif name not in given_up:
            raise _nothing_to_test(null, f"The alternative {quoted(formula_of(terms), 200)}")
    lost = {name: what for name, what in given_up.items() if what}
    if not alternatives:
        raise _too_small(null, lost) if lost else _nothing_to_test(null, "The default alternative")
    for name, what in lost.items():
        message = f"To keep r_n within {int(bound):,} ({_bound_reason(null, bound)}), '{name}' leaves out {what}."
        warnings.append(Notice("alternative_reduced", message + " Give alternative_terms to choose what is tested."))
    return Plan(alternatives, list(lost.values()), warnings)


def _bound(null: FittedNull, statistic: str) -> float:
    rows = null.data.rows
    bound = min((rows.n - null.fit.m_n) / ROWS_PER_COLUMN, null.spec.max_terms)
    return min(bound, rows.n_clusters / ROWS_PER_COLUMN) if rows.n_clusters and statistic == "robust" else bound


def _bound_reason(null: FittedNull, bound: float) -> str:
    if bound == null.spec.max_terms:
        return "max_terms"
    return f"{ROWS_PER_COLUMN} {'rows' if bound == _bound(null, 'leave-out') else 'clusters'} for each restriction"


def _candidate(null: FittedNull, terms: Sequence[Term], a_n: int) -> Candidate:
    return Candidate(a_n, null.expander.alternative(terms, a_n, null.layout))


def _sized(null: FittedNull, terms: Sequence[Term]) -> list[Candidate]:
    candidates = [_candidate(null, terms, null.sizes[0])]
    with suppress(TooWideError):
        for size in null.sizes[1:] if null.chooses_size_of(terms) else ():
            candidate = _candidate(null, terms, size)
            if candidate.blocks != candidates[-1].blocks:
                candidates.append(candidate)
    return [candidate for candidate in candidates if candidate.blocks]


def _is_surely_over(null: FittedNull, candidate: Candidate, bound: float) -> bool:
    """Decided without a pass, where the count of columns or the row sample leaves no doubt."""
    if candidate.width <= bound:
        return False
    if candidate.width > 3 * bound + 100:
        return True
    [design] = null.learner.designs([[*null.layout.blocks, *candidate.blocks]])
    return not null.effects and sure_rank(null.data.rows, design) - null.fit.m_n > bound


def _is_over(null: FittedNull, candidate: Candidate, bound: float) -> bool:
    if not candidate.is_measured and _is_surely_over(null, candidate, bound):
        return True
    measure(null, [candidate])
    return candidate.departure.rank > bound


def _plausible(null: FittedNull, candidates: list[Candidate], bound: float) -> list[Candidate]:
    over = (index for index in range(1, len(candidates)) if _is_surely_over(null, candidates[index], bound))
    return candidates[: next(over, None)]


def _step_down(null: FittedNull, ladder: list[Rung], bound: float) -> Rung:
    """The richest rung that fits, or else the plainest."""
    for rung in ladder[:-1]:
        with suppress(TooWideError):
            smallest = _candidate(null, rung.terms, null.sizes[0])
            if smallest.width <= max(bound, 0) or not _is_over(null, smallest, bound):
                return rung
    return ladder[-1]


def _settled(null: FittedNull, name: str, terms: tuple[Term, ...], offered: list[Candidate]) -> Alternative | None:
    rows, statistic = null.data.rows, null.spec.statistic
    kept: list[Candidate] = []
    for candidate in offered:
        if kept and _is_over(null, candidate, _bound(null, statistic)):
            break
        measure(null, [candidate])
        rank = candidate.departure.rank
        if null.fit.m_n + rank >= rows.n:
            raise _too_few_rows(null, candidate)
        if rank and statistic == "auto":
            is_few = rows.n_clusters is not None and rows.n_clusters < CLUSTERS_PER_RESTRICTION * rank
            statistic = "leave-out" if is_few else "robust"
        if rank and rank not in [other.departure.rank for other in kept]:
            kept.append(candidate)
    return Alternative(name, terms, null.chooses_size_of(terms), statistic, kept) if kept else None


def _size_warnings(null: FittedNull, alternative: Alternative, *, is_default: bool) -> list[Notice]:
    rank, bound = alternative.candidates[0].departure.rank, _bound(null, alternative.statistic)
    if rank <= bound or not (alternative.is_auto or is_default):
        return []
    message = (
        f"Even at its smallest, '{alternative.name}' has r_n = {rank:,}, over the bound of {int(bound):,} "
        f"({_bound_reason(null, bound)}). Test against fewer terms, or add --bootstrap 999."
    )
    return [Notice("alternative_too_large", message)]


def _too_few_rows(null: FittedNull, candidate: Candidate | None) -> ModelError:
    absorbed = null.fit.absorbed and null.fit.absorbed - 1  # the constant is counted with W
    columns = absorbed + len(null.fit.coefficients) + (candidate.width if candidate else 1)
    return ModelError(
        f"Too few rows: there are {null.data.rows.n:,}, and a test with {columns:,} columns needs at least "
        f"{columns + 1:,}.",
        "use more rows, a smaller a_n, or fewer terms.",
    )


def _too_small(null: FittedNull, lost: dict[str, str]) -> ModelError:
    if null.fit.m_n + 1 >= null.data.rows.n:
        return _too_few_rows(null, None)
    return ModelError(
        f"With {counted(null.data.rows.n, 'row')} and m_n = {null.fit.m_n:,}, no default alternative is small "
        f"enough to test, even without {listing(lost.values())}.",
        "use more rows, or name a few terms in alternative_terms.",
    )


def _nothing_to_test(null: FittedNull, subject: str) -> ModelError:
    if null.fit.m_n >= null.data.rows.n:
        return _too_few_rows(null, None)
    return ModelError(
        f"{subject} adds nothing to the null, so there is nothing to test. (Terms that the null holds, "
        "absorbs or already treats as unknown are left out.)",
        "give alternative_terms (or --against) with another variable, an interaction or a larger a_n.",
    )
