"""What follows from a fit: its result and tables, values, forecasts and comparisons."""
