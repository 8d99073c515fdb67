"""A progress bar for drawing a trial's allocations."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from hybrid_design.designs.speed.threads import Threads, as_threads


@contextmanager
def watched_threads(threads: int | None, n: int, is_shown: bool) -> Iterator[Threads]:
    """The bar shows at once for a large trial, and for a small one once it has taken a while."""
    if not is_shown:
        yield Threads(as_threads(threads))
        return
    bar = tqdm(
        desc="Starting",
        bar_format="{l_bar}{bar}| {elapsed}",
        total=1,
        delay=0 if n >= 2000 else 15,
        mininterval=0.2 if sys.stderr.isatty() else 2,
        miniters=-1,  # Redraw even when a new phase sets the bar back to 0.
    )

    def show(phase: str, done: float) -> None:
        bar.set_description(phase, refresh=False)
        bar.n = done
        bar.update(0)

    with bar:
        yield Threads(as_threads(threads), show)
        bar.n = 1
