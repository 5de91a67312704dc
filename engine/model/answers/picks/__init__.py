"""The picks of a choice: the first, and each kind of later pick in a file of its own."""
