"""Solve each realization's matching once, for all the designs that use it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.designs.pairs import Pairs
from hybrid_design.designs.subjects import Options, Subjects
from hybrid_design.designs.workers import Workers
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import Checkpoint
from hybrid_design.study.study import Block


def match_pairs(block: Block, realizations: Checkpoint, pairs: Checkpoint, threads: int) -> None:
    options = Options(distance=block.study.distance, workers=Workers(threads))

    def batches() -> Iterator[dict[str, Any]]:
        covariates = checkpoints.chunks(realizations.path, ["x"], block.n)
        for number, (x,) in zip(block.realizations, covariates, strict=True):
            first, second = Pairs(Subjects(x), options).members.T
            yield {
                "realization": number,
                "pair": np.arange(len(first)),
                "first": first,
                "second": second,
            }

    checkpoints.write(pairs, batches())
