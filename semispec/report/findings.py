"""A test's result in words and tables."""

from semispec.report.document import Code, Document, Facts, Grid, Paragraph, fixed, p_clause, p_text
from semispec.result import Comparison, Result
from semispec.text import counted, listing

CITATION = (
    "Korolev, I. (2019). A Consistent Heteroskedasticity Robust LM Type Specification Test for "
    "Semiparametric Models. arXiv:1810.07620."
)
P_VALUE_NAMES = {"chi2": "χ²", "normal": "normal", "bootstrap": "bootstrap"}


def describe(result: Result, verbose: bool = False, *, most_coefficients: int | None = None) -> Document:
    """Everything but the warnings."""
    most_coefficients = None if verbose else most_coefficients or 20
    return [
        verdict(result),
        _hypotheses(result),
        _statistics(result),
        *_p_values(result),
        Facts([(variable.name, variable.treatment) for variable in result.variables], "Variables"),
        *_coefficients(result, most_coefficients),
        Paragraph(f"Not tested: {'; '.join(result.not_tested)}.", "note"),
        *_explanation(result),
    ]


def with_warnings(result: Result) -> Document:
    first, *rest = describe(result, verbose=True)
    return [
        first,
        *(Paragraph(f"Warning [{w.code}]: {w.message}", "warning") for w in result.warnings),
        *rest,
    ]


def title(result: Result) -> str:
    return f"Specification test: {result.spec.name or result.spec.outcome}"


def verdict(result: Result) -> Paragraph:
    at = f"at level {result.alpha:g} ({p_clause(result.p_value)})"
    if not result.reject:
        return Paragraph(
            f"Not rejected {at}: the test finds no misfit of the kinds it looked for. "
            "That does not show that the model is right.",
            "good",
        )
    strongest = min(result.tests, key=lambda test: test.p_adjusted).departure
    return Paragraph(
        f"Rejected {at}: the model misses a pattern in {result.spec.outcome}, of typical size "
        f"{strongest.rms:.3g} ({100 * strongest.partial_r2:.3g}% of the residual variance).",
        "bad",
    )


def _hypotheses(result: Result) -> Facts:
    spec, rows = result.spec, result.rows
    unknown = ", where s() is an unknown function" if any("unknown" in v.treatment for v in result.variables) else ""
    effects = f", with fixed effects for {listing(spec.absorb)}" if spec.absorb else ""
    pairs = [("Null", f"The mean of {spec.outcome} follows {spec.null_terms}{unknown}{effects}.")]
    for index, test in enumerate(result.tests):
        terms = test.alternative.split(" + ")
        shown = " + ".join(terms[:6]) + (f" + {len(terms) - 6} more terms" if len(terms) > 6 else "")
        named = "" if test.name in ("alternative", test.alternative) else f" ({test.name})"
        pairs.append(("Or" if index else "Against", f"It also needs {shown}{named}."))
    missing = listing(f"{name}: {count:,}" for name, count in rows.missing.items())
    counts = [
        f"{result.n:,} used",
        f"{result.n_dropped:,} dropped as missing" + (f" ({missing})" if missing else ""),
    ]
    counts += [f"{rows.filtered:,} left out by the filter {spec.filter}"] if spec.filter else []
    counts += [f"{rows.zero_weight:,} with zero weight"] if rows.zero_weight else []
    counts += [f"in {counted(result.n_clusters, 'cluster')}"] if result.n_clusters else []
    pairs.append(("Rows", ", ".join(counts) + "."))
    return Facts(pairs + _sizes_chosen(result))


def follows_choice(test: Comparison) -> bool:
    """Whether the alternative's size was picked among several, so that the p-value allows for it."""
    return test.selection is not None and len(test.selection.candidates) > 1


def _name(result: Result, test: Comparison) -> str:
    return "the alternative" if len(result.tests) == 1 else test.name


def _sizes_chosen(result: Result) -> list[tuple[str, str]]:
    chosen = [(_name(result, test), test.selection) for test in result.tests if test.selection]
    sizes = [f"{s.a_n_null} for the null" for _, s in chosen[:1] if s.a_n_null]
    sizes += [f"{s.a_n_alternative} for {name}" for name, s in chosen if s.a_n_alternative]
    return [("Chosen", f"Series terms per variable (a_n): {', '.join(sizes)}.")] if sizes else []


def _statistic_cells(test: Comparison, has_robust: bool, has_leave_out: bool) -> list[str]:
    return [fixed(test.xi), fixed(test.t)] * has_robust + [fixed(test.leave_out)] * has_leave_out


def _statistics(result: Result) -> Grid:
    has_robust, has_leave_out = (any(t.statistic == kind for t in result.tests) for kind in ("robust", "leave-out"))
    header = [
        "",
        "m_n",
        "k_n",
        "r_n",
        *["ξ", "t"] * has_robust,
        *["leave-out"] * has_leave_out,
        "misfit",
        "partial R²",
    ]
    rows = [
        [
            test.name,
            *(f"{count:,}" for count in (test.m_n, test.k_n, test.r_n)),
            *_statistic_cells(test, has_robust, has_leave_out),
            f"{test.departure.rms:.3g}",
            f"{test.departure.partial_r2:.4f}",
        ]
        for test in result.tests
    ]
    return Grid(header, rows, "Statistics")


