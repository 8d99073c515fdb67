# How fast the imbalance falls with three and four arms. The companion arms brings this one along.
sample_sizes: [48, 96, 192, 384, 768, 1536]
covariates: [uniform1]
models: [Z]
designs: [M3, MG3, M4, MG4]
realizations: 40
draws: 5
analyses: [rates]
define:
  covariates:
    uniform1: {distribution: uniform, dimensions: 1, label: one uniform covariate}
  designs:
    M3: {design: M, ratio: "1:1:1"}
    MG3: {design: MG, ratio: "1:1:1"}
    M4: {design: M, ratio: "1:1:1:1"}
    MG4: {design: MG, ratio: "1:1:1:1"}
