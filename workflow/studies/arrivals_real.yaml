# The designs of arrivals.yaml on the real outcomes of real.yaml. The rows arrive in random order.
sample_sizes: [100]
covariates: [schools, party, vote, affairs, visits, food, cancer, fertility, investment, travel]
models: [observed]
designs: [BCRD, MIN, OM, OMR1, OMR10, MG10, MG]
realizations: 100
draws: 100
block_size: 100
treatment_effect: 0
analyses: [gain]
define:
  designs:
    MIN: {design: MIN, batch: 1, levels: 3, coin: 0.8, label: MIN one by one}
    OMR1: {design: OMR, batch: 1, label: OMR one by one}
    OMR10: {design: OMR, batch: 10, label: OMR in tens}
    MG10: {design: MG, batch: 10, label: MG in tens}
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
    cancer: {dataset: cancer, outcome: cancer / population, columns: [population]}
    fertility: {dataset: fertility, outcome: "2010", columns: ["1970", "1990"], impute: true}
    # These two have several rows for each firm or traveller. Here they serve only as real numbers.
    investment: {dataset: grunfeld, outcome: invest, columns: [value, capital], rows_are_subjects: true}
    travel: {dataset: modechoice, outcome: choice, columns: [ttme, invc, invt], rows_are_subjects: true}
