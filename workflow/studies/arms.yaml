# The paper's models with three arms, judged on the first treatment against the control. The effect
# is that of the companion power.
sample_sizes: [48, 96, 192]
covariates: [uniform]
realizations: 50
draws: 100
estimators: [difference, adjusted]
analyses: [gain, power]
treatment_effect: 0.5
companions: [four_arms, arms_rates]
define:
  designs:
    BCRD: {design: BCRD, ratio: "1:1:1"}
    R: {design: R, ratio: "1:1:1"}
    G: {design: G, ratio: "1:1:1"}
    M: {design: M, ratio: "1:1:1"}
    MR: {design: MR, ratio: "1:1:1"}
    MG: {design: MG, ratio: "1:1:1"}
