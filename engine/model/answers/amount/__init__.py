"""A numeric answer: an amount, a payment card or bids."""
