# How random each design is. The metrics need many more draws than subjects to tell designs apart.
sample_sizes: [32, 64, 128, 256]
covariates: [uniform]
models: [Z]
realizations: 20
draws: 2000
analyses: [randomness]
