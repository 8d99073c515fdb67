"""Means over realizations."""

import pandas as pd

CELL = ["model", "design"]
FEWEST_ALLOCATIONS = 40  # a two-sided randomization test needs this many to reach p = 0.05


def mse_table(summary: pd.DataFrame) -> pd.DataFrame:
    """Each design's MSE with its Monte Carlo standard error, taken between realizations."""
    table = summary.groupby(CELL, observed=True).agg(
        mse=("mse", "mean"),
        mcse=("mse", "sem"),
        bias=("bias", "mean"),
        log10_imbalance=("log10_imbalance", "mean"),
        distinct=("distinct", "mean"),
        bias_mcse=("bias", "sem"),
        log10_imbalance_mcse=("log10_imbalance", "sem"),
    )
    return table.reset_index()


def failed_shares(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of draws that an estimator ``failed`` on, if it may skip any."""
    return rows.groupby(CELL, observed=True)[list(rows.filter(["failed"]))].mean().reset_index()


def by_realization(summary: pd.DataFrame, column: str = "mse") -> pd.DataFrame:
    """Pivot to a row for each realization and a column for each (model, design)."""
    return summary.pivot(index="realization", columns=CELL, values=column)


def pooled(summary: pd.DataFrame) -> pd.DataFrame:
    """The ``count``, ``mean`` and ``sum_of_squares`` of all rows of each (model, design)."""
    groups = summary.assign(total=summary.mse * summary.draws).groupby(CELL, observed=True)
    mean = groups.total.transform("sum") / groups.draws.transform("sum")
    squares = summary.sum_of_squares + summary.draws * (summary.mse - mean) ** 2
    groups = summary.assign(mean=mean, squares=squares).groupby(CELL, observed=True)
    return groups.agg(
        count=("draws", "sum"), mean=("mean", "first"), sum_of_squares=("squares", "sum")
    )


def with_few_allocations(table: pd.DataFrame, mse: pd.DataFrame, draws: int) -> pd.DataFrame:
    """Add the column ``few_allocations``, if a design has too few in any cell of the table ``mse``.

    It names those designs in all the rows of their cell. A design counts only if its draws repeat,
    since otherwise it is the draws that are few.
    """
    few = mse[mse.distinct < min(FEWEST_ALLOCATIONS, draws / 2)].astype({"design": str})
    if few.empty:
        return table
    names = few.groupby(["covariates", "n"]).design.agg(lambda each: " ".join(each.unique()))
    return table.join(names.rename("few_allocations"), on=["covariates", "n"])
