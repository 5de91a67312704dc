"""A model as a frozen value: its file, the term view of its utilities, and recipes that rewrite it."""
