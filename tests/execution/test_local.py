"""Chunks on this machine, in memory and on disk."""

import operator
from functools import partial

import numpy as np
import pytest

from semispec.engine.stream.batch import Batch
from semispec.execution.local import Threads


@pytest.mark.parametrize(("room", "is_parked"), [(0, True), (2_000, True), (10_000, False)])
def test_chunks_come_back_whole_and_in_order(monkeypatch, room, is_parked):
    monkeypatch.setattr("semispec.execution.local.MEMORY_BYTES", room)
    numbers = np.random.default_rng(0).normal(size=(200, 2))
    whole = Batch(0, 200, {"dense": numbers[:, 0].copy(), "strided": numbers[:, 1]}, effects=(np.arange(200),))
    jobs = [partial(whole.take, slice(*ends)) for ends in [(0, 50), (50, 50), (50, 120), (120, 200)]]
    chunks = Threads().load([jobs], lambda chunk: chunk).fold("", lambda chunk: [chunk], operator.add)
    assert [chunk.start for chunk in chunks] == [0, 50, 50, 120]
    for key, values in whole.values.items():
        assert np.array_equal(np.concatenate([chunk.values[key] for chunk in chunks]), values)
    assert np.array_equal(np.concatenate([chunk.effects[0] for chunk in chunks]), np.arange(200))
    assert np.shares_memory(chunks[0].values["dense"], whole.values["dense"]) != is_parked
