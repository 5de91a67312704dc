"""From a model file and a table to the graph of one person's log-likelihood."""
