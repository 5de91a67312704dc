"""Designing a survey: what a design tells, the search for a good one, and its evaluation and exports."""
