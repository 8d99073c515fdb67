"""What a run tells the user: its progress in a few lines, and each failure by its cause."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hybrid_design.common.messages import missing_package
from hybrid_design.running.adapter import logger

LOG_MARK = "hybrid-design: "  # starts every log that we write
CARRY_ON = "Nothing partial was kept; mend the cause and run again to carry on."
_CHATTER = ("Select jobs", "Removing ", "Touching output", "Cannot restore", "Restored previous")
# What sbatch says when it refuses a job, and what to do under `submit` and under `--profile slurm`.
_REMEDIES = {
    "MaxSubmit|Invalid job array": (
        "You may not have that many jobs in the queue, or none under that account. Ask for fewer "
        "tasks with --tasks, and leave room for the tables' job, or add: -- --account=NAME",
        "You may not have that many jobs in the queue. Give --jobs a number within your limit.",
    ),
    "[Tt]ime limit is invalid|MaxWall|PartitionTimeLimit": (
        "Ask for less time with -- --time=MINUTES, or use more --tasks or another partition.",
        "Ask for less time with --set-resources RULE:runtime=MINUTES, or use another partition.",
    ),
    "[Ii]nvalid account|AccountNotAllowed": (
        "Name your account, as in: -- --account=lab",
        "Name your account, as in --default-resources slurm_account=lab",
    ),
    "[Pp]artition specified|default partition": (
        "Name a partition that sinfo lists, as in: -- --partition=short",
        "Name a partition that sinfo lists, as in --default-resources slurm_partition=short",
    ),
}


def remedy_for(refusal: str, is_submit: bool) -> str:
    found = (both for pattern, both in _REMEDIES.items() if re.search(pattern, refusal))
    return next(found, ("", ""))[0 if is_submit else 1]


class StepError(Exception):
    """A job has failed, and its cause has been told."""


def failure(cause: str) -> StepError:
    logger.error(f"Error: {cause}")
    return StepError("see the error above")


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone, where Snakemake would print a traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        raise SystemExit(f"Error: {error}") from None
    except ModuleNotFoundError as error:
        raise SystemExit(f"Error: {missing_package(error)}") from None


def cause_in(log: Path) -> str | None:
    with suppress(OSError):
        if found := re.search(
            r"^(?:hybrid-design: e|E)rror: (.*)", log.read_text("utf-8", "replace"), re.MULTILINE
        ):
            return found[1]
    return None


class Console(logging.Filter):
    """Thins out what Snakemake prints. Its log file still gets every line.

    It goes by the events that Snakemake documents for logger plugins.
    """

    def __init__(self, is_brief: bool, before_jobs: Callable[[], None]) -> None:
        super().__init__()
        self.running: dict[int, str] = {}  # by Snakemake's number for the job
        self.is_interrupted, self._is_brief, self._before_jobs = False, is_brief, [before_jobs]
        self._shown_at, self._tenths, self._told = time.monotonic(), 0, set[str]()
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(
                handler, logging.FileHandler
            ):
                handler.filters.insert(0, self)  # to see the events that --quiet hides, too

    def filter(self, record: Any) -> bool:
        event = getattr(getattr(record, "event", None), "name", "")
        if event == "RUN_INFO" and self._before_jobs:  # the table of the jobs to come
            self._before_jobs.pop()()
        elif event == "JOB_INFO":
            where = ", ".join(f"{key}={value}" for key, value in record.wildcards.items() if value)
            self.running[record.jobid] = f"{record.rule_name} ({where})".removesuffix(" ()")
        elif event in ("JOB_FINISHED", "JOB_ERROR"):
            self.running.pop(record.jobid if event == "JOB_ERROR" else record.job_id, None)
        return not self._is_brief or self._is_worth_a_line(event, record)

    def _is_worth_a_line(self, event: str, record: Any) -> bool:
        text = str(record.msg)
        if event == "PROGRESS":
            return self._is_due(record.done, record.total)
        if event == "JOB_ERROR" and record.rule_msg:  # from a cluster, where the step's words are
            logs = [re.sub(r" \(.*\)$", "", str(log)) for log in record.log]
            scheduler_says = f"{record.rule_msg} Logs: {', '.join(logs)}"
            cause = cause_in(Path(logs[0])) if logs else None
            if remedy := remedy_for(record.rule_msg, is_submit=False):
                cause = f"{record.rule_msg.partition('sbatch call:')[0].strip()} {remedy}"
            logger.error(f"Error in {record.rule_name}: {cause or scheduler_says}")
        if event.startswith("JOB_") or text.startswith(_CHATTER) or StepError.__name__ in text:
            return False
        if record.levelno < logging.ERROR:
            return True
        if "Traceback" in text and (full := re.search("No space left.*|Disk quota.*", text)):
            record.msg = f"Error: {full[0]}. {CARRY_ON}"
        kind = re.sub(r"\d+", "", text)  # the same failure in another block is no news
        is_news = kind not in self._told and not self.is_interrupted
        self._told.add(kind)
        return is_news

    def _is_due(self, done: int, total: int) -> bool:
        """Progress is shown at each tenth of the jobs, and at least every ten minutes."""
        tenths, waited = 10 * done // total, time.monotonic() - self._shown_at
        if done < total and waited < (2 if tenths > self._tenths else 600):
            return False
        self._shown_at, self._tenths = time.monotonic(), tenths
        return True
