"""Run a study's jobs one after another without Snakemake, and print the CPU time of each rule."""

import sys
import time
from collections import Counter
from pathlib import Path

from hybrid_design.io.study_file import read_study_file
from hybrid_design.jobs.actions import perform
from hybrid_design.jobs.plan import Plan
from hybrid_design.jobs.runner import keep_libraries_to_one_thread
from hybrid_design.study.config import load_studies

if __name__ == "__main__":
    keep_libraries_to_one_thread()
    plan = Plan(load_studies(read_study_file(Path(sys.argv[1])) if sys.argv[1:] else {}))
    seconds: Counter[tuple[str, str]] = Counter()
    for job in plan.jobs.values():
        start = time.process_time()
        perform(plan, job)
        seconds[job.study.name, job.rule] += time.process_time() - start
    for (study, rule), spent in seconds.most_common(16):
        print(f"{spent:7.1f} s  {study}: {rule}")
