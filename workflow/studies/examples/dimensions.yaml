# Sweeps of the number of covariates and of the noise, under several kinds of outcome.
output: dimensions-output
sample_sizes: [100, 200]
covariates: [wide]
models: [all, heavy, cured]
analyses: [power]
treatment_effect: 0.5
companions: []
define:
  covariates:
    wide: {distribution: normal, dimensions: [2, 5, 10]}
  models:
    all: {formula: sum(x) + mean(x^2), noise_sd: [0.5, 2]}
    heavy: {formula: x1 + x2, noise: {distribution: t, parameters: {df: 3}}}
    cured: {formula: expit(x1 + x2 + 0.8*w), outcome: binary}
