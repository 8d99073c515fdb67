# The paper's study at full size. docs/config.md lists every key and limit.
format_version: 1

# Any whole number. The same seed gives the same numbers on any number of cores.
seed: 2020

# Numbers of subjects, all arms together. At least 4.
sample_sizes: [32, 100, 132, 200]

# Each is two independent covariates with mean 0 and variance 1.
covariates: [uniform, normal]

# Z: 0                         L: 3*x1 + 3*x2
# LsNL: 3*x1 + 3*x2 + x1^2     LNL: 3*x1 + 3*x2 + x1^2 + x2^2 + x1*x2
# NL: x1^2 + x2^2 + x1*x2
models: [Z, L, LsNL, LNL, NL]

# BCRD: complete randomization   R: its best 1%   G: greedy pair switching
# M: optimal matching            MR: M, then R    MG: M, then G
# Also built in: MG1, GM, RM, SB, MIN, GSW, K, MK, OM and OMR (docs/designs.md),
# and default, which is the rule that a real trial follows.
designs: [BCRD, R, G, M, MR, MG]

# Sets of subjects for each n. Raise this, before draws, to lower the Monte Carlo error.
realizations: 50

# The precision table gives the realizations needed for this relative Monte Carlo error.
target_mcse: 0.01

# Allocations from each design for each realization.
draws: 500

# The response is model + treatment_effect * w + normal noise with this sd.
# A list, such as [0.25, 0.5, 1], runs every model at each value.
noise_sd: 0.5
treatment_effect: 1

# paper follows the paper's text, script the authors' scripts. docs/paper.md has the differences.
protocol: paper

# The gain table always compares the plain and the adjusted estimate. Add adjusted here to get
# every other table for the adjusted estimate too.
estimators: [difference]

# densities is Figure 1 for each cell. Add `power` to this list to get power, coverage and the sample size.
analyses: [densities]
alpha: 0.05
target_power: 0.8

# The design that the others are measured against. By default BCRD, or else the first one.
# reference: M

# Realizations per job. It changes no number; with thousands of realizations use about 500.
block_size: 50

# Table 1, the checks of the paper's theory, and our own additions. [] runs the main study alone.
# Add dimensions for the authors' later study with up to ten covariates, real for the gain on ten
# real outcomes, arms for three and four arms, or arrivals for subjects who enrol over time.
companions: [intro, rates, randomness, outliers, variants, power, rivals, tuned]

# The folder that gets results/ and figures/.
output: .

# Studies that name the same store reuse each other's results. By default it is results/.store.
# store: shared-store

# Define new names here, then list them above. For example:
# define:
#   models:
#     cubic: 3*x1 + x2^3
#     varying: x1 + w*x2
#   covariates:
#     normal10: {distribution: normal, dimensions: 10, correlation: 0.3}
#     patients: {file: patients.csv, columns: [age, weight]}
#   designs:
#     strictR: {design: R, keep: 0.001}
#     mine: {function: "my_designs.py:blocks_of_four"}   # or "my_designs.R:..."
#   estimators:
#     lin: {function: "my_estimators.py:lin"}
