"""A project: tables and models together, and the files in which they are kept."""
