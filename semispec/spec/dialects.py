"""The function names of R, patsy, formulaic and fixest: those that surely mean ours, and advice for the rest."""

from itertools import groupby

from semispec.spec.expr import FUNCTIONS
from semispec.text import listing

TERM_FUNCTIONS = ("C", "s", "poly")
_OURS = (*FUNCTIONS, "I", *TERM_FUNCTIONS)
_SAME = {"ln": "log", "arcsinh": "asinh", "factor": "C", "as.factor": "C", "as_factor": "C"}
_NUMPY = {name: name for name in (*FUNCTIONS, "log2", "square", "power")}
_NUMPY |= {"arcsinh": "asinh", "absolute": "abs", "fabs": "abs", "pow": "power"}

_NO_TIME = "a formula sees one row at a time, so add the {} column to the data, and use its name."
_ADVICE = {
    ("lag", "l", "shift", "roll"): _NO_TIME.format("lagged"),
    ("lead", "f"): _NO_TIME.format("leading (lagged forward)"),
    ("diff", "d"): _NO_TIME.format("differenced or lagged"),
    ("bs", "ns", "cr", "cc", "cs", "rcs", "te", "ti"): (
        "to keep this very spline, add its columns to the data. s() is a different model: "
        "an unknown function, whose shape is never tested."
    ),
    ("scale", "center", "standardize"): "add that column to the data, or write its numbers, as in I((x - 40) / 12).",
    ("relevel", "ordered", "as.ordered"): "C(g) gives the same test, with coefficients against g's first level.",
    ("as.numeric", "as.integer", "as.double"): "I(x) takes a labelled column's numbers, and I(x > 0) is 0 or 1.",
    ("ifelse", "if_else", "where", "cond"): "a comparison is 0 or 1, as in I(x > 0) or I((x > 0) * z).",
    ("offset",): "there are no offsets. In a linear model, subtract it from the outcome: I(y - x).",
    ("sw", "sw0", "csw", "csw0", "mvsw"): "a spec holds one model, so write one for each step.",
    ("c",): "write C(x) for dummies, or x alone for a number.",
}


def function_name(name: str) -> str:
    """Our name for the function, if another language's surely means the same."""
    module, _, bare = name.partition(".")
    return _NUMPY.get(bare, name) if module in ("np", "numpy") else _SAME.get(name, name)


def advice(name: str) -> str:
    """What to write for an unknown function. One letter makes another function, so few slips count as misspellings."""
    bare = name.casefold()
    for module in ("np.", "numpy.", "pd."):
        bare = bare.removeprefix(module)
    for names, text in _ADVICE.items():
        if bare in names or ("lag" in names and bare.endswith((".shift", ".lag"))):
            return text
    for known in (*_OURS, *_SAME):
        if _letters(bare) == _letters(known.casefold()) and _digits(bare) == _digits(known):
            return f"did you mean {known}()?"
    return f"the functions are {listing(_OURS, 20)}. For any other, add its column to the data."


def _letters(name: str) -> list[str]:
    """The same for letters that are swapped or doubled."""
    return sorted(letter for letter, _ in groupby(name))


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, name))
