# How random the matched designs stay when covariates have a heavy tail.
sample_sizes: [50, 100, 200]
covariates: [pareto]
models: [Z]
designs: [M, MR, MG]
realizations: 20
draws: 200
analyses: [randomness]
define:
  covariates:
    pareto: {distribution: pareto, parameters: {b: 1.5}}
