"""Rejection rates."""

import math


def monte_carlo_error(rate: float, reps: int) -> float:
    return math.sqrt(rate * (1 - rate) / reps)
