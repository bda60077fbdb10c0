"""The data-generating process of the paper's simulations."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from semispec.engine.stream.batch import Array


@dataclass(frozen=True)
class Sample:
    x1: Array
    x2: Array
    variance: Array
    mean: Array  # under the null
    y: Array  # likewise
    departure: Array  # what the alternative adds

    def table(self, *, null_holds: bool) -> pl.DataFrame:
        return pl.DataFrame({"y": self.y if null_holds else self.y + self.departure, "x1": self.x1, "x2": self.x2})


def draw_sample(n: int, random: np.random.Generator) -> Sample:
    v1, v2 = random.random((2, n))
    x1, x2 = -2 + 4 * (0.8 * v1 + 0.2 * v2), -2 + 4 * (0.2 * v1 + 0.8 * v2)
    variance = 1 + 1.75 * np.exp(0.75 * (x1 + x2))
    mean = 3 + 2 * x1 + 2 * (np.exp(x2) - 2 * np.log(x2 + 3))
    y = mean + np.sqrt(variance) * random.standard_normal(n)
    return Sample(x1, x2, variance, mean, y, 1.21 * np.cos(x1 - 2) * np.sin(0.75 * x2))
