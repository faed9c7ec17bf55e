"""Running a serial kernel over a movie, in blocks of frames, on all cores."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fluotrace.core.movie import Array, Movie
from fluotrace.core.progress import Progress, report

T = TypeVar("T")

_BLOCK_PIXELS = 2**22
_WORKERS = min(16, os.cpu_count() or 1)


def kernel_dtype(dtype: np.dtype) -> np.dtype:
    """The native type that holds `dtype`, of the four for which kernels are compiled."""
    for candidate in (np.uint8, np.uint16, np.float32):
        if np.can_cast(dtype, candidate):
            return np.dtype(candidate)
    return np.dtype(np.float64)


def load(frames: Movie) -> Array:
    """Frames as kernels take them. Always read-only, which spares a second compilation."""
    if hasattr(frames, "dask"):
        frames = frames.compute(scheduler="synchronous")
    block = np.ascontiguousarray(frames, dtype=kernel_dtype(frames.dtype)).view()
    block.flags.writeable = False
    return block


def as_dask(data: Movie, frames: int) -> Movie:
    """A dask array in chunks of whole frames."""
    import dask.array as da

    chunks = (frames, *data.shape[1:])
    if hasattr(data, "dask"):
        return data.rechunk(chunks)
    return da.from_array(_Uncopied(data), chunks=chunks, name=False, meta=np.empty(0, data.dtype))


class _Uncopied:
    """Hides an array's `copy`, which dask would call, and so load a mapped file whole."""

    def __init__(self, data: Array) -> None:
        self._data, self.shape, self.dtype, self.ndim = data, data.shape, data.dtype, data.ndim

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        return np.asarray(self._data[index])


def block_slices(movie: Movie) -> list[slice]:
    """Cut the time axis into blocks that bound memory and keep every core busy."""
    count, height, width = movie.shape
    size = max(1, _BLOCK_PIXELS // (height * width))
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def run_blocks(
    work: Callable[[slice], T], blocks: list[slice], progress: Progress | None = None
) -> Iterator[T]:
    """Yield `work(block)` in order. Progress is reported from the calling thread."""
    report(progress, 0)
    with ThreadPoolExecutor(_WORKERS) as pool:
        waiting = iter(blocks)
        # Only a few blocks are under way at once, so results do not pile up and Cancel is quick.
        running: deque[Future[T]] = deque(
            pool.submit(work, block) for _, block in zip(range(2 * _WORKERS), waiting, strict=False)
        )
        for done in range(1, len(blocks) + 1):
            result = running.popleft().result()
            if (block := next(waiting, None)) is not None:
                running.append(pool.submit(work, block))
            report(progress, done / len(blocks))
            yield result


def stream(
    movie: Movie, work: Callable[[Array], T], progress: Progress | None = None
) -> Iterator[T]:
    """Yield `work(frames)` for each block of frames, in order."""
    return run_blocks(lambda block: work(load(movie[block])), block_slices(movie), progress)


def mean_image(movie: Movie, progress: Progress | None = None) -> Array:
    """The mean over time in float64, leaving out what is not finite."""

    def sum_and_count(frames: Array) -> tuple[Array, Array | int]:
        total = frames.sum(axis=0, dtype=np.float64)
        if np.isfinite(total).all():
            return total, len(frames)
        finite = np.isfinite(frames)
        return frames.sum(axis=0, dtype=np.float64, where=finite), finite.sum(axis=0)

    total, count = np.zeros((2, *movie.shape[1:]))
    for block_total, block_count in stream(movie, sum_and_count, progress):
        total += block_total
        count += block_count
    return divide(total, count)


def divide(numerator: Array, denominator: Array) -> Array:
    """The quotient, and NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)
