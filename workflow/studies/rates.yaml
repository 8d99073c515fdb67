# How fast the imbalance falls with n. MG nears float64's floor a little beyond this range.
sample_sizes: [32, 64, 128, 256, 512, 1024, 2048]
covariates: [uniform1, normal1, uniform2]
models: [Z]
realizations: 40
draws: 5
analyses: [rates]
define:
  covariates:
    uniform1: {distribution: uniform, dimensions: 1, label: one uniform covariate}
    normal1: {distribution: normal, dimensions: 1, label: one normal covariate}
    uniform2: {distribution: uniform, dimensions: 2, label: two uniform covariates}
