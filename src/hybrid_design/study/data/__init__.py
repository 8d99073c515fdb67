"""What a study simulates: covariates, response models, and the seeds of both."""
