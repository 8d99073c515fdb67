# What the designs gain on ten real outcomes, from data that statsmodels ships. Each realization is
# a sample of 100 rows with its own outcomes, and no noise is added. An effect would not change the
# MSE of a continuous outcome, so there is none.
sample_sizes: [100]
covariates: [schools, party, vote, affairs, visits, food, cancer, fertility, investment, travel]
models: [observed]
designs: [BCRD, M, MR, MG, MK]
realizations: 200
draws: 100
block_size: 200
treatment_effect: 0
analyses: [gain]
define:
  covariates:
    schools:
      dataset: star98
      outcome: NABOVE / (NABOVE + NBELOW)
      columns: [LOWINC, PERASIAN, PERBLACK, PERHISP]
    party: {dataset: anes96, outcome: PID, columns: [selfLR, ClinLR, DoleLR, age, educ, income]}
    vote: {dataset: anes96, outcome: vote, columns: [selfLR, PID, age]}
    affairs: {dataset: fair, outcome: affairs, columns: [rate_marriage, age, yrs_married, religious]}
    visits: {dataset: randhie, outcome: mdvis, columns: [lncoins, lpi, physlm, disea]}
    food: {dataset: engel, outcome: foodexp, columns: [income]}
    # A study cannot transform a covariate, so this is the population and not its logarithm.
    cancer: {dataset: cancer, outcome: cancer / population, columns: [population]}
    fertility: {dataset: fertility, outcome: "2010", columns: ["1970", "1990"], impute: true}
    # These two have several rows for each firm or traveller. Here they serve only as real numbers.
    investment: {dataset: grunfeld, outcome: invest, columns: [value, capital], rows_are_subjects: true}
    travel: {dataset: modechoice, outcome: choice, columns: [ttme, invc, invt], rows_are_subjects: true}
