"""The files that a test's result can be written as, by suffix."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from semispec.report import findings, html, json_format, latex, markdown, paper
from semispec.result import Result
from semispec.result.pictures import Picture


@dataclass(frozen=True)
class Format:
    render: Callable[[Result, Sequence[Picture] | None], str]
    shows_pictures: bool = False


FORMATS = {
    ".json": Format(lambda result, _: json_format.render(result)),
    ".md": Format(lambda result, _: markdown.render(paper.document(result), findings.title(result))),
    ".tex": Format(lambda result, _: latex.render(result)),
    ".html": Format(html.page, shows_pictures=True),
}
