"""The model that is proposed for a table, and the questions that come with it."""
