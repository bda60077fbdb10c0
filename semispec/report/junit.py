"""The result of `check` as JUnit XML."""

from xml.etree import ElementTree

from semispec.report.document import p_clause
from semispec.report.summaries import verdict_of
from semispec.result.check import CheckReport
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
            message = f"expected {check.expect}, but was {verdict_of(check)} ({p_clause(check.p_adjusted or 0.0)})"
            ElementTree.SubElement(case, "failure", message=message).text = message
        if check.result and check.result.warnings:
            lines = (printable(f"[{warning.code}] {warning.message}") for warning in check.result.warnings)
            ElementTree.SubElement(case, "system-err").text = "\n".join(lines)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"
