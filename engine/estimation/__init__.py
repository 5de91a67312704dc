"""Maximising a likelihood: starts, draws, the optimiser, the covariance, and what can go wrong."""
