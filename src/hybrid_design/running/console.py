"""What a run tells the user: its progress in a few lines, and each failure by its cause."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

LOG_MARK = "hybrid-design: "  # starts every log that we write
CARRY_ON = "Nothing partial was kept; mend the cause and run again to carry on."


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone, where Snakemake would print a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise SystemExit(f"Error: {error}") from None


def cause_in(log: Path) -> str | None:
    with suppress(OSError):
        if found := re.search(r"^Error: (.*)", log.read_text("utf-8", "replace"), re.MULTILINE):
            return found[1]
    return None


class FewLines:
    """Decides when progress is worth a line, and lets each error through once."""

    def __init__(self) -> None:
        self._shown_at, self._tenths = time.monotonic(), 0
        self._errors: set[str] = set()
        self.silent = False

    def is_due(self, done: int, total: int) -> bool:
        tenths, waited = 10 * done // total, time.monotonic() - self._shown_at
        if done < total and waited < (2 if tenths > self._tenths else 600):
            return False
        self._shown_at, self._tenths = time.monotonic(), tenths
        return True

    def is_news(self, error: str) -> bool:
        is_new = error not in self._errors
        self._errors.add(error)
        return is_new and not self.silent


def cluster_failure(rule: str, scheduler_says: str, logs: list[str]) -> str:
    """The step's own words if it left any, or else the scheduler's."""
    if logs and (cause := cause_in(Path(logs[0]))):
        return f"Error in {rule}: {cause} (see {logs[0]})"
    return f"Error in {rule}: {scheduler_says} Logs: {', '.join(logs)}"
