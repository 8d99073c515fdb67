# The paper's designs against their rivals. The paper's models are at most quadratic, which flatters
# smooth kernels, so two here are not. With ten covariates, still only the first two matter.
sample_sizes: [100]
covariates: [uniform, uniform10]
models: [Z, L, LsNL, LNL, NL, wavy, step]
designs: [BCRD, R, G, M, MR, MG, SB, MIN, GSW, GSW-low, K, MK]
reference: MG
realizations: 50
draws: 200
treatment_effect: 0.5
analyses: [tradeoff, gain]
define:
  covariates:
    uniform10: {distribution: uniform, dimensions: 10}
  models:
    wavy: 2*sin(3*x1) + 2*abs(x2)
    step: 3*(x1 > 0.5) + 3*(x2 > -0.5)  # away from the medians, where SB and MIN cut
  designs:
    GSW-low: {design: GSW, robustness: 0.01}
