"""The result of `check` as JUnit XML."""

from xml.etree import ElementTree

from semispec.report.document import p_clause, percent
from semispec.report.summaries import UNDECIDED, verdict_of
from semispec.report.verdict import upper_bound
from semispec.result import Result
from semispec.result.check import Check, CheckReport
from semispec.text import printable


def render(report: CheckReport) -> str:
    statuses = [check.status for check in report.checks]
    counts = {"tests": len(statuses), "failures": statuses.count("failed"), "errors": statuses.count("error")}
    totals = {key: str(count) for key, count in counts.items()}
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, name="semispec")
    for check in report.checks:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname="semispec",
            name=printable(check.name),
            file=printable(check.spec_file),
        )
        if check.error:
            text = printable(check.error, keep_newlines=True)
            ElementTree.SubElement(case, "error", message=text.split("\n")[0]).text = text
        elif check.status == "failed":
            message = f"expected {check.expect}, but {_found(check)} ({p_clause(check.p_adjusted or 0.0)})"
            ElementTree.SubElement(case, "failure", message=message).text = message
        if check.result and check.result.spec.tolerance is not None:
            ElementTree.SubElement(case, "system-out").text = _against_tolerance(check, check.result)
        if check.result and check.result.warnings:
            lines = (printable(f"[{warning.code}] {warning.message}") for warning in check.result.warnings)
            ElementTree.SubElement(case, "system-err").text = "\n".join(lines)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _found(check: Check) -> str:
    return f"{'had' if verdict_of(check) == UNDECIDED else 'was'} {verdict_of(check)}"


def _against_tolerance(check: Check, result: Result) -> str:
    high, tolerance = percent(upper_bound(result) or 0.0), percent(result.spec.tolerance or 0.0)
    return (
        f"{verdict_of(check)}: the misfit is at most {high} of the residual variance, and the tolerance is {tolerance}"
    )
