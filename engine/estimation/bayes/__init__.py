"""Hierarchical Bayes: the prior, the Markov chains, and how well they have mixed."""
