"""Pack the simulation into a few jobs for a cluster's scheduler.

Snakemake's own groups would start an interpreter for every member, and delete the finished
members' outputs when one fails. A batch runs its members in one process and keeps what is done.
"""

import heapq
import math

from hybrid_design.jobs.costs import Cost
from hybrid_design.jobs.plan import Job, Plan

_WORTH_A_JOB = 30  # seconds of work; a scheduler takes about ten to start one


def pack(plan: Plan, most: int) -> list[list[Job]]:
    """At most ``most`` batches of about equal work. The jobs of one block stay together."""
    blocks: dict[int, list[Job]] = {}
    for job in plan.select(lambda job: job.block):
        blocks.setdefault(id(job.block), []).append(job)
    work = sorted(blocks.values(), key=lambda jobs: -cost(jobs).seconds)
    total = sum(cost(jobs).seconds for jobs in work)
    count = min(most, len(work), math.ceil(total / _WORTH_A_JOB))
    batches: list[list[Job]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for jobs in work:
        load, index = loads[0]
        batches[index] += jobs
        heapq.heapreplace(loads, (load + cost(jobs).seconds, index))
    return batches


def cost(jobs: list[Job]) -> Cost:
    """Of running ``jobs`` one after another."""
    return Cost(sum(job.cost.seconds for job in jobs), max(job.cost.megabytes for job in jobs))
