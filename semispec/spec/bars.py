"""A whole formula to spec keys, with fixest's bars: `y ~ x | firm + year | d ~ z`."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from semispec.errors import SpecError
from semispec.spec.dialects import function_name
from semispec.spec.expr import Column, columns_in
from semispec.spec.formula_parser import parse_terms, split_formula, stata_hints
from semispec.spec.terms import Category, Plain, Term, expressions_of
from semispec.spec.tokens import Tokens
from semispec.text import quoted

_FORM = "write it as 'y ~ x | firm + year | d ~ z', and leave out a part that you do not need."
_EFFECTS = "write columns joined by '+', and a^b for an effect for each pair of values."


def formula_keys(text: str) -> dict[str, Any]:
    """`outcome` and `null_terms`, and `absorb`, `endogenous` and `instruments` if the formula has them."""
    outcome, right = split_formula(text)
    first, *others = _split(right, "|")
    stages = [sides for part in others if len(sides := _split(part, "~")) > 1]
    effects = [part for part in others if len(_split(part, "~")) == 1]
    _check_shape(text, [first, *others], effects, stages)
    with stata_hints(text):
        exogenous = parse_terms(first)
    keys: dict[str, Any] = {"outcome": outcome, "null_terms": first}
    if effects and (absorb := _effects(effects[0])):
        if not stages:
            _refuse_instrument_list(absorb, exogenous)
        keys["absorb"] = absorb
    if stages:
        left, instruments = stages[0]
        keys["null_terms"] = f"{left} + {first}" if exogenous else left
        keys["endogenous"] = _endogenous(left, exogenous, instruments)
        keys["instruments"] = instruments
    return keys


def _split(text: str, sign: str) -> list[str]:
    """At each sign that stands outside brackets, quotes and backticks."""
    tokens, depth, cuts = Tokens(text), 0, [-1]
    while (token := tokens.take()).kind != "end":
        depth += (token.kind in ("(", "[", "{")) - (token.kind in (")", "]", "}"))
        if depth and token.kind == "~":
            raise tokens.error("A '~' cannot stand inside brackets.", _FORM, token)
        if not depth and token.kind in ("or", "~") and token.value == sign:
            cuts.append(token.start)
    return [text[start + 1 : end].strip() for start, end in pairwise([*cuts, len(text)])]


def _check_shape(text: str, parts: list[str], effects: list[str], stages: list[list[str]]) -> None:
    name = f"The formula {quoted(text)}"
    if len(_split(parts[0], "~")) > 1:
        raise SpecError(f"{name} has a second '~' with no '|' before it.", _FORM)
    if len(stages) > 1 or any(len(sides) > 2 for sides in stages):
        raise SpecError(f"{name} has more than one first stage.", "join them, as in 'd1 + d2 ~ z1 + z2'.")
    if len(effects) > 1:
        raise SpecError(f"{name} has more than one part without a '~' after its terms.", _FORM)
    if not all([*parts, *(side for sides in stages for side in sides)]):
        raise SpecError(f"{name} has an empty part.", "remove its '|', or write 1 for no terms.")


def _effects(part: str) -> list[str]:
    if part in ("0", "1"):
        return []
    tokens = Tokens(part)
    effects: dict[frozenset[str], str] = {}
    while True:
        first = tokens.peek()
        names = [_effect_column(tokens)]
        while tokens.accept("^"):
            names.append(_effect_column(tokens))
        if len(names) > 1 and any("^" in name for name in names):
            raise tokens.error("A column with '^' in its name cannot be paired.", "rename the column.", first)
        if tokens.peek().kind == "[":
            raise _varying_slopes(tokens, names)
        effects.setdefault(frozenset(names), "^".join(names))
        if not tokens.accept("+"):
            tokens.expect("end", _EFFECTS)
            return list(effects.values())


def _effect_column(tokens: Tokens) -> str:
    name = tokens.expect("name", _EFFECTS)
    if tokens.peek().kind != "(":
        return name.value
    if function_name(name.value) not in ("C", "i"):
        raise tokens.error("A fixed effect must be a column.", "add it to the data, and use its name.", name)
    tokens.take()
    column = tokens.expect("name", _EFFECTS)
    tokens.expect(")", _EFFECTS)
    return column.value


def _varying_slopes(tokens: Tokens, names: list[str]) -> SpecError:
    dummies = ":".join(str(Category(Column(name))) for name in names)
    slope = tokens.peek(2 if tokens.peek(1).kind == "[" else 1)
    variable = Column(slope.value if slope.kind == "name" else "x")
    return tokens.error(
        "Varying slopes cannot be absorbed.", f"write each among the terms before the '|', as in {dummies}:{variable}."
    )


def _refuse_instrument_list(absorb: list[str], exogenous: Iterable[Term]) -> None:
    """ivreg's `y ~ d + x | z + x` has the same shape as fixed effects, and shows itself by repeating a term."""
    alone = {term.factors[0] for term in exogenous if len(term.factors) == 1}
    if name := next((name for name in absorb if Plain(Column(name)) in alone), None):
        raise SpecError(
            f"{quoted(name)} is both a term and, after the '|', a fixed effect.",
            "keep it in one place. For instruments, write 'y ~ x | d ~ z'.",
        )


def _endogenous(left: str, exogenous: Iterable[Term], instruments: str) -> list[str]:
    terms, excluded = parse_terms(left), parse_terms(instruments)
    if not (terms and excluded):
        raise SpecError(f"The first stage {quoted(f'{left} ~ {instruments}')} needs a variable on each side.", _FORM)
    # Columns are matched to the data whatever their case.
    known = {name.casefold() for term in (*exogenous, *excluded) for name in _columns(term)}
    found: dict[str, None] = {}
    for term in terms:
        own = [name for name in _columns(term) if name.casefold() not in known]
        if not own:
            raise SpecError(
                f"{term} cannot be endogenous: each of its columns is also in an exogenous term or an instrument.",
                "put every term that uses an endogenous variable left of the second '~', and nowhere else.",
            )
        found |= dict.fromkeys(own)
    return list(found)


def _columns(term: Term) -> list[str]:
    return [name for factor in term.factors for expr in expressions_of(factor) for name in columns_in(expr)]
