"""Timing one function. As a script, it does so for speed.py in either environment."""

import importlib
import pickle
import sys
import time
import tracemalloc
import warnings
from pathlib import Path


def best_time(work, budget=2.5):
    """The quickest of several warm runs."""
    work()
    times = []
    while not times or (sum(times) < budget and len(times) < 25):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory(work):
    """The most bytes that were allocated at once, the result's included, and that result."""
    tracemalloc.start()
    result = work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    function, folder = getattr(importlib.import_module(sys.argv[1]), sys.argv[2]), Path(sys.argv[3])
    arguments = pickle.loads((folder / "arguments").read_bytes())
    seconds = best_time(lambda: function(*arguments))
    peak, result = peak_memory(lambda: function(*arguments))
    kept = result[::30] if result.ndim == 3 else result
    (folder / "result").write_bytes(pickle.dumps((seconds, peak, kept)))
