"""A model as a frozen value, and views of it: its names, terms, attributes and tree."""
