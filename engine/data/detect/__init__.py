"""Every guess from the names and values of a table. No other folder guesses from a name."""
