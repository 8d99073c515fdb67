"""Measure how random each realization's allocations are."""

from dataclasses import asdict

import numpy as np

from hybrid_design.designs.randomness import measure
from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import Checkpoint
from hybrid_design.study.study import Block


def measure_randomness(block: Block, allocations: Checkpoint, randomness: Checkpoint) -> None:
    drawn = checkpoints.chunks(allocations.path, ["w"], block.study.settings.draws)
    rows = (
        {"realization": np.array([number]), **asdict(measure(w))}
        for number, (w,) in zip(block.realizations, drawn, strict=True)
    )
    checkpoints.write(randomness, rows)
