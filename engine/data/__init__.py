"""Tables of survey data: reading them, joining them, and recognising their layout."""
