"""Before a survey goes out: its design, simulated answers, and Monte Carlo tests of a method."""
