"""A project's report: what is found out for it, and what each of its sections says."""
