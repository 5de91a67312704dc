"""From a model and a table to the graph of one person's log-likelihood. One file for each family."""
