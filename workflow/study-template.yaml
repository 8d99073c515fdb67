# Run with: hybrid-design run study.yaml
# A key that is left out has the paper's value. The project's docs/config.md lists them all.
format_version: 1

# The folder that gets results/ and figures/. Give each study its own.
output: study-output

# The same seed gives the same numbers on any number of cores.
seed: 2020

# Numbers of subjects, all arms together. At least 4.
sample_sizes: [40, 80, 160]

# Each list takes built-in names and those under define.
covariates: [normal]               # built in: uniform, normal
models: [L, LNL, cubic]            # built in: Z, L, LsNL, LNL, NL
designs: [BCRD, R, G, M, MR, MG]   # built in as well: MG1, GM, RM, SB, MIN, GSW, K, MK, OM, OMR

# Sets of subjects for each n, and allocations from each design for each set.
# Raising realizations later computes only the new ones.
realizations: 50
draws: 500

# The response is model + treatment_effect * w + normal noise with this sd.
# A list, such as [0.25, 0.5, 1], runs every model at each value.
noise_sd: 0.5
treatment_effect: 1

# Add `power` to this list to get each design's power, and the n at which it reaches target_power.
analyses: [densities]
alpha: 0.05
target_power: 0.8

# The gain table always compares the plain and the adjusted estimate. Add adjusted here to get
# every other table for the adjusted estimate too.
estimators: [difference]

# Table 1 and the checks of the paper's theory, which a study of your own does not need.
companions: []

define:
  models:
    cubic: 3*x1 + x2^3
    # varying: x1 + w*x2   # with w, the effect differs between subjects
    # cured: {formula: expit(x1 + 0.8*w), outcome: binary}
  covariates:
    # heavy: {distribution: t, parameters: {df: 4}, dimensions: 5, correlation: 0.3}
    # patients: {file: patients.csv, columns: [age, weight]}
    # pilot: {file: pilot.csv, outcome: score}   # for the model named observed
  designs:
    # strictR: {design: R, keep: [0.01, 0.001], label: Rerandomization}   # a list is a sweep
    # mine: {function: "my_designs.py:blocks_of_four"}   # called as f(X, draws, rng)
  estimators:
    # lin: {function: "my_estimators.py:lin"}   # called as f(y, w, X)
