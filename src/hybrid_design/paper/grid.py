"""What the paper ran and printed, by name."""

MODELS, DESIGNS = ["Z", "L", "LsNL", "LNL", "NL"], ["BCRD", "R", "G", "M", "MR", "MG"]
COVARIATES = ["uniform", "normal"]
INTRO_MODELS, INTRO_DESIGNS = ["linear", "nonlinear"], ["G", "M", "MG"]
# noise_sd and treatment_effect of the simulation section and of Table 1
SETTINGS = {"main": ("0.5", 1.0), "intro": ("0.1", 1.0)}
DRAWS = 500  # in the simulation section
INTRO_CELL = ("uniform_0_3", 40)
OLS_TABLES = {32: "A1", 100: "A2", 132: "A3", 200: "A4"}
