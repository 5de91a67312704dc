"""The client report: one model's findings in plain words, with no formula, parameter or code."""
