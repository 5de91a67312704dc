"""Tables of survey data: reading them, describing them, and recognising their layout."""
