"""A model in two levels: the population of tastes, and a person's answers given their own."""
