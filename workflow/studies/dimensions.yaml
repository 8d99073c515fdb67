# The authors' later study, with the options of their scripts. However many covariates the designs
# see, only the first two matter. The last three models have an effect that varies with those two.
sample_sizes: [100]
covariates: [uniforms]
models: [Z, L, LsNL, LNL, NL, L-varying, LNL-varying, NL-varying]
protocol: script
analyses: [gain]
define:
  covariates:
    uniforms: {distribution: uniform, dimensions: [2, 5, 10], label: uniform}
  models:
    L-varying: 3*x1 + 3*x2 + w*(x1 + x2)
    LNL-varying: 3*x1 + 3*x2 + x1^2 + x2^2 + x1*x2 + w*(x1 + x2)
    NL-varying: x1^2 + x2^2 + x1*x2 + w*(x1 + x2)
