"""The values that `[wtp]` asks for: each attribute against the cost."""
