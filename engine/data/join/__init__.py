"""Joining a survey to its design, to people's traits, or to a second table."""
