# Connect the plan in hybrid_design.jobs to Snakemake.
#
# The plan knows from fingerprints which outputs are out of date, so file times are not consulted:
# a current job's inputs are ancient(), and an outdated job gets one more, a file made just now.

import os
import tempfile
from contextlib import contextmanager
from functools import reduce
from pathlib import Path

from snakemake.exceptions import WorkflowError

from hybrid_design.io.study_file import read_study_file
from hybrid_design.jobs import batches, layout, runner
from hybrid_design.jobs.folder import Folder
from hybrid_design.jobs.plan import Plan
from hybrid_design.pipeline_files import STUDY_VARIABLE
from hybrid_design.study.config import load_studies, merge


scattergather:
    batches=0,


wildcard_constraints:
    study=r"[A-Za-z][\w-]*",
    covariates=r"[A-Za-z][\w-]*",
    design=r"[A-Za-z][\w-]*",
    n=r"\d+",
    block=r"\d+-\d+",
    batch=r"\d+",


@contextmanager
def plain_errors(raised=WorkflowError):
    try:
        yield
    except (ValueError, OSError) as error:
        raise raised(str(error)) from None


def refusal(message):
    return SystemExit(f"Error: {message}")


def make_plan():
    """config.yaml, then the file given to `hybrid-design run`, then --configfile and --config.

    Snakemake's own `config` is not used: it merges definitions key by key, and reads `no` and `010`
    as something else.
    """
    pipeline = Path(workflow.main_snakefile).parent
    named = [os.environ.get(STUDY_VARIABLE), *workflow.config_settings.configfiles]
    files = [Path(name) for name in named if name]
    layers = [
        *map(read_study_file, [pipeline / "config.yaml", *files]),
        workflow.config_settings.config,
    ]
    folders = [*(file.parent for file in reversed(files)), Path()]
    return Plan(load_studies(reduce(merge, layers), folders, pipeline))


runner.keep_libraries_to_one_thread()
with plain_errors(refusal):
    PLAN = make_plan()
    FOLDER = Folder(PLAN)
    OUTDATED = FOLDER.outdated() if workflow.is_main_process else set()
    if OUTDATED:
        Path(".snakemake").mkdir(exist_ok=True)
        JUST_NOW = tempfile.NamedTemporaryFile(dir=".snakemake", prefix="outdated-")

# Snakemake does not examine a job below one that it reruns, so the rerun must be able to reach it.
RERUN = PLAN.with_dependents(OUTDATED)
MOST_BATCHES = len(scatter.batches("{scatteritem}"))
BATCHES = batches.pack(PLAN, MOST_BATCHES) if MOST_BATCHES else []
PENDING = {job: k for k, batch in enumerate(BATCHES) for job in batch if job in OUTDATED}
TIDIED = str(PLAN.root / layout.STATE / "tidied")
BATCH_DONE = str(PLAN.root / layout.STATE / "batch-{batch}.done")


def outputs(rule_name):
    return [str(PLAN.root / pattern) for pattern in layout.OUTPUTS[rule_name]]


def log_file(name):
    return str(PLAN.root / "results" / "logs" / f"{name}.log")


def planned(first_output):
    if Path(first_output) not in PLAN.jobs:
        raise WorkflowError(f"{first_output} is not an output of this config.")
    return PLAN.jobs[Path(first_output)]


def job_of(rule_name, wildcards):
    if rule_name not in layout.OUTPUTS:
        return PLAN.select(lambda job: job.rule == rule_name)[0]
    return planned(outputs(rule_name)[0].format(**wildcards))


def files_from(jobs):
    """The jobs' outputs. On a cluster, checkpoints come from the batches that still owe them."""
    files = [str(path) for job in jobs if not (BATCHES and job.block) for path in job.outputs]
    owed = sorted({PENDING[job] for job in jobs if job in PENDING})
    return files + [BATCH_DONE.format(batch=k) for k in owed]


def targets(rule_prefix):
    return files_from(PLAN.select(lambda job: job.rule.startswith(rule_prefix)))


def forcing():
    asked = workflow.dag_settings
    return asked and (asked.forcerun or asked.forcetargets or asked.forceall)


def made_by(*producers, rule_name):
    """An input function for the files that a job of `rule_name` needs from `producers`."""

    def files(wildcards):
        job = job_of(rule_name, wildcards)
        paths = files_from([need for need in job.needs if need.rule.startswith(producers)])
        return paths if job in RERUN or forcing() else [ancient(path) for path in paths]

    return files


def if_outdated(rule_name):
    return lambda wildcards: [JUST_NOW.name] if job_of(rule_name, wildcards) in OUTDATED else []


def memory(rule_name):
    return lambda wildcards, attempt: job_of(rule_name, wildcards).cost.memory_request(attempt)


def minutes(rule_name):
    return lambda wildcards, attempt: job_of(rule_name, wildcards).cost.minutes_request(attempt)


def batch_cost(wildcards):
    return batches.cost(BATCHES[int(wildcards.batch)])


def run_job(output, threads, log):
    run_all([planned(output[0])], threads, log)


def run_batch(wildcards, threads, log):
    run_all(BATCHES[int(wildcards.batch)], threads, log)
