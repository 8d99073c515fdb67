"""The models and covariates that a study can name without defining them."""

from typing import Any

# The model, and the hidden column, that a set of covariates gets from its ``outcome``.
OBSERVED = "observed"

MODELS = {
    "Z": "0",
    "L": "3*x1 + 3*x2",
    "LsNL": "3*x1 + 3*x2 + x1^2",
    "LNL": "3*x1 + 3*x2 + x1^2 + x2^2 + x1*x2",
    "NL": "x1^2 + x2^2 + x1*x2",
    "linear": "x1",
    "nonlinear": "x1^2",
}
COVARIATES: dict[str, Any] = {
    "uniform": {"distribution": "uniform"},
    "normal": {"distribution": "normal"},
    "uniform_0_3": {
        "distribution": "uniform",
        "dimensions": 1,
        "parameters": {"loc": 0, "scale": 3},
        "label": "one covariate, uniform on (0, 3)",
    },
}
