"""The wild bootstrap's multipliers.

They come from the raw bits of Philox, a counter-based generator whose stream NumPy keeps fixed. The
key is the seed and a run of draws, and the counter is the row or cluster. So a multiplier depends on
nothing else: not on batches, threads or workers.
"""

import math
from dataclasses import dataclass

import numpy as np

from semispec.engine.stream.batch import Array, Codes

_MAMMEN = np.array([(1 + math.sqrt(5)) / 2, (1 - math.sqrt(5)) / 2])
_MAMMEN_LOW_CHANCE = (math.sqrt(5) + 1) / (2 * math.sqrt(5))


@dataclass(frozen=True)
class Draws:
    count: int
    multiplier: str
    seed: int
    # Where only the verdict matters, drawing stops once so many exceed the statistic. The p-value is then a bound.
    enough: int | None = None
    at_once: int | None = None  # for many outcomes, the most draws that a round of them takes


def multipliers(kind: str, seed: int, draws: range, units: range | Codes) -> Array:
    """(units, draws), for the given rows or clusters."""
    first, last = (units[0], units[-1]) if isinstance(units, range) else (int(units.min()), int(units.max()))
    per_key = 256 if kind == "rademacher" else 8  # a counter yields 256 bits
    keys = range(draws.start // per_key, (draws.stop - 1) // per_key + 1)
    streams = (np.random.Philox(key=seed + (key << 64), counter=first) for key in keys)
    words = np.hstack([stream.random_raw((last - first + 1, 4)) for stream in streams]).astype("<u8", copy=False)
    words = words if isinstance(units, range) else words[units - first]
    wanted = slice(draws.start % per_key, draws.start % per_key + len(draws))
    if kind == "rademacher":
        bits = np.unpackbits(words.view(np.uint8), axis=1)[:, wanted].view(np.int8)
        signs: Array = (2 * bits - 1).astype(np.float64)
        return signs
    is_low = words.view("<u4")[:, wanted] < int(_MAMMEN_LOW_CHANCE * 2**32)
    return np.asarray(np.where(is_low, _MAMMEN[1], _MAMMEN[0]))


def tie_chance(kind: str, units: int) -> float:
    """The chance that every unit gets the same multiplier, which reproduces the sample's statistic."""
    low = 0.5 if kind == "rademacher" else _MAMMEN_LOW_CHANCE
    return low**units + (1 - low) ** units
