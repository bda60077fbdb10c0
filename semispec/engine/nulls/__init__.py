"""The kinds of null. Each turns designs into fits, and nothing else knows how."""

from collections.abc import Callable
from functools import partial

from semispec.engine.nulls.families import LOGIT, POISSON, PROBIT
from semispec.engine.nulls.fit import Fit, Problem
from semispec.engine.nulls.instruments import two_stage_least_squares
from semispec.engine.nulls.least_squares import least_squares
from semispec.engine.nulls.quasi_likelihood import quasi_likelihood

# Each returns a fit for the problem's first size, and for as many of the next as it can.
NULLS: dict[str, Callable[[Problem], list[Fit]]] = {
    "linear": least_squares,
    "logit": partial(quasi_likelihood, LOGIT),
    "probit": partial(quasi_likelihood, PROBIT),
    "poisson": partial(quasi_likelihood, POISSON),
    "instruments": two_stage_least_squares,
}
