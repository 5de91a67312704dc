"""A list of items that people ranked, or picked the best and the worst from."""
