"""Testing a method: simulate a survey from a known truth many times, fit it each time, and count what goes wrong."""
