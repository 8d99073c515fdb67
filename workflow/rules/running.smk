# What happens around the jobs of a real run. A dry run or a bad config never gets here.

import logging
import re
import signal
import time

from snakemake.logging import logger

from hybrid_design.jobs.pool import Pool

LIVE = {"pool": None, "stopping": False}
CHATTER = ("Select jobs", "Execute ", "Removing output", "Touching output")


class FewLines(logging.Filter):
    """Keep each job's announcements off the console, and show each error once."""

    def __init__(self):
        self.shown, self.tenths, self.errors = time.monotonic(), 0, set()

    def filter(self, record):
        event = str(getattr(record, "event", "")).lower().rpartition(".")[2]
        if event == "progress":
            tenths, waited = 10 * record.done // record.total, time.monotonic() - self.shown
            if record.done < record.total and waited < (2 if tenths > self.tenths else 600):
                return False
            self.shown, self.tenths = time.monotonic(), tenths
            return True
        if record.levelno > logging.INFO:
            if LIVE["stopping"] or (event == "job_error" and LIVE["pool"]):
                return False
            if str(record.msg).startswith("RuleException:\nWorkflowError"):
                record.msg = "Error: " + re.sub(r'\n +File ".*', "", record.msg).split("\n", 2)[-1]
            new = event == "job_error" or str(record.msg) not in self.errors
            self.errors.add(str(record.msg))
            return new
        about_a_job = event in ("job_info", "job_started", "job_finished")
        return not (about_a_job or str(record.msg).startswith(CHATTER))


def stop_workers(signal_number, frame):
    logger.info("Interrupted. The same command carries on from here.")
    LIVE["stopping"] = True
    LIVE["pool"].stop()
    raise KeyboardInterrupt


def start_run():
    if workflow.touch:
        raise refusal("--touch cannot mark results as current, since fingerprints decide that.")
    with plain_errors(refusal):
        FOLDER.lock()
        if forcing():  # its results may differ under the same fingerprint
            firsts = [Path(job.output[0]) for job in workflow.dag.needrun_jobs() if job.output]
            FOLDER.discard(
                PLAN.with_dependents({PLAN.jobs[p] for p in firsts if p in PLAN.jobs}) - OUTDATED
            )
        set_aside = FOLDER.tidy(OUTDATED)
    if set_aside:
        logger.info(
            f"Moved {set_aside} checkpoints from another config to "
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
