"""Spread one call over threads without letting their number touch the result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.random import Generator

T = TypeVar("T")


def available_threads() -> int:
    """The cores this process may use, capped by the usual environment variables."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    caps = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([cores or 1, *(int(cap) for cap in caps if cap.isdecimal())]))


@dataclass(frozen=True)
class Threads:
    """How many threads a call may use, and whom to tell ``(done, total)`` as it goes."""

    count: int = 1
    progress: Callable[[int, int], object] = lambda done, total: None

    def map(self, work: Callable[[slice], T], parts: Iterable[slice]) -> Iterator[T]:
        """Yield ``work(part)`` in order, with only a few parts in hand at a time."""
        parts = list(parts)
        for part, result in zip(parts, self._results(work, parts), strict=True):
            self.progress(part.stop, parts[-1].stop)
            yield result

    def map_random(
        self, work: Callable[[slice, Generator], T], parts: Iterable[slice], rng: Generator
    ) -> Iterator[T]:
        """As ``map``, with a generator for each part."""
        key = int(rng.integers(2**63))
        return self.map(lambda part: work(part, np.random.default_rng([key, part.start])), parts)

    def _results(self, work: Callable[[slice], T], parts: list[slice]) -> Iterator[T]:
        if min(self.count, len(parts)) <= 1:
            yield from map(work, parts)
            return
        with ThreadPoolExecutor(self.count) as pool:
            pending: deque[Future[T]] = deque()
            for part in parts:
                pending.append(pool.submit(work, part))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
