# One tuned setting each for SB, MIN and GSW, on the very subjects and models of rivals.yaml.
# They are apart from it, because its intervals and tests depend on its number of designs.
sample_sizes: [100]
covariates: [uniform, uniform10]
models: [Z, L, LsNL, LNL, NL, wavy, step]
designs: [MG, SB-tuned, MIN-tuned, GSW-tuned]
reference: MG
realizations: 50
draws: 200
treatment_effect: 0.5
analyses: [gain]
define:
  covariates:
    uniform10: {distribution: uniform, dimensions: 10}
  models:
    wavy: 2*sin(3*x1) + 2*abs(x2)
    step: 3*(x1 > 0.5) + 3*(x2 > -0.5)
  designs:
    # Tuned for two covariates: finer levels, and the squares and products as well.
    SB-tuned: {design: SB, levels: 5}
    MIN-tuned: {design: MIN, levels: 10, coin: 0.95}
    GSW-tuned: {design: GSW, robustness: 0.01, terms: quadratic}
