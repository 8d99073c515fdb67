"""Draw each realization's allocations from one design."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from hybrid_design.designs import catalogue
from hybrid_design.designs.imbalance import imbalance
from hybrid_design.designs.subjects import Draws, Options, Subjects
from hybrid_design.designs.workers import Workers
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import Checkpoint
from hybrid_design.study.study import Block, Design, about


def draw_allocations(
    block: Block,
    design: str,
    realizations: Checkpoint,
    allocations: Checkpoint,
    threads: int,
    pairs: Checkpoint | None = None,
) -> None:
    study, n, draws = block.study, block.n, block.study.settings.draws

    def batches() -> Iterator[dict[str, Any]]:
        covariates = checkpoints.chunks(realizations.path, ["x"], n)
        members = checkpoints.chunks(pairs.path, ["first", "second"], n // 2) if pairs else None
        for number, (x,) in zip(block.realizations, covariates, strict=True):
            subjects = Subjects(x, pairs=np.column_stack(next(members)) if members else None)
            rng = block.stream(number, "design", design)
            with about(f"design {design} at n = {n}"):
                w, switches = _draw(study.designs[design], subjects, draws, rng, threads)
            yield {
                "realization": number,
                "draw": np.arange(draws),
                "w": w,
                "imbalance": imbalance(x, w, "abs_sum"),
                "switches": switches,
            }

    checkpoints.write(allocations, batches())


def _draw(design: Design, subjects: Subjects, draws: int, rng: Generator, threads: int) -> Draws:
    base, options = design.base, Options(**design.options, workers=Workers(threads))
    if isinstance(base, str):
        return catalogue.run(base, subjects, draws, rng, options)

    def sample() -> Draws:
        return Draws(base(subjects.x, draws, rng))

    return catalogue.distinct(sample, draws) if options.unique else sample()
