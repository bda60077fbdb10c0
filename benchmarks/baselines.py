"""What a competent person would write without semispec. Each runs as its own process and prints JSON.

python -m benchmarks.baselines numpy|statsmodels|bootstrap|pyfixest FILE
"""

import json
import sys
from itertools import combinations

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[np.float64]
TERMS = {"price": 3, "income": 3, "age": 3, "driver": 2, "hhsize": 2}
DRAWS = 9_999


def matrices(path: str) -> tuple[Array, Array, Array]:
    table = pl.read_parquet(path)
    logs = {name: np.log(table[name].to_numpy()) for name in TERMS}
    x = {name: (values - values.mean()) / values.std() for name, values in logs.items()}
    powers = {name: [v, v * v, v * v * v][: TERMS[name]] for name, v in x.items()}
    month = table["month"].to_numpy()
    w = [np.ones(len(month)), *x.values(), *powers["age"][1:]]
    w += [table["urban"].to_numpy(), table["youngsingle"].to_numpy(), *(month == m for m in range(2, 13))]
    z = [power for name in TERMS if name != "age" for power in powers[name][1:]]
    centred = {name: [power - power.mean() for power in own] for name, own in powers.items()}
    z += [a * b for first, second in combinations(TERMS, 2) for a in centred[first] for b in centred[second]]
    z += [np.prod(group, axis=0) for size in (3, 4, 5) for group in combinations(x.values(), size)]
    return np.log(table["distance"].to_numpy()), np.array(w, float).T, np.array(z).T


def plain_numpy(path: str) -> dict[str, float]:
    y, w, z = matrices(path)
    residuals = y - w @ np.linalg.lstsq(w, y)[0]
    scores = (z - w @ np.linalg.lstsq(w, z)[0]) * residuals[:, None]
    return {"xi": float(scores.sum(axis=0) @ np.linalg.lstsq(scores, np.ones(len(y)))[0])}


def with_statsmodels(path: str) -> dict[str, float]:
    from statsmodels.regression.linear_model import OLS

    y, w, z = matrices(path)
    null = OLS(y, w).fit()
    scores = (z - w @ (null.model.pinv_wexog @ z)) * null.resid[:, None]
    return {"xi": float(len(y) - OLS(np.ones(len(y)), scores).fit().ssr)}


def bootstrap_loop(path: str) -> dict[str, float]:
    """One draw at a time, exactly, with semispec's multipliers and the projections done once."""
    from semispec.engine.dependence.multipliers import multipliers

    y, w, z = matrices(path)
    basis = np.linalg.qr(w).Q
    z = np.asfortranarray(z - basis @ (basis.T @ z))
    residuals = y - basis @ (basis.T @ y)

    def xi(errors: Array) -> float:
        scores, total = z * errors[:, None], z.T @ errors
        return float(total @ np.linalg.solve(scores.T @ scores, total))

    observed, exceeding = xi(residuals), 0
    for first in range(0, DRAWS, 256):
        for signs in multipliers("rademacher", 0, range(first, min(first + 256, DRAWS)), range(len(y))).T.copy():
            errors = signs * residuals
            exceeding += xi(errors - basis @ (basis.T @ errors)) >= observed * (1 - 1e-9)
    return {"xi": observed, "p": (1 + exceeding) / (1 + DRAWS)}


def with_pyfixest(path: str) -> dict[str, float]:
    """No test: only the fit of the two-way panel, which is what a user has already waited for."""
    import pandas as pd
    import pyfixest

    table = pd.read_parquet(path, columns=["y", "a", "b", "c", "firm", "year"])
    fit = pyfixest.feols("y ~ a + b + c | firm + year", table, vcov={"CRV1": "firm"})
    return {"estimate": float(fit.coef()["a"]), "std_error": float(fit.se()["a"])}


if __name__ == "__main__":
    contestants = {
        "numpy": plain_numpy,
        "statsmodels": with_statsmodels,
        "bootstrap": bootstrap_loop,
        "pyfixest": with_pyfixest,
    }
    print(json.dumps(contestants[sys.argv[1]](sys.argv[2])))
