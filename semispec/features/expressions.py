"""Expressions as polars computes them, and what they ask of the data."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from functools import reduce

import polars as pl

from semispec.data.cells import tidy
from semispec.data.table import BOOLEAN_LABELS, Kind, Role
from semispec.errors import SpecError
from semispec.spec.expr import COMPARISONS, Apply, Column, Expr, Number, Text, walk
from semispec.text import listing, quoted

_ARITHMETIC: dict[str, Callable[..., pl.Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "log": pl.Expr.log,
    "log1p": pl.Expr.log1p,
    "log10": pl.Expr.log10,
    "exp": pl.Expr.exp,
    "sqrt": pl.Expr.sqrt,
    "abs": pl.Expr.abs,
    "asinh": pl.Expr.arcsinh,
}
_COMPARE: dict[str, Callable[..., pl.Expr]] = dict(
    zip(
        COMPARISONS,
        [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge],
        strict=True,
    )
)
_LOGIC: dict[str, Callable[..., pl.Expr]] = {"and": operator.and_, "or": operator.or_, "not": operator.invert}


def roles_in(expr: Expr, role: Role) -> Iterator[tuple[str, Role]]:
    """What each column must hold. `role` applies if the expression is a bare column."""
    if isinstance(expr, Column):
        yield expr.name, role
    elif isinstance(expr, Apply):
        inner = Role.NUMBER
        if expr.op in (*COMPARISONS, "in") and any(isinstance(arg, Text) for arg in expr.args):
            inner = Role.LABEL
        elif expr.op in ("==", "!=") and all(isinstance(arg, Column) for arg in expr.args):
            inner = Role.EITHER
        for arg in expr.args:
            yield from roles_in(arg, inner)


def label_tests(expr: Expr) -> Iterator[Apply]:
    """`column == "label"` for each label that the expression looks for."""
    for node in walk(expr):
        if isinstance(node, Apply) and node.op in ("==", "!=", "in"):
            for column in (arg for arg in node.args if isinstance(arg, Column)):
                yield from (Apply("==", (column, arg)) for arg in node.args if isinstance(arg, Text))


def domain_conditions(expr: Expr) -> Iterator[Expr]:
    """Conditions under which the expression is finite."""
    for node in walk(expr):
        match node:
            case Apply("log" | "log10", (arg,)):
                yield Apply(">", (arg, Number(0.0)))
            case Apply("log1p", (arg,)):
                yield Apply(">", (arg, Number(-1.0)))
            case Apply("sqrt", (arg,)):
                yield Apply(">=", (arg, Number(0.0)))
            case Apply("exp", (arg,)):
                yield Apply("<", (arg, Number(300.0)))
            case Apply("/", (_, arg)) if not isinstance(arg, Number):
                yield Apply("!=", (arg, Number(0.0)))
            case Apply("^", (arg, Number(power))) if power < 0 or not power.is_integer():
                yield Apply("!=" if power.is_integer() else ">" if power < 0 else ">=", (arg, Number(0.0)))


def number(expr: Expr, kinds: Mapping[str, Kind]) -> pl.Expr:
    if isinstance(expr, Number):
        return pl.lit(expr.value, pl.Float64)
    if isinstance(expr, Column) and not kinds[expr.name].text:
        return pl.nth(list(kinds).index(expr.name))  # by position: polars reads some names as patterns
    if not isinstance(expr, Apply):
        raise SpecError(
            f"{expr} is text, but is used as a number.", 'compare it with a label, as in region == "south".'
        )
    if expr.op in _ARITHMETIC:
        return _ARITHMETIC[expr.op](*(number(arg, kinds) for arg in expr.args))
    return truth(expr, kinds).cast(pl.Float64)


def truth(expr: Expr, kinds: Mapping[str, Kind]) -> pl.Expr:
    """Null where the answer is unknown. In polars NaN > 0 is true, so NaN becomes null first."""
    match expr:
        case Apply(op, args) if op in _LOGIC:
            return _LOGIC[op](*(truth(arg, kinds) for arg in args))
        case Apply("in", (left, *items)):
            return pl.any_horizontal(_compare("==", left, item, kinds) for item in items)
        case Apply(op, (left, right)) if op in _COMPARE:
            return _compare(op, left, right, kinds)
    return number(expr, kinds).fill_nan(None) != 0


def _compare(op: str, left: Expr, right: Expr, kinds: Mapping[str, Kind]) -> pl.Expr:
    def is_text(side: Expr) -> bool:
        return isinstance(side, Text) or (isinstance(side, Column) and kinds[side.name].text)

    def text(side: Expr) -> pl.Expr:
        if isinstance(side, Column):
            return pl.nth(list(kinds).index(side.name)).cast(pl.String)
        assert isinstance(side, Text)
        if op not in ("==", "!=") and not re.match(r"[0-9]{4}-[0-9]{2}", side.value):
            raise SpecError(
                f"Labels have no order, so {Apply(op, (left, right))} is not defined.",
                "list the labels with `in [...]`. Only dates written as 2020-01-31 can be ordered.",
            )
        return pl.lit(_tidy(side.value))

    if is_text(left) and is_text(right):
        return _COMPARE[op](text(left), text(right))
    sides = (_as_code(left, right, kinds), _as_code(right, left, kinds))
    return reduce(_COMPARE[op], (number(side, kinds).fill_nan(None) for side in sides))


def _as_code(side: Expr, other: Expr, kinds: Mapping[str, Kind]) -> Expr:
    """A quoted label compared with a numeric column stands for its number."""
    if not (isinstance(side, Text) and isinstance(other, Column)):
        return side
    labels = kinds[other.name].labels or {}
    wanted = side.value.lower() if labels == BOOLEAN_LABELS else _tidy(side.value)
    for code, label in labels.items():
        if label == wanted:
            return Number(code)
    try:
        return Number(float(side.value))
    except ValueError:
        fix = f"its labels are {listing(map(quoted, labels.values()))}." if labels else "compare it with a number."
        raise SpecError(f"The column {other} has no label {side}.", fix) from None


def _tidy(label: str) -> str:
    return str(tidy(pl.Series([label]))[0])
