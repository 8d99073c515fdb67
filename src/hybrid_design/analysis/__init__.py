"""Statistics on a study's results: frames in, frames out.

Most functions take a *summary* of one cell (covariates, n), with a row for each realization,
model and design: ``draws`` squared errors had the mean ``mse`` and, about it, ``sum_of_squares``.
That is all that the paper's tests need, so their memory does not grow with the draws.
"""
