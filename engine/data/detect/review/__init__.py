"""Holding a detected layout against the answers, by a quick logit."""
