"""The adaptive test's looks in plain words."""

from collections.abc import Sequence

from semispec.report.document import Document, Grid, Paragraph, p_text
from semispec.result import Comparison, Look, Result

_WORDS = {
    "link": "a curve in the fitted values (a wrong link)",
    "pairs": "squares and products, together",
    "single": "one square or product alone",
    "additive": "a curve in each variable",
    "smooth": "a smooth surface in the variables",
    "fine": "a finer surface in the variables",
}
_GIVEN = {"smooth": "the terms given", "fine": "the terms given, in finer detail"}


def ranked(looks: Sequence[Look]) -> list[Look]:
    return sorted(looks, key=lambda look: look.p_value)


def in_words(result: Result, name: str) -> str:
    return (_WORDS | _GIVEN if result.spec.alternative_terms else _WORDS)[name]


def standing_out(looks: Sequence[Look]) -> str | None:
    return next((look.term for look in looks if look.term), None)


def strongest_in_words(looks: Sequence[Look]) -> str:
    """Of the default looks."""
    term, first = standing_out(looks), ranked(looks)[0]
    if term and first.name == "single":
        return f"the term {term}"
    return _WORDS[first.name] + (f", and to the term {term}" if term else "")


def tables(result: Result) -> Document:
    rows = [
        [
            *[test.name] * (len(result.tests) > 1),
            look.name,
            in_words(result, look.name),
            f"{look.r_n:,}",
            p_text(look.p_value),
        ]
        for test in sorted(result.tests, key=lambda test: test.p_adjusted)
        for look in ranked(test.looks)
    ]
    if not rows:
        return []
    header = [*[""] * (len(rows[0]) - 3), "looks for", "r_n", "p"]
    grid, remarks = Grid(header, rows, "Looks, strongest first", tuple(range(len(header) - 2))), notes(result)
    return [grid, Paragraph(" ".join(remarks))] if remarks else [grid]


def notes(result: Result) -> list[str]:
    remarks = [*filter(None, map(_term_note, result.tests))]
    if plan := next((test.bootstrap for test in result.tests if test.looks and test.bootstrap), None):
        remarks.append(
            f"The looks' p-values are approximate, and only rank them. A bootstrap decides ({plan.draws:,} "
            f"{plan.multiplier.title()} draws, seed {plan.seed})."
        )
    return remarks


def _term_note(test: Comparison) -> str | None:
    term = standing_out(test.looks)
    return term and f"One term stands out{'' if test.reject else ', though not enough to reject'}: {term}."
