"""A numeric answer with a normal error: an amount, a payment card or bids."""
