"""The grammar of formulas: sums and products of terms."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

from semispec.errors import SpecError
from semispec.spec import limits
from semispec.spec.dialects import TERM_FUNCTIONS, function_name
from semispec.spec.expr import Apply, Column, Expr, Number, columns_in
from semispec.spec.expr_parser import call, number, variable
from semispec.spec.stata_spelling import translate
from semispec.spec.terms import Category, Factor, Plain, Poly, Smooth, Term
from semispec.spec.tokens import Token, Tokens
from semispec.text import listing, quoted

_CONSTANT = "The constant is always in the model."
_CHOICES = {"basis": ("spline", "power"), "interactions": ("reduced", "full")}
_OPTIONS = ("a_n", "basis", "degree", "order", "interactions")
_OTHER_DIALECTS = {
    "k": "write a_n=.",
    "df": "write a_n=, which counts the constant too.",
    "by": "write a product such as x:s(z).",
}
_BASE_LEVEL = "Another base level or coding gives the same test; coefficients here are against the first level."


def parse_terms(source: str) -> tuple[Term, ...]:
    with stata_hints(source):
        return _terms(source)


@contextmanager
def stata_hints(source: str, *, has_outcome: bool = False) -> Iterator[None]:
    """If reading `source` fails because it is in Stata's spelling, the fix is the whole of it translated."""
    try:
        yield
    except SpecError as error:
        translation = translate(source, has_outcome=has_outcome)
        if translation is None:
            raise
        raise SpecError(error.cause, str(translation)) from None


@lru_cache(maxsize=256)
def _terms(source: str) -> tuple[Term, ...]:
    tokens = Tokens(source)
    terms = _sum(tokens)
    if tokens.peek().kind == "~":
        raise tokens.unexpected("give only the terms here, without the outcome and '~'.")
    tokens.expect("end", "join terms with '+'; put a column name with spaces or signs in `backticks`.")
    return tuple(term for term in dict.fromkeys(terms) if term.factors)


def parse_outcome(source: str) -> Expr:
    match _terms(source):
        case (Term((Plain(expr),)),):
            return expr
    raise SpecError(
        f"The outcome must be one numeric variable, not {quoted(source)}.",
        "write a column, a function such as log(wage), or arithmetic inside I().",
    )


def split_formula(source: str) -> tuple[str, str]:
    """The two sides of `outcome ~ terms`."""
    with stata_hints(source, has_outcome=True):
        tokens = Tokens(source)
        while (token := tokens.take()).kind != "end":
            if token.kind == "~":
                return source[: token.start].strip(), source[token.end :].strip()
        raise SpecError(f"The formula {quoted(source)} has no '~'.", "write it as 'outcome ~ x + s(z)'.")


def _sum(tokens: Tokens) -> list[Term]:
    terms = _crossing(tokens)
    while tokens.accept("+"):
        terms += _crossing(tokens)
        _check_count(tokens, len(terms))
    if tokens.peek().kind == "-":
        raise _minus(tokens)
    if tokens.peek().kind == "/":
        raise tokens.error(
            "A bare '/' nests terms in R and divides in Stata.",
            "write I(a / b) for the ratio, or a + a:b for nesting.",
        )
    if tokens.peek().kind == "or":
        raise tokens.unexpected("for fixed effects write `absorb: COLUMN`; for a condition, I(a or b).")
    return terms


def _minus(tokens: Tokens) -> SpecError:
    first = tokens.take()
    if tokens.take().value == "1":
        return tokens.error(_CONSTANT, "remove '- 1', or write I(x - 1) to subtract.", first)
    return tokens.error("Terms cannot be subtracted.", "leave the term out, or write I(a - b).", first)


def _crossing(tokens: Tokens) -> list[Term]:
    first = tokens.peek()
    terms = _product(tokens)
    while tokens.accept("*"):
        right = _product(tokens)
        terms = [*terms, *right, *_multiply(tokens, terms, right, first)]
    return terms


def _product(tokens: Tokens) -> list[Term]:
    first = tokens.peek()
    terms = _power(tokens)
    while tokens.accept(":"):
        terms = _multiply(tokens, terms, _power(tokens), first)
        _refuse_other_products(tokens, first)
    return terms


