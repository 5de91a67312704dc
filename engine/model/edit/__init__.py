"""Functions from one model to another: the edits of the builder, the proposal, and repairs."""
