"""Recognising rankings, best and worst, and a follow-up to the choice."""
