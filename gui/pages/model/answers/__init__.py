"""The Model page's section for ratings, scores and latent attitudes."""
