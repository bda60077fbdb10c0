"""A test's result as a booktabs table for a paper."""

import re
from collections.abc import Callable

from semispec.report.document import p_text
from semispec.report.findings import follows_choice
from semispec.result import Comparison, Result
from semispec.text import listing, printable

_ESCAPES = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#{}"},
        "_": r"{\ttfamily\char95}",  # \_ is a drawn rule, which cannot be copied or searched for
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"{\ttfamily\char34}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "-": "-{}",
    }
)
_SOURCES = {"chi2": r"$\chi^2$", "normal": "normal", "bootstrap": "bootstrap", "adaptive": "adaptive"}
_ACROSS = 4  # alternatives side by side


def escaped(text: str) -> str:
    return printable(text).translate(_ESCAPES)


def render(result: Result) -> str:
    lines = [
        r"% Needs \usepackage{booktabs}. Names outside the Latin alphabet need XeLaTeX or LuaLaTeX.",
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{Specification test for \texttt{{{escaped(result.spec.outcome)}}}}}",
    ]
    for first in range(0, len(result.tests), _ACROSS):
        lines += _tabular(result, result.tests[first : first + _ACROSS])
    notes = _notes(result)
    return "\n".join(
        [
            *lines,
            r"\begin{minipage}{0.9\linewidth}\footnotesize\raggedright",
            *notes,
            r"\end{minipage}",
            r"\end{table}",
            "",
        ]
    )


def _tabular(result: Result, tests: list[Comparison]) -> list[str]:
    def row(label: str, value: Callable[[Comparison], float | None], show: Callable[[float], str]) -> list[str]:
        values = [value(test) for test in tests]
        cells = ["--" if each is None else f"${show(each)}$" for each in values]
        return [" & ".join([label, *cells]) + r" \\"] if any(each is not None for each in values) else []

    whole, decimal = "{:.0f}".format, "{:.2f}".format
    names = [f"({result.tests.index(test) + 1})" for test in tests]
    return [
        rf"\begin{{tabular}}{{l{'r' * len(tests)}}}",
        r"\toprule",
        " & ".join(["Alternative", *names]) + r" \\",
        r"\midrule",
        *row("Parameters under the null, $m_n$", lambda test: test.m_n, whole),
        *row("Parameters under the alternative, $k_n$", lambda test: test.k_n, whole),
        *row("Restrictions, $r_n$", lambda test: test.r_n, whole),
        *row(r"$\xi$", lambda test: test.xi, decimal),
        *row("$t$", lambda test: test.t, decimal),
        *row("Leave-out statistic", lambda test: test.leave_out, decimal),
        *row("$p$-value", lambda test: test.p_value, _p_math),
        *row("Bonferroni $p$-value", lambda test: test.p_adjusted if len(result.tests) > 1 else None, _p_math),
        *row("Partial $R^2$ of the misfit", lambda test: test.departure.partial_r2, "{:.4f}".format),
        r"\midrule",
        *row("Observations", lambda _: result.n, whole),
        *row("Clusters", lambda _: result.n_clusters, whole),
        r"\bottomrule",
        r"\end{tabular}\par\medskip",
    ]


def _p_math(p: float) -> str:
    return re.sub(r"e-0*([0-9]+)", r" \\times 10^{-\1}", p_text(p))


def _notes(result: Result) -> list[str]:
    spec = result.spec
    notes = [rf"\emph{{Notes:}} Series LM test of Korolev (2019). Null: \texttt{{{escaped(spec.null_terms)}}}."]
    for label, columns in {
        "Fixed effects": spec.absorb,
        "Clusters": spec.cluster,
        "Weights": spec.weights,
        "Rows": spec.filter,
    }.items():
        if columns:
            notes.append(rf"{label}: \texttt{{{escaped(columns if isinstance(columns, str) else listing(columns))}}}.")
    for number, test in enumerate(result.tests, 1):
        name = "" if test.name in ("alternative", test.alternative) else f"{escaped(test.name)}, "
        choice = ", allowing for the choice of $a_n$" if follows_choice(test) else ""
        notes.append(
            rf"({number}) {name}\texttt{{{escaped(test.alternative)}}}; {_SOURCES[test.decided_by]} $p$-value{choice}."
        )
    notes.append(f"The null is {'rejected' if result.reject else 'not rejected'} at level {result.alpha:g}.")
    return notes + [f"Warning: {escaped(warning.message)}" for warning in result.warnings]
