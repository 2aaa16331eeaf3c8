import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from jobs import make_corpus, make_job

from swrnet.data.cache import Cache
from swrnet.simulation.ripples import RippleSimulator


def test_parallel_jobs_make_an_entry_once(tmp_path):
    calls = []

    def make():
        calls.append(1)
        time.sleep(0.05)
        return {"x": np.arange(1000)}

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: Cache(tmp_path).get("a", lambda: 1, make), range(4)))
    assert len(calls) == 1
    assert all(list(result["x"]) == list(range(1000)) for result in results)


def test_a_failed_entry_leaves_nothing_behind(tmp_path):
    with pytest.raises(ValueError, match="pickle"):
        Cache(tmp_path).get("a", lambda: 1, lambda: {"x": np.ones(3), "y": np.array([{}])})
    assert list(Cache(tmp_path).get("a", lambda: 1, lambda: {"z": np.ones(3)})) == ["z"]


def test_entries_follow_content_and_parameters(tmp_path):
    lfp = RippleSimulator(duration_s=60).simulate()[0].read(channels=[6])

    def prepared(name, *more):
        words = [f"data.path={tmp_path / name}", "data.rate_hz=1000", *more]
        return make_corpus(make_job(f"data.cache_dir={tmp_path / 'cache'}", *words))[0]

    np.save(tmp_path / "a.npy", lfp)
    np.save(tmp_path / "copy.npy", lfp)
    first, _ = prepared("a.npy"), prepared("copy.npy")
    assert len(list(tmp_path.glob("cache/signal-*/"))) == 1
    assert len(prepared("a.npy", "labels.high=9").labels.events) < len(first.labels.events)
    np.save(tmp_path / "a.npy", 2 * lfp)
    os.utime(tmp_path / "a.npy", (1, 1))
    np.testing.assert_array_equal(prepared("a.npy").lfp, 2 * lfp)
