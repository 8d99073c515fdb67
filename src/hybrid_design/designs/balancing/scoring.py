"""The imbalance of many candidates, from tables of what each byte of their sides adds."""

import numpy as np

from hybrid_design.arrays import Floats
from hybrid_design.designs.speed.bits import Packed
from hybrid_design.designs.speed.compiling import compiled


@compiled
def score_candidates(
    packed: Packed, tables: Floats, squared: bool, cutoff: float, scores: Floats
) -> None:
    """Sum the coordinates' squares or sizes, dropping a row once it reaches ``cutoff``."""
    rows = np.arange(len(packed)).view(np.uint64)
    live = len(rows)
    for row in range(live):
        scores[row] = 0.0
    for table in tables:
        kept = 0
        for row in rows[:live]:
            total = 0.0
            for byte in range(len(table)):
                total += table[byte, packed[row, byte]]
            total = np.rint(total)
            scores[row] += total * total if squared else abs(total)
            rows[kept] = row
            kept += scores[row] < cutoff
        live = kept
