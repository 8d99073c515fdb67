"""Where every output goes, as patterns relative to a study's output folder."""

from hybrid_design.io.checkpoints import FOLDER

STATE = "results/.state"
SUPERSEDED = "results/.superseded"
COMPARISON = "results/comparison.csv"
CLAIMS = "results/claims.csv"
REPORT = "results/report.html"


def checkpoint(step: str) -> str:
    design = "" if step in ("realizations", "pairs") else "design={design}/"
    cell = "study={study}/covariates={covariates}/n={n}"
    return f"{FOLDER}/{step}/{cell}/{design}{{block}}.parquet"


def block_name(realizations: range) -> str:
    return f"{realizations[0]:06}-{realizations[-1]:06}"


def tables(*names: str) -> list[str]:
    return [
        f"results/tables/{{study}}/{name}.{kind}" for name in names for kind in ("csv", "md", "tex")
    ]


def figure(name: str) -> list[str]:
    return [f"figures/{{study}}/{name}.{kind}" for kind in ("png", "pdf")]


_MAIN_TABLES = ("mse", "ols", "tukey", "ratios")
OUTPUTS = {
    "draw_realizations": [checkpoint("realizations")],
    "match_pairs": [checkpoint("pairs")],
    "draw_allocations": [checkpoint("allocations")],
    "compute_squared_errors": [checkpoint("squared_errors"), checkpoint("summaries")],
    "compute_adjusted_errors": [
        checkpoint("adjusted_squared_errors"),
        checkpoint("adjusted_summaries"),
    ],
    "measure_randomness": [checkpoint("randomness")],
    "tabulate_results": tables(*_MAIN_TABLES),
    "tabulate_adjusted": tables(*(f"adjusted_{name}" for name in _MAIN_TABLES)),
    "tabulate_equation_3": tables("equation_3"),
    "tabulate_rates": tables("slopes", "switches"),
    "tabulate_randomness": tables("randomness"),
    "plot_densities": figure("density_{covariates}_n{n}"),
    "plot_mse": figure("mse_by_n_{covariates}"),
    "plot_rates": figure("imbalance"),
    "plot_randomness": figure("randomness"),
    "compare_with_paper": [COMPARISON],
    "judge_claims": [CLAIMS],
    "write_report": [REPORT],
}
