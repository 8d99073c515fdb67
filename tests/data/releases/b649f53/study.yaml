format_version: 1
output: output
seed: 7
sample_sizes: [8]
covariates: [patients]
models: [curved]
designs: [BCRD, strictR, MG, mine]
realizations: 3
draws: 6
block_size: 2
estimators: [difference, adjusted]
analyses: [randomness]
companions: []
define:
  models:
    curved: age/10 + w*(weight/70)^2
  covariates:
    patients: {file: subjects.csv, columns: [age, weight]}
  designs:
    strictR: {design: R, keep: 0.1}
    mine: {function: "mine.py:halves"}
