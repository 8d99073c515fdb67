"""What the paper ran and printed, by name. It loads no library, so that planning can use it."""

MODELS, DESIGNS = ["Z", "L", "LsNL", "LNL", "NL"], ["BCRD", "R", "G", "M", "MR", "MG"]
INTRO_MODELS, INTRO_DESIGNS = ["linear", "nonlinear"], ["G", "M", "MG"]
OLS_TABLES = {32: "A1", 100: "A2", 132: "A3", 200: "A4"}
# The main study's numbered tables, all for uniform covariates: (number, n, our table).
NUMBERED = [("2", 100, "tukey"), *((name, n, "ols") for n, name in OLS_TABLES.items())]
