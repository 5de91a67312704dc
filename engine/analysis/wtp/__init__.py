"""Willingness to pay, and any other function of the estimates, with its intervals."""
