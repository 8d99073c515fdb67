format_version: 1
output: output
seed: 7
sample_sizes: [12]
covariates: [uniform]
models: [LNL]
designs: [BCRD, strictR, K]
realizations: 3
draws: 40
estimators: [difference, adjusted]
analyses: [power]
companions: []
define:
  designs:
    strictR: {design: R, keep: [0.5, 0.1]}