def _p_values(result: Result) -> Document:
    kinds = [kind for kind in P_VALUE_NAMES if any(getattr(t.p_values, kind) is not None for t in result.tests)]
    is_several = len(result.tests) > 1
    rows = [
        [
            test.name,
            *(p_text(getattr(test.p_values, kind)) + ("*" if kind == test.decided_by else " ") for kind in kinds),
            *[p_text(test.p_adjusted)] * is_several,
            "rejected" if test.reject else "not rejected",
        ]
        for test in result.tests
    ]
    header = ["", *(P_VALUE_NAMES[kind] + " " for kind in kinds), *["Bonferroni"] * is_several, "null"]
    notes = ["* decides."]
    if any(follows_choice(test) for test in result.tests):
        notes.append("The p-values allow for the choice of a_n.")
    if plan := next((test.bootstrap for test in result.tests if test.bootstrap), None):
        notes.append(f"Bootstrap: {plan.draws:,} {plan.multiplier.title()} draws, seed {plan.seed}.")
    notes.append(
        "The null has m_n parameters, the alternative k_n, and r_n are tested. Misfit is in the outcome's units."
    )
    return [Grid(header, rows, "p-values", (0, len(header) - 1)), Paragraph(" ".join(notes), "note")]


def _coefficients(result: Result, most: int | None) -> Document:
    if not result.coefficients:
        return []
    rows = [
        [each.term, "not identified", "-"]
        if each.estimate is None
        else [each.term, f"{each.estimate:.5g}", f"{each.std_error:.3g}"]
        for each in result.coefficients
    ]
    if most and len(rows) > most + 1:
        rows[most:] = [[f"({len(rows) - most} more in --json)", "", ""]]
    errors = "clustered s.e." if result.n_clusters else "robust s.e."
    return [Grid(["", "estimate", errors], rows, "Coefficients of the null")]


def _explanation(result: Result) -> Document:
    blocks: Document = []
    for test in result.tests:
        if test.components:
            rows = [
                [
                    part.term,
                    str(part.r_n),
                    fixed(part.xi or part.leave_out or 0.0),
                    p_text(part.p_value),
                    p_text(part.p_adjusted),
                ]
                for part in test.components[:10]
            ]
            more = len(test.components) - len(rows)
            rows += [[f"({more} more in --json)", "", "", "", ""]] if more else []
            header = ["", "r_n", "ξ" if test.statistic == "robust" else "leave-out", "p", "Holm p"]
            blocks.append(Grid(header, rows, f"Parts of {_name(result, test)}, strongest first"))
    if result.next_model:
        blocks.append(Code(f"{result.spec.outcome} ~ {result.next_model}", "Next model to try"))
        blocks.append(Paragraph("A model chosen this way needs fresh data for an honest p-value.", "note"))
    elif result.reject and not blocks:
        blocks.append(Paragraph("Add --explain to see which terms are at fault."))
    return blocks


def methods_paragraph(result: Result) -> str:
    spec, tests = result.spec, result.tests
    basis = "power series" if spec.basis == "power" else f"splines of degree {spec.degree}"
    sentences = [
        f"We tested the specification {spec.outcome} ~ {spec.null_terms} on {result.n:,} observations with the "
        f"heteroskedasticity-robust series LM test of Korolev (2019), as implemented in semispec "
        f"{result.semispec_version}, using {basis} by default."
    ]
    extensions = [f"weighted by {spec.weights}"] if spec.weights else []
    extensions += [f"absorbed fixed effects for {listing(spec.absorb)}"] if spec.absorb else []
    extensions += [f"clustered by {spec.cluster} ({result.n_clusters:,} clusters)"] if spec.cluster else []
    extensions += ["used a leave-out form of the statistic"] * any(t.statistic == "leave-out" for t in tests)
    if extensions:
        sentences.append(f"Going beyond that paper's theory, we {listing(extensions)}.")
    if any(test.selection and test.selection.a_n_null for test in tests):
        criterion = "generalised cross-validation" if spec.criterion == "gcv" else "Mallows's Cp"
        sentences.append(f"The number of series terms under the null was chosen by {criterion}.")
    if any(follows_choice(test) for test in tests):
        sentences.append("The alternative's size was chosen from the data, and the p-value allows for that choice.")
    for test in tests:
        value = f"ξ = {test.xi:.2f}" if test.xi is not None else f"T = {test.leave_out:.2f}"
        source = P_VALUE_NAMES[test.decided_by]
        if test.bootstrap:
            source = f"wild bootstrap with {test.bootstrap.draws:,} {test.bootstrap.multiplier.title()} draws,"
        restrictions = counted(test.r_n, "restriction")
        sentences.append(
            f"Against {test.alternative}, {value} with {restrictions} ({source} {p_clause(test.p_value)})."
        )
    adjusted = "After a Bonferroni correction, the" if len(tests) > 1 else "The"
    outcome = "rejected" if result.reject else "not rejected"
    sentences.append(f"{adjusted} null is {outcome} at the {100 * result.alpha:g}% level ({p_clause(result.p_value)}).")
    return " ".join(sentences)
