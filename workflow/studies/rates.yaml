# How fast the imbalance falls with n. MG nears float64's floor a little beyond this range.
sample_sizes: [32, 64, 128, 256, 512, 1024, 2048]
covariates: [uniform, normal, uniform2]
models: [Z]
realizations: 40
draws: 5
analyses: [rates]
define:
  covariates:
    uniform: {distribution: uniform, dimensions: 1}
    normal: {distribution: normal, dimensions: 1}
    uniform2: {distribution: uniform, dimensions: 2}
