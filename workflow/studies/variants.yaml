# The designs that the paper guesses about, beside those that it compares them with.
sample_sizes: [100]
covariates: [uniform]
designs: [M, MR, MG, MG1, GM, RM]
realizations: 100
draws: 100
block_size: 100
