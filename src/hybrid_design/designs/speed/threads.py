"""Spread one call over threads without letting their number touch the result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from hybrid_design.common.arguments import as_count
from hybrid_design.common.arrays import Indices

T = TypeVar("T")


def available_threads() -> int:
    """The cores this process may use, capped by the usual environment variables."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    caps = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([cores or 1, *(int(cap) for cap in caps if cap.isdecimal())]))


@dataclass(frozen=True)
class Threads:
    """How many threads a call may use, and the function that it reports its progress to.

    Python sees Ctrl-C only outside compiled code. So work comes in short parts, and a part that
    can be slow runs in another thread, and returns early once ``stop[0]`` is set.
    """

    count: int = 1
    progress: Callable[[str, float], object] = lambda phase, done: None
    phase: str = "Drawing allocations"
    stop: Indices = field(default_factory=lambda: np.zeros(1, np.int64))

    def doing(self, phase: str) -> "Threads":
        return replace(self, phase=phase)

    def alone(self, phase: str) -> "Threads":
        """Use one thread, for parts that must run one after another."""
        return replace(self, count=1, phase=phase)

    def map(
        self, work: Callable[[slice], T], parts: Iterable[slice], *, is_slow: bool = False
    ) -> Iterator[T]:
        """Yield ``work(part)`` in order, with only a few parts in hand at a time."""
        parts = list(parts)
        is_here = min(self.count, len(parts)) <= 1 and not is_slow
        results = map(work, parts) if is_here else self._in_threads(work, parts)
        self.progress(self.phase, 0)
        for part, result in zip(parts, results, strict=True):
            self.progress(self.phase, part.stop / parts[-1].stop)
            yield result

    def map_random(
        self,
        work: Callable[[slice, Generator], T],
        parts: Iterable[slice],
        rng: Generator,
        *,
        is_slow: bool = False,
    ) -> Iterator[T]:
        """Work as ``map`` does, and give each part its own random generator."""
        key = int(rng.integers(2**63))
        return self.map(
            lambda part: work(part, np.random.default_rng([key, part.start])),
            parts,
            is_slow=is_slow,
        )

    def _in_threads(self, work: Callable[[slice], T], parts: list[slice]) -> Iterator[T]:
        pool = ThreadPoolExecutor(self.count)
        pending: deque[Future[T]] = deque()
        try:
            for part in parts:
                pending.append(pool.submit(work, part))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except BaseException:
            self.stop[0] = 1
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def as_threads(threads: Any) -> int:
    return available_threads() if threads is None else as_count(threads, "threads")
