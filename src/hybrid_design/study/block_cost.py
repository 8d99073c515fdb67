"""What all the steps cost on one block, by which a cluster's jobs are packed."""

from hybrid_design.costs import Cost
from hybrid_design.study.steps import allocations, gain, pairs, randomness, squared_errors, trials
from hybrid_design.study.study import Study


def cost_of_block(study: Study, covariates: str, n: int, block: str) -> Cost:
    """Its jobs run one after another, so their times add up and their memory does not."""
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
    return Cost(sum(cost.seconds for cost in costs), max(cost.memory for cost in costs))
