output: output
sample_sizes: [8]
covariates: [uniform]
models: [Z, L]
designs: [BCRD, MG]
realizations: 3
draws: 6
analyses: []
companions: []
