# The camera survey by bayesm's hierarchical Bayes, with one normal component. Prints the draws of the ten means.
suppressMessages(library(bayesm))
data(camera)
set.seed(1)
settings <- list(R = 20000, nprint = 0)
invisible(capture.output(
  fit <- rhierMnlRwMixture(Data = list(p = 5, lgtdata = camera), Prior = list(ncomp = 1), Mcmc = settings)
))
means <- vapply(fit$nmix$compdraw, function(draw) paste(signif(draw[[1]]$mu, 6), collapse = ","), "")
cat('{"means": [[', paste(means, collapse = "],["), "]]}")
