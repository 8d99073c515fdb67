"""Which of our files each rule runs, so that an edit reruns exactly what depends on it.

A test traces every job and fails if it enters a file that is not listed for it here.
"""

import hashlib
from functools import cache
from pathlib import Path

from hybrid_design.designs.catalogue import DESIGNS

PACKAGE = Path(__file__).parents[1]

_STEP = "arrays io/checkpoints study/study"
_KERNELS = "designs/compiled designs/imbalance designs/subjects designs/workers"
_MATCHING = "designs/pairs designs/matching designs/blossom"
_ERRORS = f"{_STEP} study/steps/squared_errors study/formula analysis/estimators designs/imbalance"
_READ = f"{_STEP} report/inputs"
_TABLES = (
    f"{_READ} report/tables report/layouts report/printed analysis/grid "
    "analysis/mse analysis/ols analysis/ratios analysis/studentized analysis/theory analysis/tukey"
)
_CURVES = f"{_READ} report/curves report/style"
_SCOPE = "study/scope study/paper study/covariates study/formula designs/catalogue"
_VERDICTS = (
    f"{_TABLES} {_SCOPE} report/verdicts analysis/comparison analysis/claims analysis/published/*"
)
MODULES = {
    "draw_realizations": f"{_STEP} study/steps/realizations study/covariates study/seeds",
    "match_pairs": f"{_STEP} study/steps/pairs designs/catalogue {_KERNELS} {_MATCHING}",
    "draw_allocations": f"{_STEP} study/steps/allocations study/seeds designs/catalogue {_KERNELS}",
    "compute_squared_errors": _ERRORS,
    "compute_adjusted_errors": _ERRORS,
    "measure_randomness": f"{_STEP} study/steps/randomness designs/randomness",
    "tabulate_results": _TABLES,
    "tabulate_adjusted": _TABLES,
    "tabulate_equation_3": _TABLES,
    "tabulate_rates": _TABLES,
    "tabulate_randomness": _TABLES,
    "tabulate_paper": _TABLES,
    "plot_densities": f"{_READ} report/densities report/style report/layouts analysis/mse",
    "plot_mse": _CURVES,
    "plot_rates": _CURVES,
    "plot_randomness": _CURVES,
    "compare_with_paper": _VERDICTS,
    "judge_claims": _VERDICTS,
    "write_report": f"{_VERDICTS} report/page report/findings report/templates/* versions messages",
}


def design_modules(base: object) -> str:
    if not isinstance(base, str):
        return "study/own_design"
    entry = DESIGNS[base]
    names = ["complete", "bits", entry.function.split(".")[0], *entry.modules.split()]
    return " ".join([*(f"designs/{name}" for name in names), *[_MATCHING] * entry.paired])


def files(modules: str) -> list[Path]:
    patterns = (name if name.endswith("*") else f"{name}.py" for name in modules.split())
    return sorted({path for pattern in patterns for path in PACKAGE.glob(pattern)})


@cache
def digest(modules: str) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in files(modules))).hexdigest()
