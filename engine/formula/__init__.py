"""The formula language, its graph, derivatives and reference interpreter."""
