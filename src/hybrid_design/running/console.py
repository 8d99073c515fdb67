"""What a run tells the user: its progress in a few lines, and each failure by its cause."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from snakemake.logging import logger

LOG_MARK = "hybrid-design: "  # starts every log that we write
_CHATTER = ("Select jobs", "Execute ", "Removing ", "Touching output", "Would remove temp")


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


class FewLines(logging.Filter):
    """Keep each job's announcements off the console, and show each error once."""

    def __init__(self) -> None:
        self._shown_at, self._tenths = time.monotonic(), 0
        self._errors: set[str] = set()
        self.silent = False

    def install(self) -> None:
        for handler in logger.handlers:
            if type(handler) is not logging.FileHandler:
                handler.addFilter(self)

    def filter(self, record: Any) -> bool:
        event = str(getattr(record, "event", "")).lower().rpartition(".")[2]
        if event == "progress":
            return self._is_due(record.done, record.total)
        if record.levelno <= logging.INFO:
            about_a_job = event in ("job_info", "job_started", "job_finished")
            return not (about_a_job or str(record.msg).startswith(_CHATTER))
        if event == "job_error":
            if record.rule_msg:  # from a cluster; a local job's error has been printed already
                logger.error(_cluster_failure(record))
            return False
        if "were not present when the DAG was created" in str(record.msg):  # a batch made them
            return False
        if str(record.msg).startswith("RuleException:\nWorkflowError"):
            record.msg = "Error: " + re.sub(r'\n +File ".*', "", record.msg).split("\n", 2)[-1]
        is_new = str(record.msg) not in self._errors
        self._errors.add(str(record.msg))
        return is_new and not self.silent

    def _is_due(self, done: int, total: int) -> bool:
        tenths, waited = 10 * done // total, time.monotonic() - self._shown_at
        if done < total and waited < (2 if tenths > self._tenths else 600):
            return False
        self._shown_at, self._tenths = time.monotonic(), tenths
        return True


def _cluster_failure(record: Any) -> str:
    """The step's own words if it left any, or else the scheduler's."""
    logs = [re.sub(r" \(.*\)$", "", str(log)) for log in record.log]
    cause = cause_in(Path(logs[0])) if logs else None
    if cause:
        return f"Error in {record.rule_name}: {cause} (see {logs[0]})"
    return f"Error in {record.rule_name}: {record.rule_msg} Logs: {', '.join(logs)}"
