# Table 1: one covariate from U(0, 3), and one draw for each realization.
sample_sizes: [40]
covariates: [uniform_0_3]
models: [linear, nonlinear]
designs: [G, M, MG]
realizations: 1000
draws: 1
noise_sd: 0.1
block_size: 1000
