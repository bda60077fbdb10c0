"""The result that Python users get: the record, and ways to look at it."""

from semispec import result


class Result(result.Result):
    def __str__(self) -> str:
        from semispec.report.terminal import plain_text

        return plain_text(self)

    def _repr_html_(self) -> str:
        from semispec.report.html import fragment

        return fragment(self)