def _refuse_other_products(tokens: Tokens, first: Token) -> None:
    """Alone these spellings mean ours, but after ':' their own languages keep other columns than we would."""
    for token, following in pairwise(tokens.taken_since(first)):
        if (token.value, following.kind) == ("i", "("):
            fix = "write C(g):x for a slope at every level of g, or C(g)*x for both terms too."
            raise tokens.error("i() cannot be joined by ':'.", fix, first)
        if (token.value, following.kind) == ("raw", "="):
            fix = "write the powers out, as in (x + x^2):z."
            raise tokens.error("In a product, poly() includes its constant, and R's does not.", fix, first)


def _multiply(tokens: Tokens, left: list[Term], right: list[Term], first: Token) -> list[Term]:
    _check_count(tokens, len(left) * len(right))
    if any(term.smooth for term in left) and any(term.smooth for term in right):
        raise tokens.error("A product may hold only one s().", "write s(x, z) for a function of both.", first)
    products = [Term(a.factors + b.factors) for a in left for b in right]
    if any(len(term.factors) > limits.NESTING for term in products):
        raise tokens.error(f"A product has more than {limits.NESTING} factors.", "shorten it.", first)
    return products


def _check_count(tokens: Tokens, count: int) -> None:
    if count > limits.COLUMNS:
        raise tokens.error(f"The formula expands to more than {limits.COLUMNS:,} terms.", "use fewer terms.")


def _power(tokens: Tokens) -> list[Term]:
    first = tokens.peek()
    terms = _atom(tokens)
    if not tokens.accept("^"):
        return terms
    bracketed = tokens.accept("(")
    fix = "write a number as the power, or put the arithmetic inside I()."
    if tokens.peek().kind == "name":
        fix += " For an effect for each pair of values, a^b belongs in `absorb`."
    exponent = number(tokens, fix)
    if bracketed:
        tokens.expect(")", "put the arithmetic inside I().")
    match terms:
        case [Term((Plain(expr),))]:
            return [Term((Plain(Apply("^", (expr, Number(exponent)))),))]
    raise tokens.error(
        "Only a single variable can be raised to a power.",
        "write I((a + b)^2) for the square of a sum, or a*b for both terms and their product.",
        first,
    )


def _atom(tokens: Tokens) -> list[Term]:
    token = tokens.peek()
    if token.kind == "-":
        raise _minus(tokens)
    if token.kind == "number":
        tokens.take()
        if token.value == "1":
            return [Term(())]
        if token.value == "0":
            raise tokens.error(_CONSTANT, "remove the '0' and its '+'.", token)
        raise tokens.error(
            "A number is not a term.",
            "put arithmetic inside I(), or a name that starts with a digit in `backticks`.",
            token,
        )
    if tokens.accept("("):
        with tokens.nested():
            terms = _sum(tokens)
        tokens.expect(")", "close the bracket; arithmetic and comparisons go inside I().")
        return terms
    if tokens.accept("{"):  # formulaic's I()
        expr = variable(tokens)
        tokens.expect("}", "close the brace.")
        return [Term((Plain(expr, as_number=isinstance(expr, Column)),))]
    tokens.expect("name", "write a term here, such as x, log(x) or s(x); put an odd name in `backticks`.")
    return [Term((_factor(tokens, token),))]


def _factor(tokens: Tokens, name: Token) -> Factor:
    if tokens.peek().kind != "(":
        return Plain(Column(name.value))
    function = function_name(name.value)
    if function not in (*TERM_FUNCTIONS, "i"):
        expr = call(tokens, name)
        if not columns_in(expr):
            raise tokens.error("This term uses no column.", "remove it.", name)
        return Plain(expr, as_number=isinstance(expr, Column) and function != "Q")
    tokens.take()
    with tokens.nested():
        if function == "s":
            return _smooth(tokens, name)
        expr = variable(tokens)
    return _poly(tokens, expr) if function == "poly" else _category(tokens, name, expr)


