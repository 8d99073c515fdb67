"""Ways to bring the arms' covariates together, with their compiled code."""
