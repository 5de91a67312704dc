"""The kinds of answer that a model explains, one file each."""
