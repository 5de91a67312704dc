"""The search over trees."""
