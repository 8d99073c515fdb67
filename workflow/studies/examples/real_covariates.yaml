# Subjects sampled from the 1996 American National Election Study, which statsmodels ships.
output: real-covariates-output
sample_sizes: [50, 100, 200]
covariates: [voters]
models: [additive, curved]
estimators: [difference, adjusted]
companions: []
define:
  covariates:
    voters: {dataset: anes96, columns: [age, educ, income, TVnews]}
  models:
    additive: age/15 + educ/2 + income/6
    curved: ((age - 47)/15)^2 + log(income) + (educ >= 5)*TVnews/3
