"""A simulation study: its settings, seeds, covariates, response models and steps."""
