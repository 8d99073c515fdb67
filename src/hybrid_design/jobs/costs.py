"""Rough CPU time and memory of a job, from blocks measured on the machine in docs/performance.md.

They size cluster requests and share work among batches; no result depends on them.
"""

import math
from typing import NamedTuple

from hybrid_design.study.study import Block, Design, Study

_BASE_MEGABYTES = 700  # Snakemake, the libraries and Numba's compiler


class Cost(NamedTuple):
    seconds: float
    megabytes: float = 0

    def memory_request(self, attempt: int) -> int:
        return int(math.ceil(_BASE_MEGABYTES + self.megabytes) * 2 ** (attempt - 1))

    def minutes_request(self, attempt: int) -> int:
        """Four times the estimate, for slower nodes, after five minutes to start and compile."""
        return int(math.ceil(5 + 4 * self.seconds / 60) * 2 ** (attempt - 1))


def _for_block(block: Block, seconds: float, size: float) -> Cost:
    """From the seconds and bytes for one realization; they are handled one at a time."""
    covariates = 100 * block.n * block.source.dimensions
    return Cost(len(block.realizations) * (seconds + 3e-4), (size + covariates) / 1e6)


def realizations(block: Block) -> Cost:
    return _for_block(block, 1e-7 * block.n * block.source.dimensions, 0)


def pairs(block: Block) -> Cost:
    n, p = block.n, block.source.dimensions
    return _for_block(block, 0 if p == 1 else 1e-5 * n + 1e-9 * n**2 * (p + 3), 5000 * n)


def allocations(block: Block, design: Design) -> Cost:
    n, p, draws = block.n, block.source.dimensions, block.study.settings.draws
    candidates = draws / design.options.get("keep", 1)
    seconds, size = 2e-8 * n * draws, 8 * n * draws
    if design.base in ("R", "MR", "RM"):
        seconds, size = seconds + candidates * (5e-8 + 2e-10 * n * p), size + 300 * n * p
    elif design.base not in ("BCRD", "M"):
        units = n / 2 if design.base in ("MG", "MG1") else n
        seconds += candidates * units * p * (6e-8 + 5e-11 * units * (p > 2))
    if design.base in ("GM", "RM"):
        seconds, size = seconds + draws * 1e-8 * n**2.1, size + 4 * n**2
    return _for_block(block, seconds, size)


def squared_errors(block: Block) -> Cost:
    n, draws, models = block.n, block.study.settings.draws, len(block.study.models)
    cost = _for_block(block, draws * (1.5e-8 * n + 2e-7 * models), draws * (4 * n + 50 * models))
    return cost._replace(megabytes=cost.megabytes + 0.003 * len(block.realizations))


def randomness(block: Block) -> Cost:
    n, draws = block.n, block.study.settings.draws
    return _for_block(
        block, draws * n * (1e-8 + 5e-11 * n) + 2e-10 * n**3, 4 * n * draws + 40 * n**2
    )


def gathering(study: Study, *, squared_errors: bool = False) -> Cost:
    """A job that reads every cell's summaries, one cell at a time, or one cell's squared errors."""
    rows = study.settings.realizations * len(study.models) * len(study.designs)
    seconds = rows * (1e-7 * study.settings.draws if squared_errors else 2e-5 * len(study.cells()))
    return Cost(3 + seconds, 500 * rows / 1e6)
