"""The sample, its likelihood and probabilities, and the survey check."""
