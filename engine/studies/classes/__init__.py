"""The search over the number of latent classes."""
