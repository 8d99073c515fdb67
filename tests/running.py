"""Run small studies: through the real command, or the same jobs in this process."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import yaml

from hybrid_design.cli import main
from hybrid_design.jobs.folder import Folder
from hybrid_design.jobs.plan import Plan
from hybrid_design.jobs.runner import run_jobs
from hybrid_design.study.config import load_studies

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).with_name("data")
COMMAND = [sys.executable, "-m", "hybrid_design"]
SMALL = {
    "sample_sizes": [12],
    "covariates": ["uniform"],
    "models": ["Z", "LNL"],
    "designs": ["BCRD", "R", "MG"],
    "realizations": 4,
    "draws": 20,
    "block_size": 2,
    "analyses": [],
    "companions": [],
}


def write_study(folder, **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(SMALL | settings))


def start(folder, *arguments):
    return subprocess.Popen(
        [*COMMAND, "run", "study.yaml", *arguments],
        cwd=folder,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )


def finish(process, *, succeeds=True):
    output = process.communicate(timeout=1200)[0]
    assert (process.returncode == 0) == succeeds, output
    return output


def run(folder, *arguments, succeeds=True):
    return finish(start(folder, *arguments), succeeds=succeeds)


def wait_for(condition, process):
    while not (found := condition()):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)
    return found


def plan_for(folder, **settings):
    return Plan(load_studies(SMALL | {"output": str(folder)} | settings, [folder]))


def simulate(folder, *, plots=False, **settings):
    """Bring a folder up to date in this process, and return the jobs that were out of date."""
    place = Folder(plan_for(folder, **settings))
    outdated = place.outdated()
    place.tidy(outdated)
    skipped = () if plots else ("plot", "write_report")
    jobs = place.plan.select(lambda job: job in outdated and not job.rule.startswith(skipped))
    run_jobs(place, jobs, 1, folder / "log")
    return jobs


def tables(folder):
    files = (folder / "results" / "tables").rglob("*.*")
    found = {str(path.relative_to(folder)): path.read_text() for path in files}
    assert found
    return found


def times(folder, pattern="results/checkpoints/**/*.parquet"):
    return {path: path.stat().st_mtime_ns for path in folder.glob(pattern)}


def matrix(path):
    return np.loadtxt(DATA / path, delimiter=",", skiprows=1, ndmin=2)


def command(capsys, *arguments, succeeds=True):
    """Call the command line in this process; return what it printed, or else its error."""
    status = main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    assert (status == 0) == succeeds, printed
    return printed.out if succeeds else printed.err
