"""What all the steps cost on one block, by which a cluster's jobs are packed."""

from typing import TYPE_CHECKING

from hybrid_design.costs import Cost, in_turn
from hybrid_design.study.steps import allocations, gain, pairs, randomness, squared_errors, trials

if TYPE_CHECKING:
    from hybrid_design.study.study import Study


def cost_of_block(study: "Study", covariates: str, n: int, block: str) -> Cost:
    costs = [pairs.cost(study.size(covariates, n, block=block))]
    for design in study.designs:
        size = study.size(covariates, n, design, block)
        costs.append(allocations.cost(size))
        if study.asks_for("gain"):
            costs.append(gain.cost(size))
        if study.asks_for("randomness", "tradeoff"):
            costs.append(randomness.cost(size))
        for estimator in study.estimators:
            size = study.size(covariates, n, design, block, estimator)
            costs.append(squared_errors.cost(size))
            if study.asks_for("power", "tradeoff"):
                costs.append(trials.cost(size))
    return in_turn(costs)
