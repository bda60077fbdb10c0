"""The Python interface."""

import logging
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from semispec.analysis.matrices import compare_matrices
from semispec.analysis.run import analyse
from semispec.execution.session import session
from semispec.result import Comparison, Result
from semispec.spec.load import SpecSource, load_spec
from semispec.text import printable

_log = logging.getLogger("semispec")


def run_test(
    data: Any,
    spec: SpecSource,
    *,
    explain: bool = False,
    threads: int | None = None,
    scheduler: Any = None,
    **options: Any,
) -> Result:
    """Test a model's functional form.

    `data` is a path, or a polars, pandas or Arrow table. `spec` is a path, a dict, a `Spec` or a formula
    such as "log(wage) ~ education + s(experience)". `options` are spec keys, and override the spec.
    `scheduler` is a Dask scheduler's address, or a client.

    Warnings are in the result, and also go to the logger "semispec". Bad input raises `SemispecError`.
    """
    loaded = load_spec(spec, options)
    with session(threads, scheduler) as workers:
        result = analyse(data, loaded, workers, with_parts=explain).result
    _report((warning.code, warning.message) for warning in result.warnings)
    return result


def lm_test(
    y: ArrayLike,
    W: ArrayLike,
    Z: ArrayLike,
    *,
    alpha: float = 0.05,
    statistic: str = "robust",
    bootstrap: int | dict[str, Any] | None = None,
) -> Comparison:
    """Test the regression of `y` on the columns of `W` against the further columns `Z`.

    The matrices are used as they are: `W` needs its own constant. The result has the fields of one entry
    of a `Result`'s `tests`, such as `xi`, `r_n` and `p_value`. Warnings go to the logger "semispec".
    """
    spec = load_spec("y ~ W", {"alpha": alpha, "statistic": statistic, "bootstrap": bootstrap})
    with session() as workers:
        finding = compare_matrices(y, W, Z, spec, workers)
    _report(finding.warnings)
    return finding.comparison


def _report(warnings: Iterable[tuple[str, str]]) -> None:
    for code, message in warnings:
        _log.warning("semispec warning [%s]: %s", code, printable(message))
