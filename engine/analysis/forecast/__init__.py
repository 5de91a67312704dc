"""Forecasts by sample enumeration: shares under scenarios, elasticities, demand and consumer surplus."""
