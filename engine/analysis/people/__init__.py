"""Who the people are: their classes, and how well the model fits each of them."""
