"""Models against each other, and against people whom they have not seen."""
