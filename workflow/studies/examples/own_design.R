# A design in R, for own_methods.yaml: sort on the covariates' first principal component, and treat
# a random half of each run of `size` subjects.
component_blocks <- function(X, draws, size) {
  score <- prcomp(X, scale. = TRUE)$x[, 1]
  blocks <- split(order(score), ceiling(seq_along(score) / size))
  t(replicate(draws, {
    w <- integer(nrow(X))
    for (block in blocks) w[block] <- sample(rep_len(0:1, length(block)))
    w
  }))
}
