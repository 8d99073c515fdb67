# What the paper's gain in MSE is worth in power. Its own effect of 1 is too large to show that:
# the better designs would be near full power at every n.
sample_sizes: [32, 50, 100, 200]
covariates: [uniform]
models: [L, LNL]
realizations: 40
draws: 200
treatment_effect: 0.5
estimators: [difference, adjusted]
analyses: [power]
