# What happens around the jobs of a real run. A dry run or a bad config never gets here.

import logging
import signal
import time

from snakemake.logging import logger

from hybrid_design.jobs.pool import Pool

LIVE = {"pool": None, "stopping": False}
CHATTER = ("Select jobs", "Execute ", "Removing output", "Touching output")


class FewLines(logging.Filter):
    """Keep each job's announcements off the console, and show progress a tenth at a time."""

    def __init__(self):
        self.shown, self.tenths = time.monotonic(), 0

    def filter(self, record):
        event = str(getattr(record, "event", "")).lower().rpartition(".")[2]
        if event == "progress":
            tenths, waited = 10 * record.done // record.total, time.monotonic() - self.shown
            if record.done < record.total and waited < (2 if tenths > self.tenths else 600):
                return False
            self.shown, self.tenths = time.monotonic(), tenths
            return True
        if record.levelno > logging.INFO:
            return not LIVE["stopping"]
        about_a_job = event in ("job_info", "job_started", "job_finished")
        return not (about_a_job or str(record.msg).startswith(CHATTER))


def stop_workers(signal_number, frame):
    logger.info("Interrupted. The same command carries on from here.")
    LIVE["stopping"] = True
    LIVE["pool"].stop()
    raise KeyboardInterrupt


def start_run():
    with plain_errors():
        FOLDER.lock()
        set_aside = FOLDER.tidy(OUTDATED)
    if set_aside:
        logger.info(
            f"Moved {set_aside} checkpoints that this config does not use to "
            f"{PLAN.root / layout.SUPERSEDED}. They come back if a config needs them."
        )
    for name, source in PLAN.studies[0].covariates.items():
        for note in source.notes:
            logger.info(f"Covariates {name}: {note}")
    if workflow.local_exec:
        LIVE["pool"] = Pool(FOLDER, OUTDATED, workflow.cores)
        signal.signal(signal.SIGINT, stop_workers)
    if not workflow.output_settings.verbose:
        for handler in logger.handlers:
            if type(handler) is not logging.FileHandler:
                handler.addFilter(FewLines())


def run_all(jobs, threads, log):
    with plain_errors():
        if LIVE["pool"]:
            LIVE["pool"].run(jobs, threads, Path(log[0]))
        else:
            runner.run_jobs(FOLDER, jobs, threads, Path(log[0]))


def finish_run():
    if (PLAN.root / layout.REPORT).exists():
        logger.info(f"The report is {PLAN.root / layout.REPORT}")
