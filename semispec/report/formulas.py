"""Long formulas, cut short."""

import re
from itertools import pairwise

from semispec.spec.formula_parser import parse_terms
from semispec.text import listing

_PIECES = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'| \+ |, |.""", re.DOTALL)


def shortened(formula: str, most: int | None) -> str:
    """The first `most` terms, and as many variables of an s(), with the rest counted."""
    if most is None:
        return formula
    terms = [_shortened_smooth(term, most) for term in _split(formula, " + ")]
    return " + ".join(terms if len(terms) <= most + 1 else [*terms[:most], f"{len(terms) - most:,} more terms"])


def change(old: str, new: str) -> str:
    """From one list of terms to the other, in words."""
    before, after = ({str(term).casefold(): str(term) for term in parse_terms(each)} for each in (old, new))
    added, dropped = ([term for key, term in a.items() if key not in b] for a, b in ((after, before), (before, after)))
    return f"the null with {listing(added, 3)}" + (f" in place of {listing(dropped, 3)}" if dropped else "")


def _shortened_smooth(term: str, most: int) -> str:
    if not (term.startswith("s(") and term.endswith(")")):
        return term
    arguments = _split(term[2:-1], ", ")
    options = [each for each in arguments if re.match(r"\w+=", each)]
    rest = len(arguments) - len(options) - most
    return term if rest < 2 else f"s({', '.join([*arguments[:most], f'{rest:,} more', *options])})"


def _split(text: str, sign: str) -> list[str]:
    """At each sign that stands outside brackets, quotes and backticks."""
    depth, cuts = 0, [-len(sign)]
    for piece in _PIECES.finditer(text):
        depth += (piece[0] in ("(", "[")) - (piece[0] in (")", "]"))
        cuts += [piece.start()] if piece[0] == sign and not depth else []
    return [text[start + len(sign) : end] for start, end in pairwise([*cuts, len(text)])]
