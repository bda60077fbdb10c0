"""What is learned of a variable, chunk by chunk."""

from functools import reduce

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from semispec.sample.summary import Numbers


@given(st.lists(st.lists(st.integers(-90, 90), max_size=60), min_size=1, max_size=5))
def test_merged_levels_are_those_of_all_rows(chunks):
    merged = reduce(Numbers.merged, (Numbers.of(np.array(chunk, float), keeps_all=True) for chunk in chunks))
    levels = sorted({value for chunk in chunks for value in chunk})
    assert (merged.lowest.tolist(), merged.highest.tolist()) == (levels, levels[-64:])
