"""Other libraries' fitted models, read without importing those libraries."""

from typing import Any

from semispec.api.fits.fitted import Fitted
from semispec.api.fits.of_pyfixest import read_pyfixest
from semispec.api.fits.of_statsmodels import read_statsmodels
from semispec.errors import SpecError

_READERS = {"statsmodels": read_statsmodels, "pyfixest": read_pyfixest}


def read_fit(fit: Any, data: Any) -> Fitted:
    reader = _READERS.get(type(fit).__module__.partition(".")[0])
    if reader is None:
        raise SpecError(
            f"A {type(fit).__name__} is not a fitted model of statsmodels or pyfixest.",
            "give the fit first, as in from_fit(fit), or write the model as a formula for run_test(data, formula).",
        )
    return reader(fit, data)
