# A design written in R and two estimators written in Python. docs/own-methods.md walks through it.
output: own-methods-output
sample_sizes: [40, 80]
covariates: [correlated]
models: [LNL]
designs: [BCRD, blocks, MG]
estimators: [difference, adjusted, lin, paired]
analyses: [power]
realizations: 20
draws: 200
companions: []
define:
  covariates:
    correlated: {distribution: uniform, correlation: 0.5}
  designs:
    blocks: {function: "own_design.R:component_blocks", options: {size: 4}, label: Blocks of four}
  estimators:
    lin: {function: "own_estimators.py:lin"}
    paired: {function: "own_estimators.py:matched_pairs"}
