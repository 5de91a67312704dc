"""The study of random utility against random valuation."""
