"""The search: the best change while the model is rejected, and then away with what is no longer needed."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from semispec.analysis.null import FittedNull, Setting
from semispec.analysis.repair.changes import Change, Changes, Menu
from semispec.analysis.repair.scoring import worths
from semispec.analysis.repair.trial import Trial, fitted, tested
from semispec.analysis.rewriting import with_null
from semispec.errors import ModelError
from semispec.spec.terms import Smooth, Term, formula_of

MOST_STEPS = 6
_MOST_ATTEMPTS = 4  # at one step, of changes whose model may admit no fit or no test
_TIE = 1e-9  # changes that span the same columns differ by rounding alone, and the plainer stands


@dataclass(frozen=True)
class Stage:
    words: str
    made: Changes
    trial: Trial


class Search:
    def __init__(self, menu: Menu, setting: Setting) -> None:
        """`setting` has the user's model, on the rows to search."""
        self._menu = menu
        logs = (Term((menu.rewriter.linear(log),)) for log in menu.logs)
        self._setting = with_null(setting, [*setting.model.null, *logs])
        self._rigid: set[Smooth] = set()
        self.start = self._fitted(())
        self.untestable: Changes | None = None  # the last model passed over because it left nothing to test

    def run(self, advance: Callable[[int], None]) -> list[Stage]:
        """The user's model is known to be rejected."""
        stages: list[Stage] = []
        null, made = self.start, Changes()
        while len(stages) < MOST_STEPS and (stage := self._step(null, made)):
            stages.append(stage)
            null, made = stage.trial.null, stage.made
            advance(1)
            if not stage.trial.test.reject:
                break
        return [*stages[:-1], self._pruned(stages[-1])] if stages else []

    def _step(self, null: FittedNull, made: Changes) -> Stage | None:
        for change in islice(self._ranked(null, made), _MOST_ATTEMPTS):
            after = self._menu.after(made, change)
            try:
                changed = self._fitted(after)
            except ModelError:  # it separates the outcome, say
                continue
            with suppress(ModelError):
                return Stage(change.words, after, tested(changed))
            self.untestable = after
            # What is inside s() is never tested. Where that leaves nothing to test, a polynomial can stand in.
            if unknown := next((each.smooth for each in reversed(after) if each.smooth), None):
                if unknown == change.smooth and unknown not in self._rigid:
                    self._rigid.add(unknown)
                    return self._step(null, made)
                self._rigid.add(unknown)
                rest = tuple(each for each in after if each.smooth != unknown)
                with suppress(ModelError):
                    words = f"{change.words}; undo {unknown}, or nothing could be tested"
                    return Stage(words, rest, tested(self._fitted(rest))) if change in rest else None
        return None

    def _ranked(self, null: FittedNull, made: Changes) -> Iterator[Change]:
        """The best first. A surface comes last, since it would win by mending two plain faults at once."""
        gains = self._gains(null, made, list(self._menu.simple(made, self._rigid)))
        yield from (change for change, gain in gains.items() if gain > 0)
        rest = {change: gain for change, gain in gains.items() if gain <= 0}
        rest |= self._gains(null, made, list(self._menu.surfaces(made, self._rigid)))
        yield from sorted(rest, key=lambda change: -rest[change])

    def _gains(self, null: FittedNull, made: Changes, offered: Sequence[Change]) -> dict[Change, float]:
        """Of those that are significant, in order."""
        found = zip(offered, worths(null, [change.terms for change in offered]), strict=True)
        useful = {change: worth for change, worth in found if worth.is_significant}
        gains = {change: worth.gain for change, worth in useful.items() if not change.logged}
        # A log adds no column, but gives up the straight line. Finding what that costs takes a fit.
        for change in sorted((each for each in useful if each.logged), key=lambda each: -useful[each].explained):
            if change.logged and useful[change].explained > max(gains.values(), default=0):
                with suppress(ModelError):
                    swapped = self._fitted(self._menu.after(made, change), null.a_n)
                    [lost] = worths(swapped, [self._menu.given_up(made, change.logged)])
                    if useful[change].explained > lost.explained:
                        gains[change] = useful[change].explained - lost.explained
        places = {change: place for place, change in enumerate(offered)}
        return dict(sorted(gains.items(), key=lambda pair: _TIE * places[pair[0]] * abs(pair[1]) - pair[1]))

    def _pruned(self, stage: Stage) -> Stage:
        """A term that stood in for a later one is dropped, unless that brings the rejection back."""
        for change in [each for each in stage.made[:-1] if not each.logged]:
            rest = tuple(each for each in stage.made if each != change)
            with suppress(ModelError):
                [worth] = worths(self._fitted(rest, stage.trial.null.a_n), [change.terms])
                if worth.gain > 0:
                    continue
                trial = tested(self._fitted(rest))
                if stage.trial.test.reject or not trial.test.reject:
                    gone = [term for term in stage.trial.null.model.null if term not in trial.null.model.null]
                    stage = Stage(f"{stage.words}; drop {formula_of(gone)}", rest, trial)
        return stage

    def _fitted(self, made: Changes, a_n: int | None = None) -> FittedNull:
        """An `a_n` saves choosing one."""
        self._setting = setting = with_null(self._setting, self._menu.terms(made))
        return replace(fitted(replace(setting, sizes=[a_n]) if a_n else setting), sizes=setting.sizes)
