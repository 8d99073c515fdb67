# Built-in designs with other options, and a design written in Python.
output: own-designs-output
sample_sizes: [40, 100]
covariates: [skewed]
models: [L, LNL]
designs: [BCRD, R, strictR, G, bestG, blocks, MG]
companions: []
define:
  covariates:
    skewed: {distribution: gamma, parameters: {a: 4, scale: 0.5}, correlation: 0.4}
  designs:
    strictR: {design: R, keep: 0.001}
    bestG: {design: G, keep: 0.05}
    blocks: {function: "own_designs.py:sorted_blocks", options: {size: 4}}
