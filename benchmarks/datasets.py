"""Simulated data for the benchmarks.

python -m benchmarks.datasets gasoline|paper ROWS FILE
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from semispec.studies.paper_design import draw_sample


def gasoline_shaped(n: int) -> pl.DataFrame:
    """Five numeric regressors and 13 dummies, as in the paper's application. The null is true."""
    random = np.random.default_rng(n)
    size = 1 + np.minimum(random.poisson(1.7, n), 7)
    table = pl.DataFrame(
        {
            "price": random.lognormal(-0.55, 0.1, n).round(3),
            "income": (random.lognormal(10.3, 0.5, n) * size**0.3).round(),
            "age": random.integers(20, 80, n),
            "driver": 1 + random.binomial(np.minimum(size, 4), 0.4),
            "hhsize": size,
            "urban": random.integers(0, 2, n),
            "youngsingle": random.binomial(1, 0.06, n),
            "month": random.integers(1, 13, n),
        }
    )
    price, income, age, driver = (np.log(table[name].to_numpy()) for name in table.columns[:4])
    mean = 3 - 0.9 * price + 0.3 * income - 0.4 * (age - 3.6) ** 2 + 0.5 * driver
    return table.with_columns(distance=np.exp(mean + random.normal(0, 0.5 + 0.2 * driver)).round(2))


if __name__ == "__main__":
    kind, rows, path = sys.argv[1], int(sys.argv[2]), Path(sys.argv[3])
    data = (
        gasoline_shaped(rows)
        if kind == "gasoline"
        else draw_sample(rows, np.random.default_rng(rows)).table(null_holds=True)
    )
    if path.suffix == ".csv":
        data.write_csv(path)
    else:
        data.write_parquet(path)
