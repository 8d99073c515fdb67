# Subjects who arrive over time. MG on all of them at once is the bound, and MG in batches is what a
# trial's default design does. With ten covariates, still only the first two matter.
sample_sizes: [100]
covariates: [normal, normal10]
models: [Z, L, LsNL, LNL, NL, wavy]
designs: [BCRD, MIN, OM, OMR, batches, MG]
realizations: 200
draws: 100
block_size: 100
estimators: [difference, adjusted]
analyses: [gain]
companions: [arrivals_real]
define:
  covariates:
    normal10: {distribution: normal, dimensions: 10}
  models:
    wavy: 2*sin(3*x1) + 2*abs(x2)  # the paper's models are quadratic, which flatters OMR
  designs:
    MIN: {design: MIN, batch: 1, levels: 3, coin: 0.8, label: MIN one by one}
    OMR: {design: OMR, batch: [1, 5, 10, 20, 50]}
    batches: {design: MG, batch: [1, 5, 10, 20, 50], label: MG in batches}
