"""The results of `check`, `calibrate` and `simulate` in words and tables."""

from itertools import groupby

from semispec.report.document import Document, Facts, Grid, Paragraph, p_text
from semispec.result.calibration import Calibration
from semispec.result.check import Check, CheckReport
from semispec.result.simulation import Cell, Simulation
from semispec.text import counted, listing

UNDECIDED = "too little data"
STUDY_TITLES = {
    "size-power": "The test against a_n",
    "feasible": "Feasible statistics",
    "infeasible": "Infeasible statistics, with the true variances",
    "data-driven": "The data-driven test",
}


def verdict_of(check: Check) -> str:
    if check.result is None:
        return "-"
    if check.result.spec.tolerance is None:
        return "rejected" if check.reject else "not-rejected"
    return "over tolerance" if check.reject else "within tolerance" if check.result.within_tolerance else UNDECIDED


def describe_checks(report: CheckReport) -> Document:
    is_adjusted = report.adjust == "holm"
    rows = [
        [
            check.name,
            p_text(check.p_value),
            *[p_text(check.p_adjusted)] * is_adjusted,
            verdict_of(check),
            check.expect or "-",
            {"passed": "ok", "failed": "FAILED", "error": "ERROR"}[check.status],
        ]
        for check in report.checks
    ]
    header = ["model", "p", *["Holm p"] * is_adjusted, "verdict", "expected", "check"]
    statuses = [check.status for check in report.checks]
    tally = f"{statuses.count('passed')} passed, {statuses.count('failed')} failed, {statuses.count('error')} broken."
    document: Document = [
        Grid(header, rows, text_columns=(0, *range(len(header) - 3, len(header)))),
        Paragraph(f"{counted(len(statuses), 'model')}: {tally}", "good" if report.ok else "bad"),
    ]
    if undecided := [check.name for check in report.checks if verdict_of(check) == UNDECIDED]:
        text = f"There is too little data to tell whether the misfit is within the tolerance: {listing(undecided)}."
        document.append(Paragraph(f"{text} That counts as not rejected.", "note"))
    hopeful = [check for check in report.checks if check.result and check.expect == "not-rejected"]
    if not is_adjusted and len(hopeful) > 1 and any(check.status == "failed" for check in hopeful):
        document.append(
            Paragraph(
                f"Even if all {len(hopeful)} models expected to pass were right, at least one would fail by chance "
                f"about {report.chance_failure:.0%} of the time. --adjust holm allows for that.",
                "note",
            )
        )
    return document


def check_problems(report: CheckReport) -> list[Paragraph]:
    document = []
    for check in report.checks:
        if check.error:
            document.append(Paragraph(f"Error in {check.name}: {check.error}", "bad"))
        for warning in check.result.warnings if check.result else ():
            document.append(Paragraph(f"Warning in {check.name} [{warning.code}]: {warning.message}", "warning"))
    return document


def describe_calibration(result: Calibration) -> Document:
    sizes = {(size.method, size.errors): size for size in result.sizes}
    kinds = list(dict.fromkeys(size.errors for size in result.sizes))
    rows = [
        [
            method + (" (in use)" if method == result.method_in_use else ""),
            *(_share(sizes[method, errors].size, sizes[method, errors].std_error) for errors in kinds),
        ]
        for method in dict.fromkeys(size.method for size in result.sizes)
    ]
    detected = "No departure that was tried is found 80% of the time."
    if result.detectable_rms is not None:
        detected = (
            f"A departure of {result.detectable_rms:.3g} in {result.spec.outcome} is found 80% of the time. "
            f"The residuals' root mean square is {result.residual_rms:.3g}."
        )
    clusters = (
        f" in {counted(result.n_clusters, 'block' if result.spec.time else 'cluster')}" if result.n_clusters else ""
    )
    return [
        Facts(
            [
                ("Null", f"{result.spec.outcome} ~ {result.spec.null_terms}"),
                (
                    "Data",
                    f"{counted(result.n, 'row')}{clusters}, with outcomes simulated {result.reps:,} times",
                ),
            ]
        ),
        Grid(
            ["p-value", *(f"{errors} errors" for errors in kinds)],
            rows,
            f"How often a true null is rejected at level {result.alpha:g}",
        ),
        Grid(
            ["departure (rms)", "found"],
            [[f"{point.rms:.3g}", _share(point.power, point.std_error)] for point in result.power],
            f"How often the {result.method_in_use} p-value finds a departure",
        ),
        Paragraph("Monte Carlo standard errors are in brackets.", "note"),
        Paragraph(detected),
        Paragraph(f"Recommendation: {result.recommendation}", "good" if result.recommended_method else "bad"),
    ]


def describe_simulation(result: Simulation) -> Document:
    document: Document = []
    for (study, n), group in groupby(result.cells, key=lambda cell: (cell.study, cell.n)):
        cells = list(group)
        tests = list(dict.fromkeys(cell.test for cell in cells))
        for measure in ("size", "power"):
            rows = [
                [f"{basis}, a_n = {a_n or 'auto'}", *(_measured(cell, measure) for cell in row)]
                for (basis, a_n), row in groupby(cells, key=lambda cell: (cell.basis, cell.a_n))
            ]
            document.append(Grid(["", *tests], rows, f"{STUDY_TITLES[study]}: {measure}, n = {n:,}"))
    note = (
        f"Rejection rates at level {result.alpha:g} over {counted(result.reps, 'replication')} (seed {result.seed}), "
        "with Monte Carlo standard errors in brackets."
    )
    return [*document, Paragraph(note, "note")]


def _measured(cell: Cell, measure: str) -> str:
    return _share(getattr(cell, measure), getattr(cell, f"{measure}_std_error"))


def _share(share: float, std_error: float) -> str:
    return f"{share:.3f} ({std_error:.3f})"
