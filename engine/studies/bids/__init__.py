"""The study of bids and payment cards: contingent valuation."""
