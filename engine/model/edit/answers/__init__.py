"""Recipes for the named answers, and for the latent attitudes that they indicate."""