def _category(tokens: Tokens, name: Token, expr: Expr) -> Category:
    dummies = Category(expr)
    if name.value == "i" and not isinstance(expr, Column):
        raise tokens.error("i() takes one column.", f"write I({expr}) for the number, or {dummies} for dummies.", name)
    if tokens.accept(","):
        is_variable = name.value == "i" and tokens.peek().kind == "name" and tokens.peek(1).kind != "="
        is_base = any(word in tokens.peek().value.lower() for word in ("treatment", "ref", "sum", "helmert", "contr"))
        if is_variable:
            fix = f"{dummies}:x gives x a slope at every level. To leave a level out, write a term such as "
            fix += f"I({expr} == 2):x for each of the others."
        elif is_base:
            fix = f"write {dummies}. {_BASE_LEVEL}"
        else:
            fix = f"{dummies} has a dummy for every level but the first. For a single level, write I({expr} == 2)."
        raise tokens.error(f"{name.value}() takes one variable, and no options.", fix)
    tokens.expect(")", f"{name.value}() takes one variable and a closing bracket.")
    return dummies


def _poly(tokens: Tokens, expr: Expr) -> Poly:
    fix = "write it as poly(x, 3)."
    tokens.expect(",", fix)
    _accept_option(tokens, "degree")
    degree = _integer(tokens, "The degree", 1, 100)
    if tokens.peek().kind == ",":
        fix = "write it as poly(x, 3), whose coefficients are those of the raw powers."
        tokens.take()
        if not (_accept_option(tokens, "raw") and tokens.peek().value in ("TRUE", "True", "true", "T")):
            raise tokens.unexpected(fix)
        tokens.take()
    tokens.expect(")", fix)
    return Poly(expr, degree)


def _accept_option(tokens: Tokens, key: str) -> bool:
    return (tokens.peek().value, tokens.peek(1).kind) == (key, "=") and tokens.accept("name") and tokens.accept("=")


def _smooth(tokens: Tokens, name: Token) -> Smooth:
    variables: list[Expr] = []
    options: dict[str, Any] = {}
    while True:
        if tokens.peek().kind == "name" and tokens.peek(1).kind == "=":
            _option(tokens, options)
        elif tokens.peek().kind == "number" and tokens.peek(1).kind in (")", ","):
            raise tokens.unexpected("name the option, as in s(x, a_n=6).")
        else:
            variables.append(variable(tokens))
            _check_count(tokens, len(variables))
        if not tokens.accept(","):
            break
    tokens.expect(")", "separate the variables of s() with commas, and close the bracket.")
    if not variables or len(set(variables)) < len(variables):
        raise tokens.error("s() needs one or more different variables.", "write s(x) or s(x, z).", name)
    if isinstance(options.get("a_n"), int):
        options["a_n"] = (options["a_n"],) * len(variables)
    if len(options.get("a_n", variables)) != len(variables):
        raise tokens.error("a_n lists the wrong number of sizes.", "give one for each variable.", name)
    if options.get("basis") == "power" and "degree" in options:
        raise tokens.error("A power series has no degree of its own.", "write a_n = degree + 1.", name)
    return Smooth(tuple(variables), **options)


def _option(tokens: Tokens, options: dict[str, Any]) -> None:
    token = tokens.take()
    key = token.value
    if key not in _OPTIONS:
        fix = _OTHER_DIALECTS.get(key, f"its options are {listing(_OPTIONS)}.")
        raise tokens.error(f"s() has no option {quoted(key)}.", fix, token)
    if key in options:
        raise tokens.error(f"{key} is given twice.", "keep one.", token)
    tokens.take()
    if key in _CHOICES:
        if tokens.peek().value not in _CHOICES[key]:
            raise tokens.unexpected(f"{key} is {' or '.join(_CHOICES[key])}.")
        options[key] = tokens.take().value
    elif key == "a_n" and tokens.accept("["):
        sizes = [_integer(tokens, key, 2, limits.COLUMNS)]
        while tokens.accept(","):
            sizes.append(_integer(tokens, key, 2, limits.COLUMNS))
        tokens.expect("]", "close the list.")
        options[key] = tuple(sizes)
    else:
        most = limits.SPLINE_DEGREE if key == "degree" else limits.COLUMNS
        options[key] = _integer(tokens, key, 2 if key == "a_n" else 1, most)


def _integer(tokens: Tokens, what: str, least: int, most: int) -> int:
    first = tokens.peek()
    fix = f"write a whole number from {least} to {most:,}."
    value = number(tokens, fix)
    if not (value.is_integer() and least <= value <= most):
        raise tokens.error(f"{what} cannot be {value:g}.", fix, first)
    return int(value)
