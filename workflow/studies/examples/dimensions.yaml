# More covariates, and an effect that varies by subject. Matching gains less as p grows.
output: dimensions-output
sample_sizes: [100, 200]
covariates: [normal2, normal5, normal10]
models: [L, LNL, varying]
companions: []
define:
  covariates:
    normal2: {distribution: normal, dimensions: 2}
    normal5: {distribution: normal, dimensions: 5}
    normal10: {distribution: normal, dimensions: 10}
  models:
    varying: 3*x1 + 3*x2 + w*(x1 + x2^2)
