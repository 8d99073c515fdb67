"""Draw each realization's covariates and noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid_design.io import checkpoints
from hybrid_design.io.checkpoints import Checkpoint
from hybrid_design.study.study import Block


def draw_realizations(block: Block, realizations: Checkpoint) -> None:
    """The noise is stored with variance 1, so a new ``noise_sd`` draws no allocations again."""

    def batches() -> Iterator[dict[str, Any]]:
        for number in block.realizations:
            yield {
                "realization": number,
                "subject": np.arange(block.n),
                "x": block.source.sample(block.n, block.stream(number, "x")),
                "unit_noise": block.stream(number, "noise").standard_normal(block.n),
            }

    checkpoints.write(realizations, batches())
